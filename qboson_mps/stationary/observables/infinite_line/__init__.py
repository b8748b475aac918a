"""The stationary state of the infinite line: its layers, correlations and profiles."""
