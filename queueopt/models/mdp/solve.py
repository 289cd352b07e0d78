"""The optimal policy of the user's own decision process, with bounds on its cost."""

from typing import Any

import numpy as np

import mdp
from mdp import Solution
from queueing.numerics.arrays import Ints
from queueopt.answer import Answer, Listing, Plot, Sketch, attributes, number
from queueopt.models.common.bounds_text import between
from queueopt.models.common.policy_map import PolicyMap
from queueopt.models.mdp import Instance
from queueopt.models.mdp.reading import Reading, read_model


def solve(instance: Instance) -> Answer:
    reading = read_model(instance)
    solution = solution_of(instance, reading)
    return answer_of(instance, reading, solution, solution.policy)


def criterion_of(instance: Instance) -> dict[str, Any]:
    """The keys that say what is optimised, as the library's arguments."""
    return attributes(instance, "discount", "discount_rate", "at_most", "at_least")


def solution_of(instance: Instance, reading: Reading) -> Solution:
    effort = attributes(instance, "method", "tolerance", "max_sweeps")
    return mdp.solve(reading.model, **effort, **criterion_of(instance))


def answer_of(instance: Instance, reading: Reading, solution: Solution, policy: Ints) -> Answer:
    """What `solve` says, for one of the optimal policies. `verify` adds to it."""
    model = reading.model
    states, actions = list(map(str, model.states)), list(map(str, model.actions))
    taken = [actions[action] for action in policy.tolist()]
    mixes = _random_choices(solution)
    is_tied = np.bincount(model.choice_state, solution.is_optimal) > 1
    is_discounted = instance.discount is not None or instance.discount_rate is not None
    table = {
        "state": states,
        "action": taken,
        "discounted_cost" if is_discounted else "relative_value": solution.values,
        "tied": is_tied,
    }
    if solution.measures:  # the values are then those of a model that charges for the limits
        table = {key: table[key] for key in ("state", "action", "tied")}
    policy_map = _policy_map(reading, policy, actions)
    shown: list[Listing | Sketch] = [policy_map.sketch()] if reading.coordinates.count else []
    height = 4.2 if policy_map.upwards else 2.0
    notes = list(reading.notes)
    for state, shares in mixes.items():
        mix = " and ".join(f"{name} with probability {share:.6g}" for name, share in shares.items())
        notes.append(f"In state {state} the policy chooses at random: {mix}.")
    if is_tied.any() and not solution.measures:
        first = states[is_tied.argmax()]
        notes.append(
            f"Several actions tie for the best in {is_tied.sum():,} of the states, such as {first}."
        )
    return Answer(
        method=solution.method,
        headline=_headline(solution, is_discounted),
        values={
            "cost": solution.cost,
            "cost_bounds": solution.cost_bounds,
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
    )


def _headline(solution: Solution, is_discounted: bool) -> str:
    model, (low, high) = solution.model, solution.cost_bounds
    cost = number(0.0 if low <= 0 <= high else solution.cost)
    if is_discounted:
        headline = f"The least discounted cost from state {model.state(0)} is {cost}"
    else:
        period = "unit of time" if model.continuous else "step"
        headline = f"The least average cost is {cost} for each {period}"
    met = " and ".join(f"{name} at {number(level)}" for name, level in solution.measures.items())
    return f"{headline}, with {met}." if met else f"{headline}."


def _checks(solution: Solution) -> list[str]:
    bounds = f"The optimal cost, and this policy's, are {between(solution.cost_bounds)}"
    if solution.measures:
        checks = [
            f"{bounds}: below by Bellman's equation with the limits priced in, above by the "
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


def _random_choices(solution: Solution) -> dict[str, dict[str, float]]:
    model = solution.model
    mixes: dict[str, dict[str, float]] = {}
    for choice in np.flatnonzero((solution.shares > 0) & (solution.shares < 1)):
        shares = mixes.setdefault(str(model.state(model.choice_state[choice])), {})
        shares[str(model.actions[model.choice_action[choice]])] = float(solution.shares[choice])
    return mixes


def _policy_map(reading: Reading, policy: Ints, actions: list[str]) -> PolicyMap:
    coordinates = reading.coordinates
    across = "state" if coordinates.count else "state's place in the table"
    others = [f"coordinate {axis}" for axis in range(2, coordinates.count + 1)]
    if len(coordinates.wordings) > 1:
        listed = ", ".join(f"{k}: {w}" for k, w in enumerate(coordinates.wordings[:4], start=1))
        others.append(f"wording ({listed})")
    across = "coordinate 1" if others else across
    policy_map = PolicyMap(coordinates.points, policy, actions, across, ", ".join(others))
    return policy_map.only(coordinates.is_placed)
