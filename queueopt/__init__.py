"""The front door: instance files in, checked answers out.

The functions mirror the commands. The mathematics is in `mpr`, `mdp`, `networks` and `queueing`.
"""

from queueing import InputError, LimitError, QueueoptError, SolverError, UnstableError
from queueopt.commands import export, fit, simulate, solve, sweep, verify
from queueopt.result import Result
from queueopt.version import __version__

__all__ = [
    "InputError",
    "LimitError",
    "QueueoptError",
    "Result",
    "SolverError",
    "UnstableError",
    "__version__",
    "export",
    "fit",
    "simulate",
    "solve",
    "sweep",
    "verify",
]
