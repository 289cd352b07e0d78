"""The optimal policy of the user's own decision process, with bounds on its cost."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import mdp
from mdp import Solution
from queueing import InputError
from queueing.numerics.arrays import Bools, Ints
from queueopt.answer import Answer, Columns, Listing, Plot, Sketch, number
from queueopt.models.common.bounds_text import between, pinned
from queueopt.models.common.policy_map import PolicyMap
from queueopt.models.mdp import Instance
from queueopt.models.mdp.criterion import criterion_of, limits_of
from queueopt.models.mdp.own_policy import read_policy, with_own_policy
from queueopt.models.mdp.reading import Reading, read_model


def solve(instance: Instance) -> Answer:
    reading = read_model(instance)
    window = window_of(instance, reading)
    solution, compared = solution_of(instance, reading)
    answer = answer_of(instance, reading, solution, solution.policy, window)
    return replace(compared(answer), refuted=False)


def solution_of(
    instance: Instance, reading: Reading
) -> tuple[Solution, Callable[[Answer], Answer]]:
    """The optimum, and what adds the user's own policy to an answer."""
    criterion = criterion_of(instance, reading)
    policy = None if instance.policy is None else read_policy(instance.policy, reading)
    solution = mdp.solve(reading.model, method=instance.method, **criterion, **limits_of(instance))
    if policy is None:
        return solution, lambda answer: answer
    return solution, lambda answer: with_own_policy(answer, instance, solution, policy, criterion)


def window_of(instance: Instance, reading: Reading) -> Bools:
    """The states within `judge_up_to`."""
    coordinates = reading.coordinates
    if instance.judge_up_to is None:
        return np.ones(len(coordinates.points), dtype=np.bool_)
    count = len(coordinates.names)
    if len(instance.judge_up_to) != count:
        raise InputError(
            f"judge_up_to has {len(instance.judge_up_to)} numbers: give {count}, "
            "one for each of the states' coordinates."
        )
    window: Bools = np.all(coordinates.points[:, :count] <= instance.judge_up_to, axis=1)
    if not (window & coordinates.is_placed).any():
        raise InputError(f"judge_up_to is {instance.judge_up_to}, which leaves no state. Raise it.")
    return window


def answer_of(
    instance: Instance,
    reading: Reading,
    solution: Solution,
    policy: Ints,
    window: Bools,
    reached: Bools | None = None,
) -> Answer:
    """What `solve` says, for one of the optimal policies. `verify` adds to it."""
    model, states, noun = reading.model, reading.states, reading.model._noun
    taken = np.array(reading.actions, dtype=object)[policy].tolist()
    mixes = _random_choices(reading, solution)
    is_tied = np.bincount(model.choice_state, solution.is_optimal) > 1
    total = "total" if instance.horizon or instance.until else None
    total = "discounted" if instance.discount_rate or (instance.discount or 1) < 1 else total
    table = {
        "state": states,
        "action": taken,
        f"{total}_{noun}" if total else "relative_value": solution.values,
        "tied": is_tied,
    }
    if solution.measures:  # the values are then those of a model that charges for the limits
        table = {key: table[key] for key in ("state", "action", "tied")}
    policy_map = _policy_map(reading, policy)
    if reached is not None:
        policy_map = policy_map.reaching(reached)
    policy_map = policy_map.only(window & reading.coordinates.is_placed)
    shown: list[Listing | Sketch] = [policy_map.sketch()] if reading.coordinates.count else []
    height = 4.2 if policy_map.upwards else 2.0
    notes = list(reading.notes)
    for state, shares in mixes.items():
        mix = " and ".join(f"{name} with probability {share:.6g}" for name, share in shares.items())
        notes.append(f"In state {state} the policy chooses at random: {mix}.")
    if is_tied.any() and not solution.measures:
        first = states[int(is_tied.argmax())]
        notes.append(
            f"Several actions tie for the best in {is_tied.sum():,} of the states, such as {first}."
        )
    tables: dict[str, Any] = {}
    if solution.policy_by_step is not None:
        notes.append('The policy is that of the first step. The table "steps" has every step\'s.')
        tables["steps"] = partial(_steps, reading, solution.policy_by_step)
    bounds = model._stated_bounds(solution.cost_bounds)
    return Answer(
        method=solution.method,
        headline=_headline(instance, reading, solution, total),
        values={
            noun: sum(bounds) / 2,
            f"{noun}_bounds": bounds,
            "states": len(states),
            "iterations": solution.iterations,
            "measures": dict(solution.measures),
            "policy": dict(zip(states, taken, strict=True)),
            "randomised": mixes,
        },
        checks=_checks(solution),
        warnings=[*reading.warnings, *_width_warning(instance, solution)],
        notes=notes,
        shown=shown or [Listing("Optimal policy", table)],
        table=table,
        plots=[Plot("policy_map", "The optimal policy", policy_map.draw, height)],
        tables=tables,
    )


def _headline(instance: Instance, reading: Reading, solution: Solution, total: str | None) -> str:
    model = solution.model
    best, noun = "greatest" if model.maximise else "least", model._noun
    figure = pinned(model._stated_bounds(solution.cost_bounds))
    if total:
        span = f" over {instance.horizon:,} step" if instance.horizon else ""
        span += "s" * ((instance.horizon or 0) > 1) + " until the end" * bool(instance.until)
        headline = f"The {best} {total} {noun} from state {reading.states[0]}{span} is {figure}"
    else:
        period = "unit of time" if model.continuous else "step"
        headline = f"The {best} average {noun} is {figure} for each {period}"
    met = " and ".join(f"{name} at {number(level)}" for name, level in solution.measures.items())
    return f"{headline}, with {met}." if met else f"{headline}."


def _checks(solution: Solution) -> list[str]:
    model = solution.model
    stated = between(model._stated_bounds(solution.cost_bounds))
    bounds = f"The optimal {model._noun}, and this policy's, are {stated}"
    if solution.measures:
        ideal, attained = ("above", "below") if model.maximise else ("below", "above")
        checks = [
            f"{bounds}: {ideal} by Bellman's equation with the limits priced in, {attained} by the "
            "policy's own Markov chain, which also keeps to the limits."
        ]
    else:
        checks = [f"{bounds}, by Bellman's equation in every state, with rounding allowed for."]
    if solution.method == "linear-program":
        checks.append("The optimum of the linear program agrees with these bounds.")
    return checks


def _width_warning(instance: Instance, solution: Solution) -> list[str]:
    low, high = solution.cost_bounds
    if low <= 0 <= high or high - low <= instance.tolerance * max(abs(low), abs(high)):
        return []
    width = (high - low) / max(abs(low), abs(high))
    return [f"Rounding keeps the bounds {width:.1e} apart, which is more than the tolerance."]


def _random_choices(reading: Reading, solution: Solution) -> dict[str, dict[str, float]]:
    model = solution.model
    mixes: dict[str, dict[str, float]] = {}
    for choice in np.flatnonzero((solution.shares > 0) & (solution.shares < 1)):
        shares = mixes.setdefault(reading.states[model.choice_state[choice]], {})
        shares[reading.actions[model.choice_action[choice]]] = float(solution.shares[choice])
    return mixes


def _steps(reading: Reading, policies: Ints) -> Columns:
    """Each state's action at the first step, and at every later step at which it changes."""
    changes = np.vstack((np.ones(policies.shape[1], np.bool_), policies[1:] != policies[:-1]))
    state, step = np.nonzero(changes.T)
    return {
        "state": [reading.states[number] for number in state.tolist()],
        "from_step": step + 1,
        "action": [reading.actions[action] for action in policies[step, state]],
    }


def _policy_map(reading: Reading, policy: Ints) -> PolicyMap:
    coordinates = reading.coordinates
    across, *others = (name.removeprefix("the ") for name in coordinates.names)
    if len(coordinates.wordings) > 1:
        listed = ", ".join(f"{k}: {w}" for k, w in enumerate(coordinates.wordings[:4], start=1))
        others.append(f"wording ({listed})")
    return PolicyMap(coordinates.points, policy, reading.actions, across, ", ".join(others))
