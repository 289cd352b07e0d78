"""Several servers in exact fractions, written straight from the rules and with no heap."""

import math
from fractions import Fraction

import numpy as np

from mpr import Trace


def random_trace(jobs, seed=0, rate=2.6):
    draw = np.random.default_rng(seed).exponential
    return Trace(np.cumsum(draw(1 / rate, jobs)), draw(1, jobs))


def exact_pool(  # noqa: C901
    arrivals,
    work,
    servers=(1,),
    *,
    period=1,
    repeat=False,
    speed=lambda waiting: 1,
    at_start=False,
    room=math.inf,
    work_room=math.inf,
    patience=None,
    scaler=None,
):
    """Each job's wait (NaN if lost, infinite if never served), and its finish or None."""
    arrivals, work = [Fraction(a) for a in arrivals], [Fraction(w) for w in work]
    count, period = len(arrivals), Fraction(period)
    quits = [a + Fraction(p) for a, p in zip(arrivals, patience, strict=True)] if patience else None
    wait, finish = [math.inf] * count, [None] * count
    line, left, fixed, coming, now = [], {}, {}, 0, arrivals[0]

    hired, look, changed = [(-math.inf, scaler.least if scaler else 0)], now, -math.inf

    def level():
        if scaler:  # the ready ones have been hired throughout the last start_up
            then = [count for time, count in hired if time <= now - Fraction(scaler.start_up)]
            return min(count for _, count in hired[len(then) - 1 :])
        place = max(now // period, 0)
        return servers[place % len(servers) if repeat else min(place, len(servers) - 1)]

    def settle():
        while True:
            for job in [job for job, rest in left.items() if rest == 0]:
                finish[job] = float(now)
                del left[job]
            if not line or len(left) >= level():
                break
            job = line.pop(0)
            wait[job], left[job] = float(now - arrivals[job]), work[job]
        line[:] = [job for job in line if not quits or quits[job] > now]

    while True:
        settle()
        while coming < count and arrivals[coming] == now:
            backlog = sum(left.values()) + sum(work[job] for job in line) + work[coming]
            if len(left) + len(line) < room and backlog <= work_room:
                line.append(coming)
            else:
                wait[coming] = math.nan
            coming += 1
            settle()
        if scaler and now == look:
            asked = math.ceil((len(left) + len(line)) / Fraction(scaler.per_server))
            wanted, look = min(max(asked, scaler.least), scaler.most), look + Fraction(scaler.every)
            cooled = now >= changed + Fraction(scaler.cool_down)
            if wanted > hired[-1][1] or (wanted < hired[-1][1] and cooled):
                hired.append((now, wanted))
                changed = now
            settle()
        for job in left:
            if not at_start or job not in fixed:
                fixed[job] = Fraction(speed(len(line)))
        events = [now + rest / fixed[job] for job, rest in left.items()]
        events += arrivals[coming : coming + 1] + [quits[job] for job in line if quits]
        if scaler and (events or line):
            ready = [time + Fraction(scaler.start_up) for time, _ in hired[1:]]
            events += [look, *(time for time in ready if time > now)]
        elif line and (repeat or now < period * len(servers)):
            events.append((now // period + 1) * period)
        if not events:
            return wait, finish
        for job in left:
            left[job] -= fixed[job] * (min(events) - now)
        now = min(events)
