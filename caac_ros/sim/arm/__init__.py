"""Scripted runs of a whole arm."""
