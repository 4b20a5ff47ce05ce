"""The exact path and its compiled kernel. `docs/algorithm.md` gives the mathematics."""
