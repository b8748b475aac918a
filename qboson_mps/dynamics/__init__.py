"""Transfer matrices, generators, null vectors and simulation (Sections 2.2 to 3.3)."""
