"""Scenarios with a `robot`, which guard the whole arm."""
