"""The number kinds, and the q-series in each of them."""
