"""A trace served in order at planned speeds, job by job. It uses none of the LP's rows."""

import numpy as np

from queueing.numerics.arrays import Floats
from queueing.numerics.compiled import kernel


@kernel
def replay_plan(arrivals: Floats, work: Floats, period: float, speeds: Floats) -> Floats:
    """Each job's sojourn. The last speed holds on; if that is 0, a job may never finish."""
    sojourn = np.full(len(arrivals), np.inf)
    now, spent = 0, 0.0  # the period, and the time since it began
    for job in range(len(arrivals)):
        while now < len(speeds) - 1 and (now + 1) * period <= arrivals[job]:
            now, spent = now + 1, 0.0
        spent, left = max(spent, arrivals[job] - now * period), work[job]
        while now < len(speeds) - 1 and left > speeds[now] * max(period - spent, 0.0):
            left -= speeds[now] * (period - spent)
            now, spent = now + 1, 0.0
        if left > 0:
            spent += left / speeds[now]
        sojourn[job] = (now * period - arrivals[job]) + spent
    return sojourn
