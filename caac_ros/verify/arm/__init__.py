"""Judges a whole arm's motion with FCL, on the original shapes, with no code of the filter's."""
