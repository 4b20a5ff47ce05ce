"""Users' files. A file passes the folders once, in this order:

containers/  bytes to a grid of cells
cells/       a cell to a number, a date, a name or a gap
tables/      a grid to one table, with a role for each column: date, identity, field or value
meaning/     a table to returns, a book, costs, scenarios, limits or weights

What vendors call things is in `vocabulary.py`, and a new vendor is a few rows there.
"""
