"""The online half: the safety filter, its solvers, and the plan that ends at rest."""
