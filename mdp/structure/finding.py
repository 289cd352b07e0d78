"""Say which rule an optimal policy follows, in the states that it can reach."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from mdp.model.reach import may_enter, reached
from mdp.solvers.modified_iteration import with_sure_ties
from mdp.solvers.solution import Solution
from mdp.structure.board import Board, Found, Rule
from mdp.structure.coordinates import axes_of, listed_order, names_of, points_of
from mdp.structure.monotone import most_monotone
from mdp.structure.named_rules import mode_rule, priority_rule, stock_rule
from mdp.structure.ranks import rankings
from mdp.structure.thresholds import monotone_rule, own_curves
from queueing import InputError
from queueing.numerics.arrays import Bools, Ints

_MOST_NARROWINGS = 4


@dataclass(frozen=True)
class Switch:
    """Two states, next to each other along one coordinate, where the action changes."""

    coordinate: int  # counted from 0
    before: Hashable
    action_before: Hashable
    after: Hashable  # the state whose coordinate is the greater
    action_after: Hashable


@dataclass(frozen=True, eq=False)
class Structure:
    """What `find_structure` found. `rule` is None if the policy follows none that it knows."""

    is_monotone: bool  # a threshold, or in several coordinates a monotone switching curve
    monotone_along: tuple[int, ...]  # the coordinates along which it is so, each taken alone
    switches: Sequence[Switch] = field(repr=False)  # along the last coordinate that has any
    breaks: Sequence[Switch] = field(repr=False)  # switches that go the wrong way, if no rule holds
    ties: Sequence[Hashable] = field(repr=False)  # the states with several optimal actions
    policy: Ints = field(repr=False)  # an optimal policy, which follows the rule; as in Solution
    rule: Rule | None
    order: Sequence[Hashable] = field(repr=False)  # of the actions taken, as the verdict ranks them
    judged: Bools = field(repr=False)  # by state: whether the verdict is about it

    @property
    def is_threshold(self) -> bool:
        """Whether the policy is monotone, or follows a rule such as (s, S) that need not be."""
        return self.rule is not None


def find_structure(
    solution: Solution,
    *,
    coordinates: ArrayLike | None = None,
    along: Sequence[int | str] | None = None,
    judged: ArrayLike | None = None,
    coordinate_names: Sequence[str] = (),
    order: Sequence[Hashable] | None = None,
    parts: Sequence[Hashable] | None = None,
    all_states: bool = False,
) -> Structure:
    """Look among the optimal policies for a threshold, a switching curve or another named rule.

    `coordinates` has a row for each state. By default these are the states' names, or, if those
    are not numbers or no two lie on a line, their order. `along` picks the coordinates that matter,
    by name or counted from 0. `judged` is true for the states to look at: leave out those near the
    edge of a truncation. Of these, only those that the policy can reach from the start count,
    unless `all_states` is true or no policy reaches two states that have a choice.

    `order` ranks the actions. Without it they rank by the numbers in their names; up to four others
    may rank in any order, and more rank as they are listed. Where an action is several decisions at
    once, `parts` names what each of `model.actions` does about one of them, and that is judged.
    """
    model, solution = solution.model, with_sure_ties(solution)
    board = _board(solution, coordinates, along, judged, coordinate_names, parts)
    if all_states or solution.policy_by_step is not None:
        return _judge(board, order)[0]
    # Nothing follows a state at which the costs stop.
    goes_on = ~solution._ends[model.choice_state]
    inside = reached(model, solution.is_optimal & goes_on)
    has_choice = np.diff(model.first_choice) > 1
    if has_choice[inside].sum() < 2 and has_choice[reached(model, goes_on)].sum() < 2:
        return _judge(board, order)[0]
    # How ties are settled decides what is reached, so the states narrow to the policy's own.
    for _ in range(_MOST_NARROWINGS):
        leaves = inside[model.choice_state] & goes_on & may_enter(model, ~inside)
        narrowed = replace(board, allowed=board.allowed & ~leaves, judged=board.judged & inside)
        structure, choices = _judge(narrowed, order)
        if solution.measures or narrowed.allowed.sum() == len(inside):
            break
        is_taken = np.zeros(len(model.costs), dtype=np.bool_)
        is_taken[choices] = True
        earlier, inside = inside, reached(model, is_taken & goes_on)
        if np.array_equal(earlier, inside):
            break
    return structure


def _board(
    solution: Solution,
    coordinates: ArrayLike | None,
    along: Sequence[int | str] | None,
    judged: ArrayLike | None,
    coordinate_names: Sequence[str],
    parts: Sequence[Hashable] | None,
) -> Board:
    model = solution.model
    points, numeric = points_of(model, coordinates)
    if coordinates is None:
        coordinate_names = coordinate_names or model.coordinate_names
    names = names_of(coordinate_names, points.shape[1])
    is_judged = ~solution._ends
    if judged is not None:
        if np.shape(judged) != is_judged.shape:
            raise InputError(f"judged has shape {np.shape(judged)}. Give a flag for each state.")
        is_judged &= np.asarray(judged, dtype=np.bool_)
    parts = model.actions if parts is None else parts
    if len(parts) != len(model.actions):
        raise InputError(f"parts has {len(parts)} names. Give one for each of the model's actions.")
    options: dict[Hashable, int] = {}
    option = np.array([options.setdefault(part, len(options)) for part in parts])
    board = Board(
        model,
        points,
        names,
        axes_of(numeric if along is None else along, names),
        list(options),
        option[model.choice_action],
        solution.is_optimal,
        is_judged,
    )
    is_on_lines = (len(board.pairs(axis)[0]) for axis in range(points.shape[1]))
    if coordinates is None and along is None and board.is_free.sum() > 1 and not any(is_on_lines):
        return replace(board, points=listed_order(model), names=names_of((), 1), axes=[0])
    return board


def _judge(board: Board, order: Sequence[Hashable] | None) -> tuple[Structure, Ints]:
    """The verdict on the states that the board judges, and its policy's choices."""
    attempt, monotone_along = most_monotone(board, rankings(board.options, order))
    found: Found | None = (
        stock_rule(board, attempt.choices)
        or mode_rule(board, attempt.choices)
        or priority_rule(board, attempt.choices)
        or (own_curves(board, attempt.choices) if attempt.count else monotone_rule(board, attempt))
    )
    model, choices = board.model, found.choices if found else attempt.choices
    taken = board.option[choices]

    def listed(axis: int, marked: Bools) -> list[Switch]:
        return [
            Switch(
                axis,
                model.state(before),
                board.options[taken[before]],
                model.state(after),
                board.options[taken[after]],
            )
            for before, after in np.transpose(board.pairs(axis))[marked]
        ]

    switches: list[Switch] = []
    breaks: list[Switch] = []
    for axis in reversed(board.axes):
        before, after = board.pairs(axis)
        switches = switches or listed(axis, taken[before] != taken[after])
        if found is None:
            later = after if attempt.senses[axis] > 0 else before
            breaks += listed(axis, attempt.clashes[later] == axis)
    used = board.used(choices)
    structure = Structure(
        not attempt.count,
        monotone_along,
        switches,
        breaks,
        [model.state(state) for state in np.flatnonzero(board.is_tied)],
        model.choice_action[choices],
        found.rule if found else None,
        [board.options[option] for option in used[np.argsort(attempt.ranks[used])]],
        board.judged,
    )
    return structure, choices
