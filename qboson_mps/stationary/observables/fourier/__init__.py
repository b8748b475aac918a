"""Laws and patterns of two species at finite density, with the totals imposed by Fourier sums."""
