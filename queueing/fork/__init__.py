"""One forking node: Poisson arrivals that leave by one of two exponential links."""

from queueing.fork.model import Fork

__all__ = ["Fork"]
