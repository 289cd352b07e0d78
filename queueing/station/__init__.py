"""The exponential station, the slow server's closed forms, and what station simulators share."""
