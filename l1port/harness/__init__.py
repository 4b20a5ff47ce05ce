"""One comparison of backends."""
