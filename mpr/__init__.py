"""Sample paths as mathematical programs: a queue's trajectory is the optimum of an LP.

Pyomo builds each program, HiGHS solves it, and a second route checks the result.
"""

from mpr.jitter.offline import JitterOptimum, least_buffer, least_delay_jitter, least_rate_jitter
from mpr.jitter.online import OnlineSchedule, online_delay_control, online_rate_control
from mpr.model.pool import Autoscaler, Pool
from mpr.model.server import Server
from mpr.model.trace import Trace
from mpr.model.trajectory import Trajectory
from mpr.plans.bursts import PlanBurst
from mpr.plans.solving import Plan, PlanProgram, plan
from mpr.pool.autoscaling import AutoscalerBound, autoscaler_bound
from mpr.pool.replaying import replay_pool
from mpr.pool.solving import PoolSolution, solve_pool
from mpr.pool.trajectory import PoolTrajectory
from mpr.programs.solving import ProgramSolution, solve_program
from mpr.sdq.event_replay import replay
from mpr.sdq.program import Outcome, Program
from mpr.sdq.sensitivities import Sensitivities
from mpr.sdq.solving import Solution, solve
from mpr.sizing.pools import PoolSizing, size_pool
from mpr.sizing.speed import Sizing, size
from mpr.sizing.table import HeldOutTable, SpeedTable, best_speed_table
from mpr.sizing.target import Target
from mpr.staffing.shifts import Shift
from mpr.staffing.solving import HeldOutCycles, RosterLine, Staffing, staff
from mpr.staffing.textbook import TextbookPlan
from mpr.tandem.buffers.solving import BufferSizing, size_buffers
from mpr.tandem.solving import TandemSolution, solve_tandem

__all__ = [
    "Autoscaler",
    "AutoscalerBound",
    "BufferSizing",
    "HeldOutCycles",
    "HeldOutTable",
    "JitterOptimum",
    "OnlineSchedule",
    "Outcome",
    "Plan",
    "PlanBurst",
    "PlanProgram",
    "Pool",
    "PoolSizing",
    "PoolSolution",
    "PoolTrajectory",
    "Program",
    "ProgramSolution",
    "RosterLine",
    "Sensitivities",
    "Server",
    "Shift",
    "Sizing",
    "Solution",
    "SpeedTable",
    "Staffing",
    "TandemSolution",
    "Target",
    "TextbookPlan",
    "Trace",
    "Trajectory",
    "autoscaler_bound",
    "best_speed_table",
    "least_buffer",
    "least_delay_jitter",
    "least_rate_jitter",
    "online_delay_control",
    "online_rate_control",
    "plan",
    "replay",
    "replay_pool",
    "size",
    "size_buffers",
    "size_pool",
    "solve",
    "solve_pool",
    "solve_program",
    "solve_tandem",
    "staff",
]
