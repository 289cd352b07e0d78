"""Thresholds and switching curves, with their numbers."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from mdp.structure.board import Board, Found, Rule, plain
from mdp.structure.monotone import Attempt
from queueing.numerics.arrays import Floats, Ints

_MOST_TOLD = 4  # switches, or lines of a curve
_MOST_OPTIONS = 16


def monotone_rule(board: Board, attempt: Attempt) -> Found:
    """The simplest account of a policy that is known to be monotone."""
    choices, taken = attempt.choices, board.option[attempt.choices]
    used = board.used(choices)
    if len(used) == 1:
        name = board.options[used[0]]
        text = f"trivially a threshold: given a choice, it always takes {name}"
        return Found(Rule("constant", text, {"action": name}), choices)
    switches = {axis: _switches(board, taken, axis) for axis in board.axes}
    if not any(len(before) for before, _ in switches.values()):
        text = "trivially a threshold: given a choice, it never switches"
        if board.points.shape[1] > 1:
            which = "one coordinate" if len(board.axes) > 1 else board.names[board.axes[0]]
            text += f" between states that differ in {which} alone"
        return Found(Rule("constant", text, {"action": None}), choices)
    if board.points.shape[1] == 1:
        return Found(_on_one_line(board, taken, *switches[0]), choices)
    if len(used) <= _MOST_OPTIONS:
        ranked = used[np.argsort(attempt.ranks[used])]
        for name, level in _sums(board):
            if found := _in_one_sum(board, choices, ranked, name, level):
                return found
    # The curve is told along the coordinate that crosses it on the most lines.
    axis = max(reversed(board.axes), key=lambda axis: len(switches[axis][0]))
    return Found(_curve(board, taken, axis, *switches[axis]), choices)


def _switches(board: Board, taken: Ints, axis: int) -> tuple[Ints, Ints]:
    before, after = board.pairs(axis)
    differ = taken[before] != taken[after]
    return before[differ], after[differ]


def _steps(actions: Sequence[object], last: str, firsts: Sequence[str]) -> str:
    steps = [f"{actions[0]} up to {last}"]
    steps += [f"{action} from {first}" for action, first in zip(actions[1:], firsts, strict=True)]
    return ", ".join(steps[: _MOST_TOLD + 1]) + (", and so on" if firsts[_MOST_TOLD:] else "")


def _on_one_line(board: Board, taken: Ints, before: Ints, after: Ints) -> Rule:
    actions = [board.options[option] for option in taken[[before[0], *after]]]
    last, *firsts = (f"state {board.model.state(state)}" for state in (before[0], *after))
    levels = [plain(level) for level in board.points[after, 0]]
    parameters = {"along": board.names[0], "actions": actions, "from": levels}
    return Rule("threshold", f"a threshold: {_steps(actions, last, firsts)}", parameters)


def _sums(board: Board) -> Iterator[tuple[str, Floats]]:
    """Each coordinate, their total, and the sum and the difference of each two."""
    points, names, axes = board.points, board.names, list(board.axes)
    yield from ((names[axis], points[:, axis]) for axis in axes)
    if len(axes) > 2:
        yield " + ".join(names[axis] for axis in axes), points[:, axes].sum(axis=1)
    for first, second in combinations(axes, 2):
        yield f"{names[first]} + {names[second]}", points[:, first] + points[:, second]
        yield f"{names[second]} - {names[first]}", points[:, second] - points[:, first]


def _in_one_sum(board: Board, choices: Ints, ranked: Ints, name: str, sums: Floats) -> Found | None:
    """A policy that looks at this sum alone, and goes through the ranked options as it grows."""
    levels, place = np.unique(sums[board.is_free], return_inverse=True)
    misses = [~board.having(board.option == option)[board.is_free] for option in ranked]
    fits = np.array([np.bincount(place, missed) == 0 for missed in misses])
    if not fits.any(axis=0).all():
        return None
    for sense in (1, -1):
        by_level, start = np.empty(len(levels), dtype=np.int64), 0
        for option, fit in zip(ranked[::sense], fits[::sense], strict=True):
            end = start + int(np.append(fit[start:], False).argmin())
            by_level[start:end], start = option, end
        if start == len(levels) and by_level[0] != by_level[-1]:
            break
    else:
        return None
    wanted = np.full(len(sums), -1)
    wanted[board.is_free] = by_level[place]
    chosen = board.preferring(board.option == wanted[board.model.choice_state], choices)
    starts = np.flatnonzero(np.diff(by_level)) + 1
    actions = [board.options[option] for option in by_level[[0, *starts]]]
    firsts = [plain(level) for level in levels[starts]]
    steps = _steps(actions, str(plain(levels[starts[0] - 1])), list(map(str, firsts)))
    parameters = {"along": name, "actions": actions, "from": firsts}
    return Found(Rule("threshold", f"a threshold in {name}: {steps}", parameters), chosen)


def _curve(board: Board, taken: Ints, axis: int, before: Ints, after: Ints) -> Rule:
    name, state = board.names[axis], board.model.state
    told = [f"{board.options[taken[s]]} from state {state(s)}" for s in after[:_MOST_TOLD]]
    steps = ", ".join(told)
    if (taken[after] == taken[after[0]]).all():
        places = ", ".join(str(state(s)) for s in after[:_MOST_TOLD])
        first, second = (board.options[taken[ends[0]]] for ends in (before, after))
        steps = f"{first} gives way to {second} at {places}"
    steps += f", and so on to {state(after[-1])}" if len(after) > _MOST_TOLD else ""
    if len(board.axes) > 1:
        kind, text = "switching-curve", f"a monotone switching curve: as {name} grows, {steps}"
    else:
        kind, text = "threshold-by-line", f"a threshold along {name}: {steps}"
    return Rule(kind, text, {"along": name})


def own_curves(board: Board, choices: Ints) -> Found | None:
    """Three options or more, each taken on one side of a curve of its own, as in routing."""
    used = board.used(choices)
    if not 3 <= len(used) <= 2 * len(board.axes):
        return None
    from scipy.optimize import linear_sum_assignment

    sides = [(axis, sense) for sense in (1, -1) for axis in board.axes]
    for chosen in (board.first_allowed, choices):  # the first settles all ties in one way
        used, taken = board.used(chosen), board.option[chosen]
        # An action's own queue is the one that must be short, so that side counts for more.
        scores = np.zeros((len(used), len(sides)))
        for side, (axis, sense) in enumerate(sides):
            ending, beginning = (
                np.bincount(taken[states], minlength=len(board.options))[used]
                for states in _switches(board, taken, axis)[::sense]
            )
            scores[:, side] = np.where(beginning > 0, 0, ending * (1e6 if sense > 0 else 1))
        rows, columns = linear_sum_assignment(np.where(scores > 0, 1e15 + scores, 0), maximize=True)
        if len(rows) == len(used) and scores[rows, columns].all():
            own = {board.options[k]: sides[side] for k, side in zip(used, columns, strict=True)}
            steps = ", ".join(
                f"{action} while {board.names[axis]} is {'low' if sense > 0 else 'high'} enough"
                for action, (axis, sense) in own.items()
            )
            text = f"a switching curve for each action: {steps}, for given other coordinates"
            along = {str(action): board.names[axis] for action, (axis, _) in own.items()}
            return Found(Rule("switching-curves", text, {"along": along}), chosen)
    return None
