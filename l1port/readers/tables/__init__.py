"""A grid to one table, with a role for each column: date, identity, field or value."""
