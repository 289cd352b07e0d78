"""Markov decision processes whose every answer carries bounds on the optimal cost.
State a model, `solve` it, and ask `find_structure` whether the optimum is a threshold.
For the slow server and the fork, the `verify_` functions prove it for the unbounded queue.
"""

from mdp.model.building import Action, from_arrays, from_function, from_table
from mdp.model.process import Model
from mdp.proofs.fork import ForkProof, verify_fork
from mdp.proofs.slow_server import SlowServerProof, slow_server_model, verify_slow_server
from mdp.proofs.structure import Structure, Switch, find_structure
from mdp.solvers.converging import ConvergenceError
from mdp.solvers.multichain import MultichainError
from mdp.solvers.solution import Solution
from mdp.solving import linear_program, solve
from queueing.station.slow_server import SlowServer, ThresholdPerformance

__all__ = [
    "Action",
    "ConvergenceError",
    "ForkProof",
    "Model",
    "MultichainError",
    "SlowServer",
    "SlowServerProof",
    "Solution",
    "Structure",
    "Switch",
    "ThresholdPerformance",
    "find_structure",
    "from_arrays",
    "from_function",
    "from_table",
    "linear_program",
    "slow_server_model",
    "solve",
    "verify_fork",
    "verify_slow_server",
]
