"""Servers in a line, with finite buffers between them and blocking after service."""
