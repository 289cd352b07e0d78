"""A decision's optimal policy as a map over the two counts that bear on it most."""

import re

import numpy as np

from queueopt.answer import Plot, Sketch
from queueopt.models.common.policy_map import PolicyMap
from queueopt.models.network.control.optimum import Round
from queueopt.models.network.control.verdicts import Verdict, label_of

_SKETCHED, _PLOTTED = (24, 12), (40, 40)  # columns and rows
_MARGIN = 12  # past a threshold's last switch


def maps_of(found: Round, verdict: Verdict) -> tuple[Sketch, Plot]:
    """Any further coordinates are held at their likeliest values, which the title gives."""
    coordinates, decision = found.process.coordinates, verdict.decision
    points, names = coordinates.points, coordinates.names
    counts = range(len(coordinates.queues))
    axes = sorted(counts, key=lambda axis: coordinates.queues[axis] not in decision.queues)
    axes = [axis for axis in axes if np.ptp(points[verdict.shown, axis])][:2] or axes[:1]
    others = [axis for axis in range(len(names)) if axis not in axes]
    title, kept = f"The optimal {verdict.name}", verdict.shown
    if others:
        slices, which = np.unique(points[:, others], axis=0, return_inverse=True)
        likeliest = np.bincount(which.ravel(), (found.law + 1e-300) * kept).argmax()
        kept = kept & (which.ravel() == likeliest)
        held = zip(others, slices[likeliest], strict=True)
        title += ", with " + ", ".join(f"{names[axis]} = {value}" for axis, value in held)
    labels = [label_of(names[axis]) for axis in axes]
    whole = PolicyMap(points[:, axes], verdict.options, decision.options, *labels).only(kept)

    def corner(sizes: tuple[int, int]) -> PolicyMap:
        reach = np.array(sizes[: len(axes)])
        if verdict.rule and verdict.threshold is not None:
            reach[:] = np.abs(verdict.rule.parameters["from"]).max() + _MARGIN
        return whole.only((whole.points < whole.points.min(axis=0) + reach).all(axis=1))

    name = re.sub(r"\W+", "_", verdict.name.lower())
    plot = Plot(name, title, corner(_PLOTTED).draw, 4.2 if len(axes) > 1 else 1.8)
    return corner(_SKETCHED).sketch(title), plot
