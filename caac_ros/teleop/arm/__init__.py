"""The whole arm's side of the pilot."""
