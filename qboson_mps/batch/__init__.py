"""Models and quantities by name, and sweeps of them over grids of parameters."""
