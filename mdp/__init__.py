"""Markov decision processes whose every answer carries bounds on the optimal cost.
State a model, `solve` it, and ask `find_structure` whether the optimum is a threshold.
For the slow server and the fork, the `verify_` functions prove it for the unbounded queue.
"""

from mdp.building.arrays import from_arrays, from_choices
from mdp.building.columns import from_table
from mdp.building.exploring import Action, from_function
from mdp.building.other_packages import from_mdptoolbox, from_quantecon, from_quantecon_pairs
from mdp.evaluating import evaluate
from mdp.model.process import Model
from mdp.proofs.fork import ForkProof, verify_fork
from mdp.proofs.slow_server import SlowServerProof, slow_server_model, verify_slow_server
from mdp.solvers.converging import ConvergenceError
from mdp.solvers.multichain import MultichainError
from mdp.solvers.solution import Solution
from mdp.solving import linear_program, solve
from mdp.structure.board import Rule
from mdp.structure.finding import Structure, Switch, find_structure
from queueing.station.slow_server import SlowServer, ThresholdPerformance

__all__ = [
    "Action",
    "ConvergenceError",
    "ForkProof",
    "Model",
    "MultichainError",
    "Rule",
    "SlowServer",
    "SlowServerProof",
    "Solution",
    "Structure",
    "Switch",
    "ThresholdPerformance",
    "evaluate",
    "find_structure",
    "from_arrays",
    "from_choices",
    "from_function",
    "from_mdptoolbox",
    "from_quantecon",
    "from_quantecon_pairs",
    "from_table",
    "linear_program",
    "slow_server_model",
    "solve",
    "verify_fork",
    "verify_slow_server",
]
