"""A table as a trace of jobs."""
