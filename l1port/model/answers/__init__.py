"""What a solver gives back: a path, a portfolio or a grid of weights."""
