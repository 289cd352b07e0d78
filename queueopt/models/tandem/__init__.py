"""A trace of jobs through a line of servers, as a linear program."""

from queueopt.models.tandem.instance import Instance

__all__ = ["Instance"]
