"""Covariances on a ring, from the one-species partition functions of its arcs."""
