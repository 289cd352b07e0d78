"""Seeded networks that mix every feature: a chain of random blocks, for up to three classes."""

import numpy as np

from networks import ClassKeys, NodeKeys, RetryKeys, from_keys
from queueing.distributions import Deterministic, Exponential, Gamma, Uniform
from queueing.schedules import Schedule


def mixed_network(seed, horizon=None, ties=True):  # noqa: C901 (a function for each block)
    rng = np.random.default_rng(seed)
    nodes = {}

    def pick(*options):
        return options[rng.integers(len(options))]

    def law(mean):
        steady = Deterministic(mean) if ties else Gamma(mean, 9)
        return pick(Exponential(mean), Gamma(mean, 0.5), steady, Uniform(0, 2 * mean))

    def add(**keys):
        nodes[name := f"n{len(nodes)}"] = NodeKeys(**keys)
        return name

    def waiting(overflow):
        keys = {"within": pick(None, 0.2), "patience": pick(None, None, law(1.0))}
        keys |= pick({}, {"room": 4}, {"room": 3, "when_full": {"to": overflow}})
        return keys | {"retry": pick(None, RetryKeys(times=2, after=pick(0, law(0.5))))}

    def station(to):
        cycle = Schedule(1.5, [2, 0, 3], repeat=True)
        speed = pick(
            {"service": law(0.2)},
            {"service_rate": [4, 6, 5]},
            {"service": law(0.1), "classes": {"b": NodeKeys(service=law(0.3))}},
        )
        return add(
            servers=pick(1, 2, "unlimited", cycle),
            discipline=pick("fcfs", "priority", "preemptive", "processor-sharing"),
            to=to,
            delays=pick(None, {to: 0.3}),
            **speed,
            **waiting(to),
        )

    def blocking(to):
        last = add(service=law(0.25), room=1, when_full="block", to=to)
        middle = add(service=law(0.3), servers=2, room=3, when_full="block", to=last)
        discipline = pick("fcfs", "preemptive", "processor-sharing")
        return add(service=law(0.2), servers=2, room=8, discipline=discipline, to=middle)

    def fork(to):
        policy = pick({}, {"sample": 2}, {"policy": "random"}, {"policy": "round-robin"})
        three = {"links": [to] * 3, "service": law(0.4), **policy, **waiting(to)}
        two = pick({"queues": "shared", "bias": pick(-2.5, 0.5)}, {"policy": "least-work"})
        return add(**pick(three, {"links": [to] * 2, "service_rates": [3, 4], **two}))

    def balancer(to):
        targets = [station(to) for _ in range(pick(2, 3))]
        return add(choose=targets, policy=pick("jsq", "random", "round-robin"))

    def split(to):
        join = add(to=to)
        return add(split=[block(join, nested=True) for _ in range(2)], join=join)

    def pool(to):
        end = add(to=to)
        inner = block(end, nested=True)
        return add(pool=3, until=end, to=inner, discipline=pick("fcfs", "priority"), **waiting(end))

    def block(to, nested=False):
        return pick(station, blocking, fork, balancer, *(() if nested else (split, pool)))(to)

    has_users = bool(rng.integers(2))
    classes = {"a": ClassKeys(priority=2), "b": ClassKeys(priority=1)}
    ends = {"a": NodeKeys(becomes={"b": 0.3})}
    if has_users:
        classes["c"], ends["c"] = ClassKeys(population=3, start="think"), NodeKeys(to="think")
    first = add(service=law(0.1), classes=ends)
    for _ in range(3):
        first = block(first)
    rate = pick(0.8, Schedule(2, [1.5, 0, 0.9], repeat=True))
    sources = {"a": NodeKeys(arrival_rate=rate), "b": NodeKeys(interarrival=law(2.0))}
    add(service=law(0.1), servers="unlimited", classes=sources, to=first)
    if has_users:
        nodes["think"] = NodeKeys(service=law(5.0), servers="unlimited", to=first)
    return from_keys(nodes, classes=classes, horizon=horizon)
