"""One command over a grid of keys."""
