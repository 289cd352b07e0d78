"""The rule that the optimum follows in each decision, in the user's own names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mdp import Rule, Solution, Structure, find_structure
from networks.control.branches import Decision
from networks.control.process import Process
from queueing.numerics.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Verdict:
    name: str
    decision: Decision
    structure: Structure
    rule: Rule | None
    options: Ints  # by state: what an optimal policy that follows the rule does
    shown: Bools  # the states that are judged, and in which the decision arises

    @property
    def gist(self) -> object:
        """What must not change as the truncation grows."""
        return self.rule and (self.rule.kind, self.rule.parameters.get("from"))

    @property
    def threshold(self) -> int | None:
        """Where the first switch comes, if the rule is a threshold."""
        return self.rule.parameters.get("from", [None])[0] if self.rule else None

    @property
    def may_switch_later(self) -> bool:
        """Whether an option that suits long queues has not been seen taken."""
        taken, count = np.unique(self.options[self.shown]), len(self.decision.options)
        if self.decision.key == "routing":
            return len(taken) < count
        return self.decision.key != "scheduling" and count - 1 not in taken

    def sentence(self, coordinates: tuple[str, ...]) -> str:
        start = f"The optimal {self.name} is"
        if self.rule:
            return f"{start} {self.rule.text}."
        first = self.structure.breaks[0]
        return (
            f"{start} no threshold, monotone curve or priority rule: with {_point(coordinates)} "
            f'customers, it is "{first.action_before}" at {first.before} but '
            f'"{first.action_after}" at {first.after}, against its direction elsewhere.'
        )


def verdict_on(process: Process, name: str, solution: Solution, is_far: Bools) -> Verdict:
    decision, coordinates = process.decisions[name], process.coordinates
    option = process.actions[:, list(process.decisions).index(name)]
    judge = partial(
        find_structure,
        solution,
        judged=is_far,
        order=decision.options if decision.key == "rates" else None,
        parts=[decision.options[each] for each in option],
    )
    every = range(len(coordinates.queues))
    near = [axis for axis in every if coordinates.queues[axis] in decision.queues]
    structure, proviso = judge(along=every), ""
    if not structure.rule and 0 < len(near) < len(every) and (nearby := judge(along=near)).rule:
        structure, proviso = nearby, ", for given numbers at the other queues"
    shown = structure.judged & decision.offered.any(axis=0)
    verdict = Verdict(name, decision, structure, None, option[structure.policy], shown)
    is_best = np.zeros(decision.offered.shape, dtype=np.bool_)
    best = solution.is_optimal
    is_best[option[solution.model.choice_action[best]], solution.model.choice_state[best]] = True
    if decision.key == "scheduling" and shown.any() and (fixed := _priority(verdict, is_best)):
        return fixed
    rule = structure.rule
    if not shown.any():
        return replace(verdict, rule=Rule("constant", "of no account, since it never arises"))
    return replace(
        verdict, rule=rule and _reworded(rule, coordinates.names, decision.options, proviso)
    )


def _priority(verdict: Verdict, is_best: Bools) -> Verdict | None:
    """A fixed order of the options, such that the first on offer is always optimal."""
    decision, left = verdict.decision, verdict.shown.copy()
    order: list[str] = []
    options, rest = verdict.options.copy(), list(range(len(decision.options)))
    while left.any():
        fitting = [each for each in rest if is_best[each, left & decision.offered[each]].all()]
        if not fitting:
            return None
        first = fitting[0]
        options[left & decision.offered[first]] = first
        left &= ~decision.offered[first]
        rest.remove(first)
        order += decision.classes[first]
    order += [name for each in rest for name in decision.classes[each]]
    order = list(dict.fromkeys(order))
    rule = Rule("priority", f"a priority rule: serve {' before '.join(order)}", {"order": order})
    return replace(verdict, rule=rule, options=options)


def _reworded(rule: Rule, names: tuple[str, ...], options: tuple[str, ...], proviso: str) -> Rule:
    given: Mapping[str, Any] = rule.parameters
    if rule.kind == "threshold":
        (first, *later), levels, along = given["actions"], given["from"], given["along"]
        along = _number(along) if along in names else along
        steps = "".join(f", {a} from {level}" for a, level in zip(later, levels, strict=True))
        return replace(rule, text=f"a threshold: {first} while {along} is below {levels[0]}{steps}")
    if rule.kind == "constant" and given["action"]:
        return replace(rule, text=f"the same in every state judged: {given['action']}")
    text = rule.text.replace(":", f"{proviso}:", 1)
    for name in names:
        for phrase in ("as {} grows", "while {} is"):
            text = text.replace(phrase.format(name), phrase.format(_number(name)))
    text = re.sub("|".join(map(re.escape, sorted(options, reverse=True))), r'"\g<0>"', text)
    return replace(rule, text=text + f", where a state is {_point(names)}" * ("(" in text))


def _number(name: str) -> str:
    return f"the {label_of(name)}"


def label_of(coordinate: str) -> str:
    if coordinate.startswith("waiting at "):
        return f"number {coordinate}"
    return f"number {'of' if ' at ' in coordinate else 'at'} {coordinate}"


def _point(names: tuple[str, ...]) -> str:
    return f"({', '.join(names)})"
