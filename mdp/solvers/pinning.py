"""Whether a cost's bounds pin it down."""

import numpy as np

from mdp.model.process import Model

_NEAR_ZERO = 1e-3  # of the least cost
_NEGLIGIBLE = 1e-25  # of the median cost


def is_pinned(model: Model, bounds: tuple[float, float], share: float) -> bool:
    """Whether the bounds are within this share, or hold 0 and are narrow beside every cost."""
    low, high = bounds
    if not low <= 0 <= high:
        return high - low <= share * min(abs(low), abs(high))
    sizes = np.abs(model.costs[model.costs != 0])
    return not sizes.size or high - low <= max(
        _NEAR_ZERO * sizes.min(), _NEGLIGIBLE * np.median(sizes)
    )
