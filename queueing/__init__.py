"""One station alone, and the numerics that the other packages share.

Each model is a module of its own, imported by name: `from queueing import loss_pair`.
"""

from queueing.errors import InputError, LimitError, QueueoptError, SolverError, UnstableError

__all__ = ["InputError", "LimitError", "QueueoptError", "SolverError", "UnstableError"]
