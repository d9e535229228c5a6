"""From a scenario to its robust controlled invariant sets, and the file that holds them."""
