"""A direct method for one tau: guess which assets move, solve on those, and check the answer.

It shares no steps with the homotopy. Read `solver.py` first.
"""
