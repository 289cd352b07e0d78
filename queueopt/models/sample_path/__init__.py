"""One server and a trace of jobs, as a linear program."""

from queueopt.models.sample_path.instance import Instance

__all__ = ["Instance"]
