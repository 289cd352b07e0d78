"""Which rule does the optimum of the user's own decision process follow, if any?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mdp import Solution, Structure, Switch, find_structure
from queueing import InputError, LimitError
from queueing.numerics.arrays import Bools
from queueopt.answer import Answer, Listing
from queueopt.models.mdp import Instance
from queueopt.models.mdp.from_python import name_of
from queueopt.models.mdp.reading import Reading, read_model
from queueopt.models.mdp.solve import answer_of, solution_of, window_of

_MOST_ACTIONS_TOLD = 6
_RARE = 1e-6
_ORDERLESS_RULES = ("base-stock", "s-S", "N-policy", "hysteresis", "priority", "switching-curves")


def verify(instance: Instance) -> Answer:
    reading = read_model(instance)
    points, names = reading.coordinates.points, list(reading.coordinates.names)
    axes, window = _axes(instance, names), window_of(instance, reading)
    order = [reading.action("order", name) for name in instance.order or ()] or None
    solution, compared = solution_of(instance, reading)
    structure = find_structure(
        solution,
        coordinates=points,
        along=axes,
        judged=window,
        coordinate_names=[*names, "the wording"][: points.shape[1]],
        order=order,
        all_states=instance.all_states,
    )
    reached = structure.judged | solution._ends
    answer = compared(answer_of(instance, reading, solution, structure.policy, window, reached))
    switches, breaks = _records(structure.switches), _records(structure.breaks)
    title, listed = ("Where the order breaks", breaks) if breaks else ("Switches", switches)
    shown = list(answer.shown)
    if breaks or (switches and points.shape[1] > 1):
        shown.append(Listing(title, {key: [row[key] for row in listed] for key in listed[0]}))
    rule = structure.rule
    return replace(
        answer,
        headline=f"{verdict(structure, names, len(axes))} {answer.headline}",
        values={
            "is_threshold": structure.is_threshold,
            "rule": rule and {"kind": rule.kind, **rule.parameters},
            **answer.values,
            "monotone_along": [axis + 1 for axis in structure.monotone_along],
            "order": list(map(name_of, structure.order)),
            "switches": switches,
            "breaks": breaks,
        },
        notes=[*answer.notes, *_notes(reading, window, reached)],
        warnings=[*answer.warnings, *_edge_warning(solution, structure)],
        shown=shown,
    )


def verdict(structure: Structure, names: Sequence[str], axis_count: int) -> str:
    """The rule, or where the order breaks; and the order of actions, if that is assumed."""
    if structure.rule:
        said = f"The optimal policy is {structure.rule.text}."
    else:
        count, first = len(structure.breaks), structure.breaks[0]
        more = f" ({count:,} such breaks in all)" if count > 1 else ""
        shape = "neither a threshold nor a monotone curve" if axis_count > 1 else "not a threshold"
        said = (
            f"The optimal policy is {shape}: it goes from {first.action_before} in state "
            f"{first.before} to {first.action_after} in state {first.after}, against its direction "
            f"elsewhere{more}."
        )
        if along := " and ".join(names[axis] for axis in structure.monotone_along):
            said += f" It is monotone along {along} alone."
    order = list(map(name_of, structure.order))
    if len(order) < 3 or (structure.rule and structure.rule.kind in _ORDERLESS_RULES):
        return said
    if len(order) > _MOST_ACTIONS_TOLD:
        order[3:-1] = ["..."]
    return f"{said} That takes the actions in the order {' < '.join(order)}."


def _axes(instance: Instance, names: Sequence[str]) -> list[int]:
    axes = {
        axis - 1 if isinstance(axis, int) else [*names, axis].index(axis)
        for axis in instance.along or names
    }
    if max(axes) >= len(names):
        raise InputError(
            f"along is {instance.along}: give coordinates from 1 to {len(names)}, or their names: "
            f"{', '.join(names)}."
        )
    return sorted(axes)


def _records(switches: Sequence[Switch]) -> list[dict[str, Any]]:
    return [
        {
            "state": name_of(switch.before),
            "action": name_of(switch.action_before),
            "next_state": name_of(switch.after),
            "next_action": name_of(switch.action_after),
            "coordinate": switch.coordinate + 1,
        }
        for switch in switches
    ]


def _notes(reading: Reading, window: Bools, reached: Bools) -> list[str]:
    notes = []
    if not reading.coordinates.count:
        notes.append("The states' names give no coordinates, so they rank as the table lists them.")
    if not window.all():
        notes.append(f"judge_up_to leaves {(~window).sum():,} states out of the verdict.")
    if unreached := (window & ~reached).sum():
        notes.append(
            f"From state {reading.states[0]} the policy never reaches {unreached:,} of the states, "
            "which the verdict leaves out. Set all_states = true to judge them too."
        )
    return notes


def _edge_warning(solution: Solution, structure: Structure) -> list[str]:
    """Breaks in states that are all but never visited are most often a truncation's doing."""
    if not structure.breaks or solution.policy_by_step is not None or solution._ends.any():
        return []
    try:
        times = solution.occupancy()
    except LimitError:
        return []
    broken = {state for switch in structure.breaks for state in (switch.before, switch.after)}
    share = times[[solution.model.number(state) for state in broken]].sum()
    if share >= _RARE:
        return []
    return [
        f"The policy spends {share:.1g} of its time in the states that break the order, so they "
        "hardly affect its cost. If they lie near the edge of a truncation, which distorts a "
        "policy, keep it out with judge_up_to."
    ]
