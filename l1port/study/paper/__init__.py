"""The paper's exercise on Kenneth French's data."""
