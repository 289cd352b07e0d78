"""A `[topology]`: its keys, and the graph and the demands that its files hold."""
