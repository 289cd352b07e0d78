"""The classical queue: one server, first come first served, independent gaps and services.

Exact where a formula exists, and on a grid with a stated error elsewhere. See also `.simulation`.
"""

from queueing.single_server.formulas import (
    SingleServer,
    kingman_approximation,
    kingman_bound,
    lindley_waits,
    pollaczek_khinchine,
)
from queueing.single_server.wait_law import WaitLaw
from queueing.single_server.waits import Waits, solve

__all__ = [
    "SingleServer",
    "WaitLaw",
    "Waits",
    "kingman_approximation",
    "kingman_bound",
    "lindley_waits",
    "pollaczek_khinchine",
    "solve",
]
