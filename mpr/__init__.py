"""Sample paths as mathematical programs: a queue's trajectory is the optimum of an LP.

Pyomo builds each program, HiGHS solves it, and a second route checks the result.
"""

from mpr.event_replay import replay
from mpr.program import Outcome, Program
from mpr.sensitivities import Sensitivities
from mpr.server import Server
from mpr.sizing import Sizing, size
from mpr.solving import Solution, solve
from mpr.target import Target
from mpr.trace import Trace
from mpr.trajectory import Trajectory

__all__ = [
    "Outcome",
    "Program",
    "Sensitivities",
    "Server",
    "Sizing",
    "Solution",
    "Target",
    "Trace",
    "Trajectory",
    "replay",
    "size",
    "solve",
]
