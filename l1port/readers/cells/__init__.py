"""A cell to a number, a date, a name or a gap."""
