"""The commands for a whole backbone: every pair of routers, on shared links."""
