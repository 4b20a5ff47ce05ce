"""Benchmark suites: problems by backends by accuracy settings, each solver in a process of its own."""
