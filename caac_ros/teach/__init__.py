"""`caac teach`: the walls of a planar scenario, from points touched with the guided tool."""
