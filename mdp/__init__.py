"""Markov decision processes whose every answer carries bounds on the optimal cost.
State a model, `solve` it, and ask `find_structure` whether the optimum is a threshold.
For the slow server and the fork, the `verify_` functions prove it for the unbounded queue.
"""

from mdp.building import Action, from_arrays, from_function, from_table
from mdp.converging import ConvergenceError
from mdp.fork_proof import ForkProof, verify_fork
from mdp.model import Model
from mdp.multichain import MultichainError
from mdp.slow_server import SlowServer, ThresholdPerformance
from mdp.slow_server_proof import SlowServerProof, slow_server_model, verify_slow_server
from mdp.solution import Solution
from mdp.solving import linear_program, solve
from mdp.structure import Structure, Switch, find_structure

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
