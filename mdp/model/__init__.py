"""A decision process, the ways to state one, and Bellman's equation for it."""
