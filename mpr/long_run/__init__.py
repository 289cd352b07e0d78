"""The long run of jobs drawn from distributions: estimates by replay, and exact references."""
