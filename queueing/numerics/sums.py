"""Running sums whose roundings do not add up, in double precision alone."""

import numpy as np

from queueing.numerics.arrays import Floats


def running_sum(terms: Floats) -> Floats:
    """As if summed in twice the precision (Ogita, Rump and Oishi, 2005). It may overflow."""
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.cumsum(terms)
        added = sums[1:] - sums[:-1]
        lost = (sums[:-1] - (sums[1:] - added)) + (terms[1:] - added)
        sums[1:] += np.cumsum(np.where(np.isfinite(lost), lost, 0.0))
    return sums
