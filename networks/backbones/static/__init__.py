"""Routings that do not look at the queues: by rule, and by linear program."""
