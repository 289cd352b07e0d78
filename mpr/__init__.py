"""Sample paths as mathematical programs: a queue's trajectory is the optimum of an LP.

Pyomo builds each program, HiGHS solves it, and a second route checks the result.
"""

from mpr.jitter.offline import JitterOptimum, least_buffer, least_delay_jitter, least_rate_jitter
from mpr.jitter.online import OnlineSchedule, online_delay_control, online_rate_control
from mpr.model.server import Server
from mpr.model.trace import Trace
from mpr.model.trajectory import Trajectory
from mpr.plans.bursts import Burst
from mpr.plans.solving import Plan, PlanProgram, plan
from mpr.programs.solving import ProgramSolution, solve_program
from mpr.sdq.event_replay import replay
from mpr.sdq.program import Outcome, Program
from mpr.sdq.sensitivities import Sensitivities
from mpr.sdq.solving import Solution, solve
from mpr.sizing.speed import Sizing, size
from mpr.sizing.target import Target
from mpr.staffing.shifts import Shift
from mpr.staffing.solving import HeldOut, RosterLine, Staffing, staff
from mpr.staffing.textbook import TextbookPlan
from mpr.tandem.buffers.solving import BufferSizing, least_buffers
from mpr.tandem.solving import TandemSolution, solve_tandem

__all__ = [
    "BufferSizing",
    "Burst",
    "HeldOut",
    "JitterOptimum",
    "OnlineSchedule",
    "Outcome",
    "Plan",
    "PlanProgram",
    "Program",
    "ProgramSolution",
    "RosterLine",
    "Sensitivities",
    "Server",
    "Shift",
    "Sizing",
    "Solution",
    "Staffing",
    "TandemSolution",
    "Target",
    "TextbookPlan",
    "Trace",
    "Trajectory",
    "least_buffer",
    "least_buffers",
    "least_delay_jitter",
    "least_rate_jitter",
    "online_delay_control",
    "online_rate_control",
    "plan",
    "replay",
    "size",
    "solve",
    "solve_program",
    "solve_tandem",
    "staff",
]
