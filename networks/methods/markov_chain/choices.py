"""The chance that a policy which looks at the queues picks each target, in many states at once."""

import math

import numpy as np

from networks.model.policies import Policy, Shorter, Shortest
from queueing.numerics.arrays import Floats, Ints


def chances(policy: Policy, lengths: Ints) -> Floats:
    """`lengths`, and the result, have a row for each target and a column for each state."""
    if isinstance(policy, Shorter):
        first = np.clip(lengths[1] - lengths[0] - policy.bias, 0.0, 1.0)
        return np.array([first, 1 - first])
    assert isinstance(policy, Shortest)
    scores = lengths + np.array(policy.biases)[:, None]
    sample = policy.sample or len(scores)
    # The chance that the whole sample lies among a given 0, 1, ... of the targets.
    among = np.array([math.comb(count, sample) for count in range(len(scores) + 1)], dtype=float)
    among /= among[-1]
    no_better = np.array([(scores >= own).sum(axis=0) for own in scores])
    worse = np.array([(scores > own).sum(axis=0) for own in scores])
    return (among[no_better] - among[worse]) / (no_better - worse)
