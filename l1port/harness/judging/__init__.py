"""A comparison's verdicts, and the checks for a backend's author."""
