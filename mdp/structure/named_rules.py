"""Rules with a name of their own, recognised however the actions are encoded."""

import numpy as np

from mdp.model.reach import may_enter
from mdp.structure.board import Board, Found, Rule, plain
from mdp.structure.ranks import amounts_of
from queueing.numerics.arrays import Bools, Floats, Ints

_MOST_TIED_LEVELS = 8
_MOST_PRIORITIES = 16


def stock_rule(board: Board, choices: Ints) -> Found | None:
    """Order up to S at s or below (Scarf 1960). An action is a quantity, or the level to reach."""
    amounts = amounts_of(board.options)
    if board.points.shape[1] > 1 or np.isnan(amounts).sum() > 1 or not board.is_free.any():
        return None
    stock, amount = board.points[:, 0], amounts[board.option]
    before = stock[board.model.choice_state]
    lowest = np.flatnonzero(board.judged)[stock[board.judged].argmin()]
    for is_quantity in (True, False):
        after = np.where(np.isnan(amount), before, amount + before * is_quantity)
        holds = after == before if is_quantity else after <= before
        must_order = board.judged & ~board.having(holds)
        if not must_order.any():
            continue
        reorder = stock[must_order].max()
        orders = board.judged & (stock <= reorder)
        levels = after[board.allowed & (board.model.choice_state == lowest) & (after > reorder)]
        for level in np.sort(levels)[:_MOST_TIED_LEVELS]:
            if not board.having(after == level)[orders].all():
                continue
            chosen = board.preferring(np.where(before <= reorder, after == level, holds), choices)
            alike = chosen[orders | (board.judged & (stock == level))]
            if _lead_alike(board, alike) or (is_quantity and orders.sum() > 2):
                skips = (board.judged & (stock > reorder) & (stock < level)).any()
                return Found(_stock_words(plain(reorder), plain(level), bool(skips)), chosen)
    return None


def _lead_alike(board: Board, choices: Ints) -> bool:
    """Whether these choices, two or more, have the same transitions."""
    rows = board.model.transitions
    differences = rows[choices[1:]] - rows[choices[:-1]]
    return len(choices) > 1 and bool(np.abs(differences.data).max(initial=0) < 1e-9)


def _stock_words(reorder: float, level: float, skips: bool) -> Rule:
    if not skips:
        return Rule("base-stock", f"a base-stock rule: order up to {level}", {"S": level})
    return Rule(
        "s-S",
        f"an (s, S) rule with s = {reorder} and S = {level}: at {reorder} or below, order up to "
        f"{level}, and otherwise order nothing",
        {"s": reorder, "S": level},
    )


def mode_rule(board: Board, choices: Ints) -> Found | None:
    """Leave one of two modes at a high level, and return at a low one (Yadin and Naor 1963)."""
    if board.points.shape[1] != 2:
        return None
    for axis in board.axes:
        level, mode = board.points[:, axis], board.points[:, 1 - axis]
        modes = np.unique(mode[board.judged])
        for resting in modes if len(modes) == 2 else ():
            if rule := _between_modes(board, choices, level, mode == resting, board.names[axis]):
                return Found(rule, choices)
    return None


def _between_modes(
    board: Board, choices: Ints, level: Floats, rests: Bools, name: str
) -> Rule | None:
    model = board.model
    to_rest, to_work = may_enter(model, rests), may_enter(model, ~rests)
    flips = np.where(rests, to_work[choices], to_rest[choices])
    groups = [board.judged & side & how for side in (rests, ~rests) for how in (~flips, flips)]
    if not all(group.any() for group in groups):
        return None
    if any(len(np.unique(board.option[choices[group & board.is_free]])) > 1 for group in groups):
        return None
    waits, starts, works, stops = (np.flatnonzero(group) for group in groups)
    start, stop = starts[level[starts].argmin()], stops[level[stops].argmax()]
    could_wait = not to_work[model.first_choice[start] : model.first_choice[start + 1]].all()
    if not could_wait or level[waits].max() >= level[start] or level[works].min() <= level[stop]:
        return None
    high, low = level[start], level[stop]
    if to_work[choices[stop]] and not board.is_free[stop]:  # it stops by itself, on the way down
        targets = model.transitions[[choices[stop]]].indices
        low = level[targets[rests[targets]]].min()
    if low >= high:
        return None
    action = board.options[board.option[choices[start]]]
    begins = f'choose "{action}" once {name} reaches {plain(high)}, in state {model.state(start)}'
    ends = f"change back when it is down to {plain(low)}"
    if low <= level.min():
        text = f"an N-policy with N = {plain(high)}: {begins}, and {ends}"
        return Rule("N-policy", text, {"N": plain(high)})
    text = f"a hysteresis rule: {begins}, and {ends}"
    return Rule("hysteresis", text, {"up": plain(high), "down": plain(low)})


def priority_rule(board: Board, choices: Ints) -> Found | None:
    """Each option has a queue of its own, and is taken if that is the first that is not empty."""
    if len(board.axes) < 2 or len(board.options) > _MOST_PRIORITIES:
        return None
    model = board.model
    may_take = {k: board.having(board.option == k) for k in range(len(board.options))}
    waiting = {axis: board.points[:, axis] > 0 for axis in board.axes}
    left, order, queues = board.judged.copy(), [], []
    while firsts := [
        (np.count_nonzero(left & present & board.is_free), -option, axis)
        for option, optimal in may_take.items()
        for axis, present in waiting.items()
        if (left & present).any() and optimal[left & present].all()
        if _shortens(board, option, axis)
    ]:
        _, negated, axis = max(firsts)
        served = left & waiting.pop(axis)
        choices = board.preferring((board.option == -negated) & served[model.choice_state], choices)
        left &= ~served
        del may_take[-negated]
        order.append(board.options[-negated])
        queues.append(board.names[axis])
    rest = left & board.is_free
    idle = [k for k in range(len(board.options)) if board.having(board.option == k)[rest].all()]
    if len(order) < 2 or not idle:
        return None
    choices = board.preferring((board.option == idle[0]) & rest[model.choice_state], choices)
    steps = ", or else ".join(f"{a} if {q} > 0" for a, q in zip(order, queues, strict=True))
    parameters = {"order": order, "coordinates": queues}
    return Found(Rule("priority", f"a priority rule: {steps}", parameters), choices)


def _shortens(board: Board, option: int, axis: int) -> bool:
    """Whether the option somewhere brings this coordinate down faster than another does."""
    model, level = board.model, board.points[:, axis]
    moves = model.transitions.tocoo()
    falls = moves.data * (level[moves.col] < level[model.choice_state[moves.row]])
    rates = np.bincount(moves.row, falls, len(model.costs))
    slowest = np.minimum.reduceat(rates, model.first_choice[:-1])[model.choice_state]
    return bool((rates > slowest)[board.option == option].any())
