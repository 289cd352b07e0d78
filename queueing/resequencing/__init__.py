"""Traffic split at random over two queues, and put back in order within each class.

After Jean-Marie (1987), extended to unequal rates and to tails. The simulator is in `.simulation`.
"""

from queueing.resequencing.measures import Delay, Evaluation, Measures, evaluate
from queueing.resequencing.paths import TwoPaths
from queueing.resequencing.splits import best_split, order_blind_split, slow_path_threshold

__all__ = [
    "Delay",
    "Evaluation",
    "Measures",
    "TwoPaths",
    "best_split",
    "evaluate",
    "order_blind_split",
    "slow_path_threshold",
]
