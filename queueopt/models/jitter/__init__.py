"""A stream of packets, smoothed by a finite buffer."""

from queueopt.models.jitter.instance import Instance

__all__ = ["Instance"]
