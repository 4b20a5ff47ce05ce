"""The compiled part. Read `state.py`, `stepping.py` and `trace.py` first."""
