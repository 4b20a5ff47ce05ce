"""Benchmark suites: problems by backends by accuracy settings, in supervised processes."""
