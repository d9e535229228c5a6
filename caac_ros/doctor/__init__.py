"""`caac doctor`: what listening to a running graph shows to be wrong, and what to do."""
