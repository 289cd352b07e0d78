"""Is one constant bias optimal for the fork, and what does the file's own lose?"""

from dataclasses import replace
from functools import partial

import numpy as np

from mdp import ForkProof, verify_fork
from networks.methods.support import beyond_plain
from queueing import InputError, fork
from queueing.fork import ForkSolution
from queueing.numerics.arrays import Ints
from queueopt.answer import Answer, Plot, attributes, number
from queueopt.drawing import Axes
from queueopt.models.common.bounds_text import between, percent, truncation_check
from queueopt.models.common.policy_map import PolicyMap
from queueopt.models.fork import Instance

_SKETCH_ROWS, _SKETCH_COLUMNS = 16, 24
_PLOTTED_PACKETS = 40


def verify(instance: Instance) -> Answer:
    network = instance.network()
    if found := beyond_plain(network):
        raise InputError(f"there is no analytic solution with {found}. Use simulate.")
    links, arrival_rate = network.nodes[0].fork, network.arrival_rate
    is_shared = links.queues == "shared"
    own = fork.solve(arrival_rate, links, delay=instance.delay)
    proof = verify_fork(arrival_rate, links.service_rates, delay=instance.delay, shared=is_shared)
    is_given = instance.setting_is_given or links.policy != "jsq"
    points = np.asarray(proof.solution.model.states)
    actions = [str(action) for action in proof.solution.model.actions]
    judged = points.sum(axis=1) <= proof.cap // 2
    axes = ("packets waiting", "link 1 busy, link 2 busy") if is_shared else ("q1", "q2")
    policy_map = PolicyMap(points, proof.structure.policy, actions, *axes).only(judged)
    columns = ("waiting", "link_1_busy", "link_2_busy") if is_shared else ("q1", "q2")
    curve = None
    if proof.switching_curve is not None:
        curve = _stretches(proof.switching_curve, proof.cap // 2)
        q1, q2 = points[judged].T
        policy_map = replace(policy_map, policy=np.where(q2 - q1 > proof.switching_curve[q1], 0, 1))
    return Answer(
        method="mdp-certificate",
        headline=_verdict(proof) + (_on_the_given(proof, own) if is_given else ""),
        values={
            **attributes(proof, "is_threshold", "optimal_delay", "best_bias"),
            "loss": proof.loss(own),
            "is_monotone": proof.structure.is_monotone,
            "delay_bounds": proof.delay_bounds,
            "best_bias_delay": proof.best.mean_delay,
            "best_bias_loss": proof.loss(proof.best),
            "bias": instance.bias,
            "switching_curve": curve,
            "truncation": proof.cap,
            "edge_probability": proof.edge_probability,
        },
        checks=[
            f"With no cap on the queues, the least mean delay is {between(proof.delay_bounds)}. "
            "The lower bound is from a decision process that may send any packet over either "
            "link, and that drops arrivals free of cost at a cap. The upper bound is the cost of "
            "a policy that drops nothing.",
            truncation_check(proof.cap, "packets", len(points), proof.edge_probability),
        ],
        notes=_notes(proof, curve),
        shown=[_window(policy_map, proof.best_bias, _SKETCH_COLUMNS, _SKETCH_ROWS).sketch()],
        table={
            **dict(zip(columns, points[judged].T, strict=True)),
            "action": [actions[action] for action in policy_map.policy],
        },
        plots=[Plot("policy_map", "The optimal policy", partial(_draw, policy_map, proof), 4.2)],
        refuted=instance.setting_is_given and proof.refutes(own),
    )


def _verdict(proof: ForkProof) -> str:
    delay = number(proof.optimal_delay)
    if proof.is_threshold:
        return (
            f"Bias {proof.best_bias} is optimal among all policies, with a mean delay of {delay}."
        )
    shape = "a monotone switching curve" if proof.structure.is_monotone else "not even monotone"
    return (
        f"No constant bias is optimal: the optimum is {shape}, with a mean delay of {delay}. The "
        f"best constant bias is {proof.best_bias}, which loses {percent(proof.loss(proof.best))}."
    )


def _on_the_given(proof: ForkProof, own: ForkSolution) -> str:
    links = own.fork
    name = f"bias {links.bias:g}" if links.policy == "jsq" else f"{links.policy} policy"
    if links == proof.best.fork:
        return " That is the file's bias."
    if proof.refutes(own):
        loss = percent(proof.loss(own))
        return f" The file's {name} is not optimal: at {number(own.mean_delay)}, it loses {loss}."
    return f" The file's {name} ties with the optimum, to nine digits."


def _stretches(biases: Ints, most_packets: int) -> list[dict[str, int]]:
    """The stretches of q1 over which the optimal bias is the same, by where each starts."""
    is_judged = np.logical_and.accumulate(2 * np.arange(len(biases)) + biases < most_packets)
    starts = np.flatnonzero(np.diff(biases, prepend=biases[0] + 1) * is_judged)
    return [{"from_q1": int(start), "bias": int(biases[start])} for start in starts]


def _notes(proof: ForkProof, curve: list[dict[str, int]] | None) -> list[str]:
    notes = []
    if curve and len(curve) > 1:
        steps = ", ".join(f"{step['bias']} from q1 = {step['from_q1']}" for step in curve[:5])
        notes.append(f"The optimal bias is {steps}{', and so on' if curve[5:] else ''}.")
        if proof.is_threshold:
            notes.append(
                "It changes only in states too rare to move the delay's first nine digits."
            )
    if ties := proof.structure.ties:
        notes.append(f"In {len(ties):,} states, such as {ties[0]}, two actions tie to ten digits.")
    return notes


def _window(policy_map: PolicyMap, bias: int, columns: int, rows: int) -> PolicyMap:
    """The shortest queues at which the policy switches."""
    points = policy_map.points
    if points.shape[1] > 2:
        return policy_map.only(np.abs(points[:, 0] - abs(bias)) < columns // 2)
    corner = np.maximum(np.array([-bias, bias]) - rows // 2, 0)
    inside = (points >= corner) & (points < corner + np.array([columns, rows]))
    return policy_map.only(inside.all(axis=1))


def _draw(policy_map: PolicyMap, proof: ForkProof, axes: Axes) -> None:
    bias = proof.best_bias
    window = _window(policy_map, bias, _PLOTTED_PACKETS, _PLOTTED_PACKETS)
    window.draw(axes)
    if window.points.shape[1] == 2 and not proof.is_threshold:
        # The map's cells are counted from its corner.
        (left, bottom), limits = window.points.min(axis=0), axes.axis()
        cells = np.arange(_PLOTTED_PACKETS)
        edge = cells + left + bias + 0.5 - bottom
        axes.step(cells, edge, "--", where="mid", color="white", label=f"bias {bias}")
        axes.axis(limits)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=True, facecolor="0.85")
