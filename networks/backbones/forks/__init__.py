"""Routings that look at the queues: flow fixing over all destinations, and tuning."""
