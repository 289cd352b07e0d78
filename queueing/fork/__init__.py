"""One forking node: Poisson arrivals that leave by one of two exponential links.

The model is that of Elhafsi, Molle and Manjunath (2007), with unequal rates and fractional biases.
"""

from queueing.fork.best import best_setting, break_even
from queueing.fork.model import Fork
from queueing.fork.solver import ForkSolution, solve

__all__ = ["Fork", "ForkSolution", "best_setting", "break_even", "solve"]
