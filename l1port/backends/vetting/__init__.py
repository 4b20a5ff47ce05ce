"""Holding a backend's weights to the exact ones."""
