"""Solids in three dimensions, the convex parts that contain them, and the gaps between those."""
