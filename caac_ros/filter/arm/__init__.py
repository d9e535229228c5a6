"""The whole-arm filter: a state is safe if its stop is clear. See docs/method.md."""
