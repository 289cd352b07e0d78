"""Is the optimum of the user's own decision process a threshold, or a monotone switching curve?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdp import Solution, Structure, Switch, find_structure
from queueing import InputError, LimitError
from queueing.numerics.arrays import Bools
from queueopt.answer import Answer, Listing
from queueopt.models.mdp import Instance
from queueopt.models.mdp.reading import read_model
from queueopt.models.mdp.solve import answer_of, solution_of
from queueopt.models.mdp.state_names import Coordinates

_MOST_SWITCHES_TOLD = 4
_RARE = 1e-6


def verify(instance: Instance) -> Answer:
    reading = read_model(instance)
    coordinates = reading.coordinates
    axes, judged = _axes(instance, coordinates), _judged(instance, coordinates)
    solution = solution_of(instance, reading)
    structure = find_structure(solution, coordinates=coordinates.points, along=axes, judged=judged)
    answer = answer_of(instance, reading, solution, structure.policy)
    switches, breaks = _records(structure.switches), _records(structure.breaks)
    title, listed = ("Where the order breaks", breaks) if breaks else ("Switches", switches)
    shown = list(answer.shown)
    if breaks or (switches and coordinates.points.shape[1] > 1):
        shown.append(Listing(title, {key: [row[key] for row in listed] for key in listed[0]}))
    return replace(
        answer,
        headline=f"{_verdict(structure, coordinates, axes)} {answer.headline}",
        values={
            "is_threshold": structure.is_monotone,
            **answer.values,
            "monotone_along": [axis + 1 for axis in structure.monotone_along],
            "switches": switches,
            "breaks": breaks,
        },
        notes=[*answer.notes, *_notes(coordinates, judged)],
        warnings=[*answer.warnings, *_edge_warning(solution, structure)],
        shown=shown,
    )


def _axes(instance: Instance, coordinates: Coordinates) -> list[int]:
    count = max(coordinates.count, 1)
    if instance.along is not None and max(instance.along) > count:
        raise InputError(f"along is {instance.along}: give coordinates from 1 to {count}.")
    return [axis - 1 for axis in sorted(set(instance.along or range(1, count + 1)))]


def _judged(instance: Instance, coordinates: Coordinates) -> Bools:
    if instance.judge_up_to is None:
        return np.ones(len(coordinates.points), dtype=np.bool_)
    count = max(coordinates.count, 1)
    if len(instance.judge_up_to) != count:
        raise InputError(
            f"judge_up_to has {len(instance.judge_up_to)} numbers: give {count}, "
            "one for each of the states' coordinates."
        )
    judged: Bools = np.all(coordinates.points[:, :count] <= instance.judge_up_to, axis=1)
    if not (judged & coordinates.is_placed).any():
        raise InputError(f"judge_up_to is {instance.judge_up_to}, which leaves no state. Raise it.")
    return judged


def _verdict(structure: Structure, coordinates: Coordinates, axes: list[int]) -> str:
    if structure.breaks:
        count, first = len(structure.breaks), structure.breaks[0]
        more = f" ({count:,} such breaks in all)" if count > 1 else ""
        shape = "neither a threshold nor a monotone curve" if len(axes) > 1 else "not a threshold"
        verdict = (
            f"The optimal policy is {shape}: it goes from {first.action_before} in state "
            f"{first.before} to {first.action_after} in state {first.after}, against its direction "
            f"elsewhere{more}."
        )
        if along := " and ".join(str(axis + 1) for axis in structure.monotone_along):
            verdict += f" It is monotone along coordinate {along} alone."
        return verdict
    if not structure.switches:
        verdict = "The optimal policy is trivially a threshold: given a choice, it never switches"
        if coordinates.points.shape[1] == 1:
            return f"{verdict}."
        which = "one coordinate" if len(axes) > 1 else f"coordinate {axes[0] + 1}"
        return f"{verdict} between states that differ in {which} alone."
    if len(axes) > 1:
        return "The optimal policy is a monotone switching curve."
    if coordinates.points.shape[1] > 1:
        return f"The optimal policy is a threshold along coordinate {axes[0] + 1}."
    switches = structure.switches
    steps = [f"{switches[0].action_before} up to state {switches[0].before}"]
    steps += [f"{s.action_after} from state {s.after}" for s in switches[:_MOST_SWITCHES_TOLD]]
    rest = ", and so on" if switches[_MOST_SWITCHES_TOLD:] else ""
    return f"The optimal policy is a threshold: {', '.join(steps)}{rest}."


def _records(switches: Sequence[Switch]) -> list[dict[str, Any]]:
    return [
        {
            "state": str(switch.before),
            "action": str(switch.action_before),
            "next_state": str(switch.after),
            "next_action": str(switch.action_after),
            "coordinate": switch.coordinate + 1,
        }
        for switch in switches
    ]


def _notes(coordinates: Coordinates, judged: Bools) -> list[str]:
    notes = []
    if not coordinates.count:
        notes.append("The states' names give no coordinates, so they rank as the table lists them.")
    if not judged.all():
        notes.append(f"judge_up_to leaves {(~judged).sum():,} states out of the verdict.")
    return notes


def _edge_warning(solution: Solution, structure: Structure) -> list[str]:
    """Breaks in states that are all but never visited are most often a truncation's doing."""
    if not structure.breaks:
        return []
    try:
        times = solution.occupancy()
    except LimitError:
        return []
    broken = {state for switch in structure.breaks for state in (switch.before, switch.after)}
    share = times[[state in broken for state in solution.model.states]].sum()
    if share >= _RARE:
        return []
    return [
        f"The policy spends {share:.1g} of its time in the states that break the order, so they "
        "hardly affect its cost. If they lie near the edge of a truncation, which distorts a "
        "policy, keep it out with judge_up_to."
    ]
