"""The two filters, and what they share: the result of a step, and the plan that ends at rest."""
