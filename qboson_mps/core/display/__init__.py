"""Values and tables as text, LaTeX, HTML and frames."""
