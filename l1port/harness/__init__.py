"""Grids, verdicts, timing and benchmark suites."""
