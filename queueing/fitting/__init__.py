"""Fits arrivals and work to a trace, and judges each fit by the waits that it gives."""
