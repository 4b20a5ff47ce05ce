"""Sparse, stable portfolios: an exact l1 homotopy, checked and timed against generic solvers."""

__version__ = "0.1.0"
