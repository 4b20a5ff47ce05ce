"""The report of a path or a portfolio."""
