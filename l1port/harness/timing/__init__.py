"""Timing backends side by side."""

from l1port.harness.timing.race import Timing

__all__ = ["Timing"]  # pickles of a comparison look for it here
