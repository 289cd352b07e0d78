"""The exponential station, and the slow server's closed forms."""
