"""The stationary law of a node together with the arrival process that feeds it."""

import numpy as np

from networks.methods.refined.node_chains import ARRIVAL, NodeChain, states
from queueing import SolverError, require
from queueing.markov.arrival_processes import ArrivalProcess
from queueing.markov.qbd import first_passage
from queueing.numerics.arrays import Floats

MAX_BLOCK = 1_500
MAX_ENTRIES = 30_000_000
_SMALLEST = 1e-18  # levels are listed until they hold less than this
_REMEDY = 'Use method = "flow-fixing", or simulate.'


def joint_law(chain: NodeChain, process: ArrivalProcess) -> Floats:
    """Indexed by level, node's phase and process's coordinate; coordinate 0 is the node's law."""
    size, top = chain.phases * process.phases, chain.repeats_from
    unequal = f"Its links' rates are too unequal for the refined method at this load. {_REMEDY}"
    require.within_limit("phases", size, MAX_BLOCK, unequal)
    too_many = f"Its bias, or number of servers, is too large for the refined method. {_REMEDY}"
    require.within_limit("matrix entries", top * size**2, MAX_ENTRIES, too_many)
    blocks = _Blocks(chain, process)
    total = np.tile(np.eye(process.phases)[0], chain.phases)

    # From the top down: each level's law as a multiple of the one below.
    down, local, up = blocks.at(top)
    censored = local + up @ first_passage(up, local, down, closing=total)
    ratios = [np.linalg.solve(-censored.T, up.T).T]
    for level in range(top - 1, -1, -1):
        from_above = down
        down, local, up = blocks.at(level)
        ratios.append(np.linalg.solve(-censored.T, up.T).T)
        censored = local + ratios[-1] @ from_above
        # Rounding in the row sums would grow from level to level where the drift is upwards.
        rows = np.arange(size)
        censored[rows, rows - rows % process.phases] -= (censored + down) @ total

    scale = np.abs(censored).max() or 1.0
    # From the bottom up, each level with a scale of its own: a large bias would overflow one.
    head = [np.linalg.solve((censored + scale * np.outer(total, total)).T, total)]
    logs = [0.0]
    for ratio in ratios[:0:-1]:
        row = head[-1] @ ratio
        largest = max(np.abs(row).max(), 1e-300)
        head.append(row / largest)
        logs.append(logs[-1] + np.log(largest))
    law = np.array(head) * np.exp(np.array(logs) - max(logs))[:, None]
    law = np.vstack([law[:-1], _geometric_levels(law[-1], ratios[0])])
    return (law / (law @ total).sum()).reshape(-1, chain.phases, process.phases)


def _geometric_levels(first: Floats, ratio: Floats) -> Floats:
    levels = np.vstack([first, first @ ratio])
    while np.abs(levels[-1]).sum() > _SMALLEST:
        ratio = ratio @ ratio
        if not np.abs(ratio).max() < 1e30:
            raise SolverError(f"its queue's law does not fall off. {_REMEDY}")
        too_long = f"It is too near to overload for the refined method. {_REMEDY}"
        require.within_limit("states", 2 * levels.size, MAX_ENTRIES, too_long)
        levels = np.vstack([levels, levels @ ratio])
    return levels[: max(2, np.count_nonzero(np.abs(levels).sum(axis=1) > _SMALLEST))]


class _Blocks:
    """The joint generator's blocks, made one level at a time."""

    def __init__(self, chain: NodeChain, process: ArrivalProcess) -> None:
        self.phases = chain.phases
        self.moves = chain.moves(*states(chain, chain.repeats_from + 1))
        self.arriving = process.arriving
        self.quiet = process.generator - self.arriving

    def at(self, level: int) -> Floats:
        """To the level below, to itself, and to the level above."""
        phase = np.arange(self.phases)
        here = level * self.phases + phase
        coordinates = len(self.quiet)
        blocks = np.zeros((3, self.phases, coordinates, self.phases, coordinates))
        blocks[1, phase, :, phase] = self.quiet
        for move in self.moves:
            effect = self.arriving if move.kind == ARRIVAL else np.eye(coordinates)
            rates = move.weight[here, None, None] * effect
            blocks[move.level[here] - level + 1, phase, :, move.phase[here]] += rates
            if move.kind != ARRIVAL:
                blocks[1, phase, :, phase] -= rates
        return blocks.reshape(3, self.phases * coordinates, -1)
