"""The search for the best portfolio with few positions or trades."""
