"""Simulated operators and robots, and the judge of their runs."""
