"""Delimited text: its dialect, its comments, and its rows."""
