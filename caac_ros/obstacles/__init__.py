"""Obstacles that appear, move and vanish while the arm runs."""
