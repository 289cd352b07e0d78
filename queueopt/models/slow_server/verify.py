"""Is a threshold optimal for the slow server, which one, and what does the file's own lose?"""

import numpy as np

from mdp import SlowServer, SlowServerProof, verify_slow_server
from queueopt.answer import Answer, Plot, number
from queueopt.models.common.bounds_text import between, percent, truncation_check
from queueopt.models.common.policy_map import PolicyMap
from queueopt.models.slow_server import Instance
from queueopt.models.slow_server.solve import cost_plot, tie_note

_MAP_MARGIN = 12  # queue lengths shown on each side of the threshold


def verify(instance: Instance) -> Answer:
    queue = instance.queue()
    given = instance.threshold
    loss = 0.0 if given is None else queue.loss(given)
    proof = verify_slow_server(queue)
    first, last = queue.tied_thresholds()
    refuted = given is not None and (given < first or (last is not None and given > last))
    optimum, model = proof.optimal_threshold, proof.solution.model
    points = np.asarray(model.states)
    actions = [str(action) for action in model.actions]
    judged = points.sum(axis=1) <= proof.cap // 2
    policy_map = PolicyMap(
        points, proof.solution.policy, actions, "jobs waiting", "fast busy, slow busy"
    ).only(judged & (np.abs(points[:, 0] - optimum) <= _MAP_MARGIN))
    return Answer(
        method="mdp-certificate",
        headline=_verdict(queue, proof) + _on_the_given(given, optimum, loss, refuted),
        values={
            "is_threshold": proof.is_threshold,
            "optimal_threshold": optimum,
            "loss": loss,
            "cost_bounds": proof.cost_bounds,
            "threshold": given,
            "tied_thresholds": [first, last],
            "truncation": proof.cap,
            "edge_probability": proof.edge_probability,
        },
        checks=[
            f"With no cap on the queue, the least mean number in the system is "
            f"{between(proof.cost_bounds)}. The lower bound is from a decision process that may "
            "start either server, or neither, after any event, and that drops arrivals free of "
            f"cost at a cap. The upper bound is the exact cost of threshold {optimum}.",
            truncation_check(proof.cap, "jobs", len(points), proof.edge_probability),
        ],
        notes=tie_note(queue),
        shown=[policy_map.sketch()],
        table={
            "waiting": points[judged, 0],
            "fast_busy": points[judged, 1],
            "slow_busy": points[judged, 2],
            "action": [actions[action] for action in proof.solution.policy[judged]],
        },
        plots=[
            Plot("policy_map", "The optimal action just after an event", policy_map.draw, 2.8),
            cost_plot(queue, optimum if given is None else given),
        ],
        refuted=refuted,
    )


def _verdict(queue: SlowServer, proof: SlowServerProof) -> str:
    optimum = proof.optimal_threshold
    mean = number(queue.performance(optimum).mean_in_system)
    if not proof.is_threshold:
        return (
            f"No threshold takes the optimal action in every state. The best is {optimum}, with "
            f"{mean} jobs in the system on average."
        )
    when = "a job is waiting" if optimum == 0 else f"{optimum + 1} jobs are waiting"
    return (
        f"Threshold {optimum} is optimal among all policies: start the slow server once {when}. "
        f"The system then holds {mean} jobs on average."
    )


def _on_the_given(given: int | None, optimum: int, loss: float, refuted: bool) -> str:
    if given is None:
        return ""
    if refuted:
        return f" The file's threshold {given} is not optimal: it loses {percent(loss)}."
    if given == optimum:
        return " That is the file's threshold."
    return f" The file's threshold {given} costs the same, to rounding."
