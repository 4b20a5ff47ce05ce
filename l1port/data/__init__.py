"""File readers and synthetic markets."""
