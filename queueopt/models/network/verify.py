"""`verify`: the best policy for the decisions that `control` frees, and the network's own loss."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from networks.model.names import quoted
from queueopt.answer import Answer, Columns
from queueopt.models.common.bounds_text import between, pinned
from queueopt.models.network import Instance
from queueopt.models.network.control.loading import load_control
from queueopt.models.network.control.maps import maps_of
from queueopt.models.network.control.optimum import Optimum, Round, optimum_of
from queueopt.models.network.control.own_rule import judge_biases, own_rule
from queueopt.models.network.control.verdicts import Verdict


def verify(instance: Instance) -> Answer:
    loaded, control = load_control(instance)
    optimum = optimum_of(loaded.network, control)
    own = own_rule(loaded, control, optimum)
    refuted = judge_biases(loaded, control, optimum, own)
    found = optimum.last
    verdicts, names = found.verdicts, found.process.coordinates.names
    maps = [maps_of(found, each) for each in verdicts if each.shown.any()]
    thresholds = [each.threshold for each in verdicts if each.threshold is not None]
    return Answer(
        method="mdp",
        headline=" ".join(each.sentence(names) for each in verdicts)
        + f" The least cost is {pinned(optimum.cost_bounds)} for a unit of time.{own.sentence}",
        values={
            "cost": found.solution.cost,
            "cost_bounds": optimum.cost_bounds,
            "is_threshold": all(each.rule for each in verdicts),
            "threshold": thresholds[0] if len(thresholds) == 1 else None,
            "own_cost": own.figure and own.figure.cost,
            "own_cost_error": own.figure and own.figure.error,
            "loss": own.loss,
            "rules": {each.name: _rule(each) for each in verdicts},
            "coordinates": list(names),
            "switches": [record for each in verdicts for record in _switches(each, names)],
            "states": len(found.law),
            "truncation": found.edge.caps,
            "edge_probability": found.edge.probability(found.law),
        },
        checks=[*_checks(optimum), *own.checks],
        warnings=[
            *loaded.warnings,
            *loaded.network.warnings,
            *_warnings(optimum),
            *own.warnings,
        ],
        notes=[*loaded.notes, *_notes(loaded.instance, found)],
        shown=[sketch for sketch, _ in maps],
        table=_table(found),
        plots=[plot for _, plot in maps],
        refuted=refuted,
    )


def _rule(verdict: Verdict) -> dict[str, Any] | None:
    if (rule := verdict.rule) is None:
        return None
    return {"kind": rule.kind, "threshold": verdict.threshold, **rule.parameters}


def _switches(verdict: Verdict, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    is_fixed = verdict.rule and verdict.rule.kind == "priority"
    for switch in () if is_fixed else verdict.structure.switches:
        yield {
            "decision": verdict.name,
            "along": names[switch.coordinate],
            "state": str(switch.before),
            "action": switch.action_before,
            "next_state": str(switch.after),
            "next_action": switch.action_after,
        }


def _table(found: Round) -> Columns:
    coordinates = found.process.coordinates
    rows = np.flatnonzero(np.any([each.structure.judged for each in found.verdicts], axis=0))
    table: dict[str, Any] = dict(zip(coordinates.names, coordinates.points[rows].T, strict=True))
    for each in found.verdicts:
        options = each.decision.options
        table[each.name] = [options[each.options[r]] if each.shown[r] else None for r in rows]
    return table | {"share_of_time": found.law[rows]}


def _checks(optimum: Optimum) -> Iterator[str]:
    found, earlier = optimum.last, optimum.earlier
    yield (
        f"By Bellman's equation, the least cost over all policies on {len(found.law):,} states is "
        f"{between(found.solution.cost_bounds)}."
    )
    if earlier is None:
        yield "No queue had to be cut short."
        return
    caps = ", ".join(f'{cap:,} at "{name}"' for name, cap in found.edge.caps.items())
    chance = found.edge.probability(found.law)
    reached = f"is there for {chance:.1e} of the time" if chance else "never gets there"
    yield (
        f"The queues were cut short at {caps}. The optimal policy {reached}, and was read up to "
        f"half of that. On {len(earlier.law):,} states the cost differed by {optimum.change:.1e}"
        f"{', and the verdict was the same' * optimum.rules_stand}."
    )


def _warnings(optimum: Optimum) -> Iterator[str]:
    if not optimum.cost_stands:
        yield (
            "The truncation stopped growing before the cost had settled to seven digits. "
            "cost_bounds are widened by its last change."
        )
    if not optimum.rules_stand:
        yield (
            "The form of the optimal policy still changed at the last growth of the truncation, "
            "so it may be another with longer queues."
        )
    if free := optimum.last.process.free_losses:
        yield (
            f"Customers who are lost or give up at {quoted(list(free))} cost nothing, so the "
            "optimum may seek to lose them. control.admission prices only those lost as they enter."
        )


def _notes(instance: Instance, found: Round) -> Iterator[str]:
    coordinates = found.process.coordinates
    if details := coordinates.names[len(coordinates.queues) :]:
        yield (
            f"Besides the numbers present, a policy may look at {quoted(list(details))}: phases, "
            "turns, the order in line and who is blocked. A curve is judged with those held fixed."
        )
    if found.process.space.layout.groups:
        yield "A customer of a closed class costs nothing while it is at its start."
    if instance.tune:
        yield "The network's own rules are those that tuning chooses."
