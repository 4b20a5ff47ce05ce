"""Loading a user's own code, and saying where it went wrong."""
