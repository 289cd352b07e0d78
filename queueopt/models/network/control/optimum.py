"""Hands the controlled chain to `mdp`, on ever larger truncations, until the answer stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import mdp
from networks.control.freedom import Control, freed
from networks.control.process import Process, process_of
from networks.control.truncation import Edge, law_under, space_of
from networks.methods.markov_chain.layout import Layout
from networks.methods.markov_chain.long_run import first_caps
from networks.model.network import Network
from queueing import LimitError
from queueing.numerics.arrays import Floats
from queueopt.models.network.control.verdicts import Verdict, verdict_on

# The edge is to be as rare as the first of these, or a later one if that takes too many states.
_RARITIES = (1e-10, 1e-7, 1e-5)
_SETTLED = 1e-7  # the relative change in cost from one truncation to the next
_TOLERANCE = 1e-10
_CROWDED = 0.01  # an edge as likely as this may mean an overload
_FEW_STATES = 1000  # up to here, look further out for an option that is not yet taken
_MOST_CONFIRMATIONS = 3


@dataclass(frozen=True, eq=False)
class Round:
    """The optimum on one truncation."""

    process: Process
    edge: Edge
    solution: mdp.Solution
    law: Floats

    @cached_property
    def verdicts(self) -> list[Verdict]:
        return [
            verdict_on(self.process, name, self.solution, self.edge.is_far)
            for name in self.process.decisions
        ]


@dataclass(frozen=True, eq=False)
class Optimum:
    last: Round
    earlier: Round | None  # None if no queue had to be cut short

    @property
    def change(self) -> float:
        return abs(self.last.solution.cost - self.earlier.solution.cost) if self.earlier else 0.0

    @property
    def cost_bounds(self) -> tuple[float, float]:
        low, high = self.last.solution.cost_bounds
        return max(low - self.change, 0.0), high + self.change

    @property
    def cost_stands(self) -> bool:
        return self.change <= _SETTLED * self.last.solution.cost

    @property
    def rules_stand(self) -> bool:
        before = {each.name: each.gist for each in (self.earlier or self.last).verdicts}
        return all(each.gist == before.get(each.name) for each in self.last.verdicts)


def optimum_of(network: Network, control: Control) -> Optimum:
    layout = Layout(freed(network, control))
    found, confirmations = Optimum(_round(layout, first_caps(layout), control), None), 0
    if found.last.edge.probability(found.last.law) > _CROWDED:
        from networks.control.capacity import require_some_stable_policy

        require_some_stable_policy(layout.network, control)
    while (last := found.last).edge.lengths:
        larger = _larger(last, control)
        if larger is None:
            is_small = len(last.process.states) < _FEW_STATES
            looks_on = is_small and any(each.may_switch_later for each in last.verdicts)
            stands = found.earlier and found.cost_stands and found.rules_stand
            if not looks_on and (stands or confirmations == _MOST_CONFIRMATIONS):
                return found
            confirmations += not looks_on
            try:
                caps = last.edge.widened(2) if looks_on else last.edge.widened()
                larger = _round(layout, caps, control)
            except LimitError:
                if found.earlier is None:
                    raise
                return found
        found = Optimum(larger, last)
    return Optimum(last, None)


def _larger(last: Round, control: Control) -> Round | None:
    """The next round that the edge calls for; None if it is rare enough, or as rare as can be."""
    space = last.process.space
    for rarity in _RARITIES:
        if (caps := last.edge.needed(last.law, rarity)) == list(space.caps):
            return None
        try:
            return _round(space.layout, caps, control)
        except LimitError as error:
            refusal = error
    raise LimitError(
        f"cut short at {space.count:,} states, the best policy is still at the edge for "
        f"{last.edge.probability(last.law):.1g} of the time. To go further, "
        f"{refusal}"
    )


def _round(layout: Layout, caps: Sequence[int], control: Control) -> Round:
    process = process_of(space_of(layout, caps), control)
    options = [decision.options for decision in process.decisions.values()]
    model = mdp.from_choices(
        process.choice_state,
        process.choice_action,
        process.rates,
        process.costs,
        continuous=True,
        states=process.coordinates.points,
        actions=[
            "; ".join(names[option] for names, option in zip(options, action, strict=True))
            for action in process.actions
        ],
        coordinate_names=process.coordinates.names,
    )
    solution = mdp.solve(model, tolerance=_TOLERANCE)
    return Round(process, Edge(process), solution, law_under(process, solution.shares.nonzero()[0]))
