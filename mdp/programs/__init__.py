"""The linear program of a decision process, and side constraints on its measures."""
