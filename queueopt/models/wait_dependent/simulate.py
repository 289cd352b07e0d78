"""The rule in simulation, with negative service times allowed or clipped."""

from typing import Any

from queueing import SolverError, wait_dependent
from queueing.estimates import Estimate
from queueing.wait_dependent import simulation
from queueopt.answer import Answer, Run, attributes
from queueopt.models.common.simulated import Analytic, simulated_answer
from queueopt.models.wait_dependent import Instance
from queueopt.models.wait_dependent.measures import just_below, solved_measures


def simulate(instance: Instance, run: Run) -> Answer:
    queue, policy, band = instance.queue(), instance.policy(), instance.band
    clip = instance.negative_service == "clip"
    times = [just_below(band[0]), band[1]] if band else []
    found = simulation.simulate(queue, policy, clip=clip, times=times, **vars(run))
    estimates = {key: value for key, value in vars(found).items() if isinstance(value, Estimate)}
    settings = attributes(policy, "gain", "offset")
    measures: dict[str, Any] = {**estimates, **settings}
    if band:
        within, measures["above_band"] = found.wait_tail
        measures["below_band"] = Estimate(1 - within.value, within.half_width, within.reliable)
    negative = found.negative_service_share.value
    warnings = []
    if negative and not clip:
        warnings.append(
            f"{100 * negative:.3g}% of service times were negative, and were used as they are."
            + (' For a real server, set negative_service = "clip".' if instance.can_clip else "")
        )
    analytic = None
    try:
        solved = solved_measures(wait_dependent.solve(queue, policy), band)
    except SolverError:
        warnings.append("No analytic answer stands beside this one: the grid did not settle.")
    else:
        if solved["wait_variance"] is None:
            measures = {key: None if "variance" in key else one for key, one in measures.items()}
            warnings.append("The wait's variance is infinite, so no interval here can be trusted.")
        # A share too small for the grid to tell from 0 is no standard to hold a run against.
        solved |= {key: round(solved[key], 6) for key in solved if key.endswith(("share", "band"))}
        changed = clip and bool(negative)
        method = "the chain without clipping" if changed else "the chain of waits"
        analytic = Analytic(method, {**solved, **settings}, exact=not changed)
    notes = (
        [f"{100 * negative:.3g}% of service times were negative, and raised to 0."] if clip else []
    )
    return simulated_answer(
        measures,
        "mean_wait",
        run,
        found.length,
        analytic=analytic,
        warnings=warnings,
        notes=notes if negative else ["No service time was negative."],
    )
