"""A table to returns, a book, costs, scenarios, limits or weights."""
