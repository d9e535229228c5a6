"""Plots and benchmarks of a whole arm."""
