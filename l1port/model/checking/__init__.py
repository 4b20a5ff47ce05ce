"""Judging weights from the problem alone, and naming constraints that conflict."""
