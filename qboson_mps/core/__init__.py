"""Errors, number kinds, q-series, sectors and the labelled matrix."""
