"""The tool point's side of the pilot."""
