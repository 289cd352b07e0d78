"""Slow, exact answers in rational arithmetic, and strategies for traces that are full of ties."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from mpr import Server, Trace

ARRIVALS = [0, 0.2, 0.5, 0.6, 3.0, 3.1]
WORK = [1, 2, 0.5, 1, 1.5, 0.25]


def exact_finishes(arrivals, work, server):
    """Serve each job in turn, counting the queue afresh at every change of speed."""
    arrivals, work = [Fraction(str(a)) for a in arrivals], [Fraction(str(w)) for w in work]
    speeds = [Fraction(str(speed)) for speed in server.levels(len(work)).tolist()]
    now, finishes = arrivals[0], []
    for job, left in enumerate(work):
        now = max(now, arrivals[job])
        while left:
            speed = speeds[sum(arrival <= now for arrival in arrivals[job + 1 :])]
            spell = left / speed
            if server.changes == "continuously":
                spell = min([spell, *(arrival - now for arrival in arrivals if arrival > now)])
            now, left = now + spell, left - spell * speed
        finishes.append(float(now))
    return np.array(finishes)


def poisson_trace(jobs, load, seed=0):
    generator = np.random.default_rng(seed)
    return Trace(np.cumsum(generator.exponential(1 / load, jobs)), generator.exponential(1, jobs))


@st.composite
def tied_jobs(draw, most=25):
    """Arrivals and work in tenths, so that ties are common and doubles cannot hold them."""
    tenths = st.sampled_from([0, 0, 1, 2, 3, 5, 10, 20])
    jobs = draw(st.lists(st.tuples(tenths, tenths), min_size=1, max_size=most))
    gaps, work = np.array(jobs).T
    return (np.cumsum(gaps) / 10).tolist(), (work / 10).tolist()


@st.composite
def servers(draw):
    table = draw(st.lists(st.sampled_from([0.5, 1, 1.5, 2, 4]), min_size=1, max_size=6))
    changes = draw(st.sampled_from(["continuously", "at-start"]))
    shape = draw(st.sampled_from(["irregular", "rising", "falling", "stepped"]))
    if shape == "stepped":
        return Server(table[0], step=table[-1], changes=changes)
    if shape != "irregular":
        table = sorted(table, reverse=shape == "falling")
    return Server(table, changes=changes)
