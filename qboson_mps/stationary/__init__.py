"""Stationary states from the matrix product: traces, whole sectors, samples, observables."""
