"""The keys that `solve` and `simulate` share."""

from typing import Any

from queueing.wait_dependent import Solution


def solved_measures(solution: Solution, band: list[float] | None) -> dict[str, Any]:
    wait = solution.wait
    measures = {
        "mean_wait": wait.mean,
        "wait_variance": wait.variance,
        "departure_gap_variance": solution.departure_gap_variance,
        "no_wait_share": wait.no_wait,
        "negative_service_share": solution.negative_service_share,
    }
    if band:
        measures["below_band"] = 1 - float(wait.tail(just_below(band[0])))
        measures["above_band"] = float(wait.tail(band[1]))
    return measures


def just_below(wait: float) -> float:
    """A time that only shorter waits fail to exceed, even where `wait` is 0."""
    return wait - 1e-12 * wait if wait else -1.0
