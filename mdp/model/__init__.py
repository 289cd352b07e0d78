"""A decision process, which of its states lead to which, and Bellman's equation for it."""
