"""Cases of the models of a trace."""

from tests.key_effects import Case, Refused, law, under
from tests.key_effects.files import ARRIVALS, FILES, WORK, trace_cases

JOBS = {"arrivals": ARRIVALS, "work": WORK}
OTHER_JOBS = {"arrivals": [2 * time for time in ARRIVALS], "work": WORK[::-1]}
LINE = {"arrivals": ARRIVALS, "work": list(map(list, zip(WORK, WORK[::-1], strict=True)))}
SET_UPS = [
    (
        {"speed.step": 0.5},
        {"servers": 2, "speed.base": 2, "speed.step": 1, "speed_changes": "at-start"}
        | {"room": 2, "room.work": 2, "patience": 0.5},
    ),
    ({"speed.table": [1, 2]}, {"speed.table": [1, 3]}),
    (
        {"servers": {"period": 1, "values": [2, 1]}},
        {"servers.period": 2, "servers.values": [1, 2], "servers.repeat": True},
    ),
    (
        {"autoscale": {"per_server": 1, "every": 0.3}},
        under("autoscale.", {"per_server": 2, "every": 1, "least": 2, "most": 1})
        | under("autoscale.", {"start_up": 0.5, "cool_down": 2}),
    ),
]
SOJOURNS = {"mean_sojourn": 1, "cvar_sojourn": 1, "quantile_sojourn": 1}
WAITS = {"mean_wait": 0.1, "quantile_wait": 0.1, "service_level": 0.9}
DRAWN = {"jobs": 20, "interarrival": law(1)}
OTHER_DRAWS = {"jobs": 21, "seed": 1, "interarrival.mean": 2}
COUNTS = {"counts": "counts.csv", "period": 5, "columns": {"time": "a", "count": "c"}}
PLAN = {"period": 2, "target.deadline": 2}
STAFFING = {"period": 2, "within": 0.2, "target.service_level": 0.7}

FILES |= {
    "quirks.csv": "a,c\n1,1\n# 2,2\n3,\n4,1.5\n",
    "plain.csv": "a,c\n1,1\n2,2\n4,1.5\n",
    "dates.csv": "a,c\n01/02/2024 10:00,1\n02/02/2024 10:00,1\n",
    "spring.csv": "a,c\n2024-03-31 00:00,1\n2024-03-31 04:00,1\n",
    "clock.csv": "a,c\n23:30,1\n00:10,1\n",
    "digits.csv": "a,c\n930,1\n1000,1\n",
    "unserved.csv": "a,s,f\n1,1,3\n2,,\n3,3,4\n",
    "small.lp": "min\n x + y\nst\n c: x + 2 y >= 1\nend\n",
    "other.lp": "min\n x + y\nst\n c: x + 4 y >= 1\nend\n",
}


def reading(file, base, changes):
    named = {"trace": file, "columns": {"arrival": "a", "work": "c"}}
    return Case("sample-path", named | under("read.", base), under("read.", changes))


CASES = [
    Case(
        "sample-path",
        JOBS | {"speed.step": 0.5},
        OTHER_JOBS
        | {"within": 0.5, "by_period": 2, "energy_power": 3, "compare_with": 2}
        | {"formulation": "published", "regimes": "lp-only", "sensitivities": True},
    ),
    Case("sample-path", JOBS | {"by_period": 2}, {"origin": "first-arrival"}),
    *(Case("sample-path", JOBS | base, changes) for base, changes in SET_UPS),
    *(
        Case("sample-path", JOBS | under("compare_with.", base), under("compare_with.", changes))
        for base, changes in SET_UPS
    ),
    Case(
        "sample-path",
        JOBS | {"within": 0.1, "target.mean_sojourn": 2},
        under("target.", SOJOURNS | WAITS | {"max_scale": Refused(0.5)}),
    ),
    Case("sample-path", JOBS | {"target.quantile_sojourn": 1}, {"target.level": 0.5}),
    Case(
        "sample-path",
        JOBS | {"servers": "least", "room": 3, "patience": 0.3, "target.mean_sojourn": 9},
        {"target.abandoned_share": 0},
    ),
    Case(
        "sample-path",
        JOBS | {"room": "least", "target.lost_share": 0.5},
        {"target.lost_share": 0},
    ),
    Case(
        "sample-path",
        JOBS | {"speed": "best", "target.mean_sojourn": 1},
        {"max_speed": Refused(0.5), "energy_power": 3},
    ),
    Case(
        "sample-path",
        {"generate": DRAWN | {"work": law(0.5)}},
        under("generate.", OTHER_DRAWS | {"work.mean": 0.25}) | {"by_period": 2},
    ),
    Case(
        "sample-path",
        {"generate": {"jobs": 20, "arrival_rate": {"period": 5, "values": [0.8, 0.4]}}},
        under("generate.arrival_rate.", {"period": 3, "values": [0.4, 0.8], "repeat": True}),
    ),
    Case(
        "sample-path",
        {"generate.arrival_rate": COUNTS},
        under(
            "generate.arrival_rate.",
            {"counts": "other-counts.csv", "columns.time": Refused("b"), "columns.count": "d"}
            | {"where.e": "x", "read.delimiter": Refused(";")},
        ),
    ),
    *trace_cases("sample-path", {}),
    reading(
        "plain.csv",
        {},
        {"delimiter": Refused(";"), "decimal": Refused(","), "encoding": Refused("utf-16")}
        | {"sheet": 2, "skip_rows": Refused(1), "header": Refused(False)},
    ),
    reading(
        "plain.csv", {"time_unit": "s", "work_unit": "s"}, {"work_unit": "ms", "time_unit": "min"}
    ),
    reading("quirks.csv", {"empty": "skip"}, {"empty": "zero", "comments": Refused(False)}),
    reading("dates.csv", {"day_first": True}, {"day_first": False}),
    reading("spring.csv", {}, {"time_zone": "Europe/Paris"}),
    reading(
        "clock.csv",
        {"short_times": "h:mm", "past_midnight": False},
        {"short_times": "m:ss", "past_midnight": True},
    ),
    reading("digits.csv", {}, {"clock_digits": True}),
    Case(
        "sample-path",
        {"trace": "unserved.csv", "columns": {"arrival": "a", "start": "s", "finish": "f"}},
        {"read.unserved": "skip"},
    ),
    Case(
        "tandem",
        LINE,
        {"arrivals": OTHER_JOBS["arrivals"], "work": LINE["work"][::-1]}
        | {"buffers": 0, "speeds": [1, 2]},
    ),
    Case(
        "tandem",
        LINE | {"buffers": "least", "target.makespan": 99},
        {"target.makespan": Refused(1), "target.throughput": Refused(9)},
    ),
    Case(
        "tandem",
        {"generate": DRAWN | {"work": [law(0.5), law(0.5)]}},
        under("generate.", OTHER_DRAWS | {"work[1].mean": 0.25}) | {"time_limit": Refused(1e-9)},
    ),
    *trace_cases("tandem", {}, work=["c", "d"]),
    Case(
        "plan",
        JOBS | PLAN,
        OTHER_JOBS
        | {"period": 3, "origin": "first-arrival", "target.deadline": 3, "unit": 2, "ramp": 0}
        | {"prices": [3, 1], "min_speed": 2, "max_speed": Refused(0.1), "time_limit": 9},
    ),
    *trace_cases("plan", PLAN | {"period": 7200}),
    Case(
        "staffing",
        JOBS | STAFFING,
        OTHER_JOBS
        | {"work": [9] * 8}
        | {"period": 3, "origin": "first-arrival", "within": 2, "speed": 4, "cycle": 4}
        | {"target.service_level": 1, "target.period_service_level": 1}
        | {"min_servers": 4, "time_limit": 9},
    ),
    Case(
        "staffing",
        JOBS | STAFFING | {"shifts": [{"periods": 2, "cost": 1}]},
        {"shifts[0].periods": 3, "shifts[0].cost": 2, "shifts[0].starts": Refused([0])},
    ),
    *trace_cases("staffing", STAFFING | {"period": 7200, "within": 0, "target.service_level": 1}),
    Case(
        "jitter",
        {"arrivals": ARRIVALS, "buffer": 1},
        OTHER_JOBS | {"work": Refused(WORK), "buffer": 2, "objective": "delay"},
    ),
    Case("jitter", {"arrivals": ARRIVALS, "buffer": 1, "objective": "delay"}, {"period": 1}),
    Case(
        "jitter",
        {"arrivals": ARRIVALS, "target.rate_jitter": 9},
        {"target.rate_jitter": 0.1, "target.delay_jitter": 0.1},
    ),
    Case(
        "jitter",
        {"arrivals": ARRIVALS, "buffer": 1}
        | {"online": {"extra_slots": 2, "min_gap": 0.1, "max_gap": 2}},
        under("online.", {"extra_slots": 3, "min_gap": 0.2, "max_gap": 3, "period": 1.9}),
    ),
    *trace_cases("jitter", {"buffer": 1}, work=None),
    Case("program", {"program": "small.lp"}, {"program": "other.lp", "time_limit": Refused(1e-9)}),
]
