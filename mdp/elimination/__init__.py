"""Sparse elimination for one policy's equations after another."""
