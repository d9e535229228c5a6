"""From plans for the tool to commands for the arm: a twist, or joint trajectories."""
