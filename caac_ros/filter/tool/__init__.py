"""The filter for the tool point, on invariant sets computed offline."""
