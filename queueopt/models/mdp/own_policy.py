"""The user's own rule: what it costs, and what it loses against the optimum."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import mdp
from mdp import Solution
from mdp.solvers.absorption import EndlessError
from queueing import InputError
from queueopt.answer import Answer, number
from queueopt.datafile import DataFile
from queueopt.models.common.bounds_text import between, percent, pinned
from queueopt.models.mdp import Instance
from queueopt.models.mdp.from_python import Given
from queueopt.models.mdp.reading import Reading
from queueopt.tables import Wanted, read_table

_SLACK = 1e-8  # relative: by which a policy may pass a limit


def read_policy(given: DataFile | Mapping[str, str], reading: Reading) -> Any:
    """The policy as `mdp.evaluate` takes it."""
    if isinstance(given, Given):
        return given.thing
    if isinstance(given, Mapping):
        rows = [(state, action, 1.0) for state, action in given.items()]
    else:
        cells = read_table(given).select(
            Wanted("state", ("state",), position=1, key="the heading state"),
            Wanted(
                "action", ("action", "decision", "policy"), position=2, key="the heading action"
            ),
            Wanted("probability", ("probability", "prob", "p"), required=False, position=3),
        )
        shares = cells.numbers("probability") if "probability" in cells else [1.0] * len(cells)
        rows = list(zip(cells.labels("state"), cells.labels("action"), shares, strict=True))
        reading.notes.extend(cells.notes)
        reading.warnings.extend(cells.warnings)
    actions = {name: reading.action("policy", name) for name in {row[1] for row in rows}}
    policy: dict[Hashable, dict[Hashable, float]] = defaultdict(dict)
    for state, action, share in rows:
        mix = policy[reading.state("policy", state)]
        if mix.setdefault(actions[action], share) != share:
            raise InputError(f'policy has two rows for "{action}" in state "{state}". Keep one.')
    return policy


def with_own_policy(
    answer: Answer, instance: Instance, optimum: Solution, policy: Any, criterion: Mapping[str, Any]
) -> Answer:
    model = optimum.model
    key = f"own_{model._noun}"
    try:
        own = mdp.evaluate(model, policy, **criterion)
    except EndlessError:
        return replace(
            answer,
            headline=f"{answer.headline} Your policy may never reach an end, so it has no total.",
            values={**answer.values, key: None, "loss": None},
            refuted=True,
        )
    bounds, loss = model._stated_bounds(own.cost_bounds), optimum.loss(own)
    refuted = optimum.refutes(own)
    verdict = f"Your policy gives {pinned(bounds)}, and so is not optimal"
    if breach := _breach(instance, optimum, policy, criterion):
        verdict, loss, refuted = f"Your policy gives {pinned(bounds)}, but {breach}", None, True
    elif not refuted:
        verdict = "Your policy ties with the optimum"
    elif loss is not None:
        verdict = f"Your policy gives {pinned(bounds)}, and so loses {percent(loss)}"
    return replace(
        answer,
        headline=f"{answer.headline} {verdict}.",
        values={**answer.values, key: sum(bounds) / 2, "loss": loss},
        checks=[
            *answer.checks,
            f"Your policy's {model._noun} is {between(bounds)}, by its own Markov chain.",
        ],
        refuted=refuted,
    )


def _breach(
    instance: Instance, optimum: Solution, policy: Any, criterion: Mapping[str, Any]
) -> str | None:
    """The first limit that the policy does not keep, in words."""
    model = optimum.model
    for sign, levels in ((1, instance.at_most), (-1, instance.at_least)):
        for name, level in levels.items():
            measured = replace(model, costs=model.measures[name], maximise=False)
            amount = mdp.evaluate(measured, policy, **criterion).cost
            if sign * (amount - level) > _SLACK * max(abs(level), abs(amount)):
                return f"it breaks the limit on {name}, at {number(amount)}"
    return None
