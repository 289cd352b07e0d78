"""Sample paths as mathematical programs: a queue's trajectory is the optimum of an LP.

Pyomo builds each program, HiGHS solves it, and a second route checks the result.
"""

from mpr.event_replay import replay
from mpr.jitter.offline import JitterOptimum, least_buffer, least_delay_jitter, least_rate_jitter
from mpr.jitter.online import OnlineSchedule, online_delay_control, online_rate_control
from mpr.program import Outcome, Program
from mpr.sensitivities import Sensitivities
from mpr.server import Server
from mpr.sizing import Sizing, size
from mpr.solving import Solution, solve
from mpr.tandem.solving import TandemSolution, solve_tandem
from mpr.target import Target
from mpr.trace import Trace
from mpr.trajectory import Trajectory

__all__ = [
    "JitterOptimum",
    "OnlineSchedule",
    "Outcome",
    "Program",
    "Sensitivities",
    "Server",
    "Sizing",
    "Solution",
    "TandemSolution",
    "Target",
    "Trace",
    "Trajectory",
    "least_buffer",
    "least_delay_jitter",
    "least_rate_jitter",
    "online_delay_control",
    "online_rate_control",
    "replay",
    "size",
    "solve",
    "solve_tandem",
]
