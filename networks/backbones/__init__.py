"""Whole backbones: the traffic of every pair of routers, on links that all destinations share."""
