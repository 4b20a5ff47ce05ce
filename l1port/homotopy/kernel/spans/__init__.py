"""The three ways to hold the span of the free columns: `basis`, `gram` and `low_rank`."""
