"""The iterations that bring the bounds on the optimal cost together."""
