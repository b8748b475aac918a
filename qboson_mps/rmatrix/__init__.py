"""R matrices and the algebra behind them (Sections 2.1 and 6)."""
