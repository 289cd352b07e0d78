"""Reads how a fork or a dispatcher picks among its targets."""

import math
from collections.abc import Mapping
from typing import Any

from networks.model.policies import Chance, InTurn, LeastWork, Policy, policy_of, shortest
from networks.reading.keys import POLICY_KEYS, PolicyName
from networks.reading.routes import listed
from queueing import InputError, require
from queueing.fork.model import MAX_BIAS, Fork

_ONLY_WITH = {
    "share": ("random",),
    "shares": ("random",),
    "turns": ("round-robin",),
    "biases": ("jsq", "least-work"),
    "sample": ("jsq",),
}
_FOR_TWO = {"bias": "biases", "share": "shares", "turns": 'shares with policy = "random"'}


def read_policy(keys: Mapping[str, Any], count: int, *, is_fork: bool) -> Policy:
    given = {key: keys[key] for key in POLICY_KEYS if key in keys}
    name = require.choice("policy", given.get("policy", "jsq"), PolicyName)
    for key in given.keys() & _ONLY_WITH.keys():
        if name not in _ONLY_WITH[key]:
            raise InputError(
                f'{key} applies only with policy = "{_ONLY_WITH[key][0]}". Set that, or drop it.'
            )
    general = [key for key in ("biases", "shares", "sample") if key in given]
    of_two = [key for key in _FOR_TWO if key in given]
    if count == 2 and not general and (is_fork or of_two):
        return policy_of(Fork((1.0, 1.0), **given))
    if of_two:
        reason = f"cannot stand beside {general[0]}" if general else "is for two targets"
        raise InputError(f"{of_two[0]} {reason}. Give {_FOR_TWO[of_two[0]]} in its place.")
    if given.get("queues", "separate") != "separate":
        raise InputError("only two links, set by `bias`, can share a queue. Drop `queues`.")
    if name == "round-robin":
        return InTurn((1,) * count)
    if name == "random":
        return Chance(_shares(given.get("shares", [1 / count] * count), count))
    biases = listed("biases", given.get("biases", [0.0] * count), count, "one for each target")
    biases = tuple(require.finite("biases", bias) for bias in biases)
    if max(biases) - min(biases) >= MAX_BIAS:
        raise InputError(f"biases lie too far apart: keep them within {MAX_BIAS:,} of each other.")
    if name == "least-work":
        return LeastWork(tuple(bias - biases[-1] for bias in biases))
    sample = require.whole("sample", given.get("sample", count), least=1)
    if sample > count:
        raise InputError(f"sample is {sample}, of only {count} targets. Give at most {count}.")
    return shortest(biases, sample)


def _shares(given: Any, count: int) -> tuple[float, ...]:
    given = listed("shares", given, count, "one for each target")
    shares = [require.probability("shares", share) for share in given]
    if abs((total := math.fsum(shares)) - 1) > 1e-9 * count:
        raise InputError(f"shares sum to {total:.10g}. Make them sum to 1.")
    return (shares[0], 1 - shares[0]) if count == 2 else tuple(share / total for share in shares)
