"""Many problems, measured, stored and resumed."""
