"""Stating a problem: from arrays, returns or a risk model, and saving it."""
