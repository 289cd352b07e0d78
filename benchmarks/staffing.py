"""Staffing and buffers: `python -m benchmarks.staffing [month|shifts|large|lines|azure FILE]`."""

import sys

import numpy as np

import mpr
from benchmarks.measure import print_table, timed
from benchmarks.plans import azure
from mpr.pool.recursion import waits
from mpr.pool.steps import Steps

DAY = 86_400
SHIFTS = [mpr.Shift(16, 8), mpr.Shift(8, 4.4)]


def month(calls: int) -> mpr.Trace:
    """Thirty days with two peaks each, whose volume varies by 10%. A call lasts four minutes."""
    rng, hours = np.random.default_rng(0), np.arange(48) / 2
    shape = 0.05 + np.exp(-(((hours - 10.5) / 2) ** 2)) + 0.8 * np.exp(-(((hours - 15) / 2.5) ** 2))
    weights = (rng.gamma(100, 0.01, (30, 1)) * shape).ravel()
    periods = rng.choice(len(weights), calls, p=weights / weights.sum())
    arrivals = np.sort((periods + rng.random(calls)) * 1800)
    return mpr.Trace(arrivals, rng.lognormal(np.log(240) - 0.32, 0.8, calls))


def on_azure(path: str) -> None:
    trace, rows = azure(path), []
    for name, keys in {
        "the defaults": {},
        "no target for each period": {"period_service_level": 0},
        "that, and `min_servers = 0`": {"period_service_level": 0, "min_servers": 0},
    }.items():
        plan = mpr.staff(trace, period=300, within=5, service_level=0.9, speed=25, **keys)
        worst = np.nanmin(plan.period_service_levels)
        rows.append([name, plan.server_periods, plan.cost_bounds[0], plan.service_level, worst])
    print_table(["plan", "server-periods", "lower bound", "service level", "worst period"], rows)
    print(plan.erlang_c, end="\n\n")


def on_a_month(name: str, calls: int, **keys) -> list:
    trace = month(calls)
    run = timed(lambda: mpr.staff(trace, period=1800, within=20, service_level=0.8, **keys), 1)
    plan = run.result
    steps = Steps.periodic(1800, plan.servers, repeat="cycle" in keys)
    replay = timed(lambda: waits(trace.arrivals, trace.work, steps), 20)
    costs = (f"{cost:g}" for cost in (plan.cost, plan.cost_bounds[0], plan.erlang_c.cost))
    unseen = plan.held_out.service_level if plan.held_out else "-"
    return [
        name,
        calls,
        *costs,
        unseen,
        run.cpu_seconds,
        round(run.cpu_seconds / replay.cpu_seconds),
    ]


def on_a_line(stages: int, jobs: int, throughput: float) -> list:
    work = np.random.default_rng(stages).exponential(size=(jobs, stages))
    target = {"throughput": throughput, "time_limit": 15}
    run = timed(lambda: mpr.size_buffers(np.zeros(jobs), work, **target), 1)
    return [stages, jobs, throughput, *run.result.total_bounds[::-1], run.cpu_seconds]


def main(part: str = "month", path: str = "") -> None:
    mpr.staff(month(100), period=DAY, within=20, service_level=0.8)
    header = ["plan", "calls", "cost", "lower bound", "Erlang C", "held out", "seconds", "replays"]
    if part == "azure":
        on_azure(path)
    elif part == "month":
        cases = {
            "1,440 periods": {},
            "a daily cycle": {"cycle": DAY},
            "a weekly cycle": {"cycle": 7 * DAY},
        }
        print_table(header, [on_a_month(name, 30_000, **keys) for name, keys in cases.items()])
    elif part == "shifts":
        keys = {"cycle": DAY, "shifts": SHIFTS, "hold_out": False}
        print_table(header, [on_a_month("a daily cycle, shifts", 30_000, **keys)])
    elif part == "large":
        print_table(header, [on_a_month("a daily cycle", 300_000, cycle=DAY, hold_out=False)])
    else:
        on_a_line(2, 10, 0.1)
        lines = [(5, 10_000, 0.85), (7, 5000, 0.75), (10, 2000, 0.7)]
        header = ["stages", "jobs", "throughput", "places", "lower bound", "seconds"]
        print_table(header, [on_a_line(*line) for line in lines])


if __name__ == "__main__":
    main(*sys.argv[1:])
