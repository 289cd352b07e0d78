"""The files that the cases name, and the cases of a trace, wherever an instance takes one."""

from tests.key_effects import Case, Refused, under

ARRIVALS = [0.5, 0.7, 1.0, 1.1, 3.0, 3.1, 3.2, 6.0]
WORK = [1.0, 0.5, 1.5, 0.25, 1.0, 0.5, 2.0, 0.5]


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(",".join(map(str, row)) for row in (columns, *rows)) + "\n"


def later(*steps):
    return [round(sum(parts), 6) for parts in zip(ARRIVALS, *steps, strict=True)]


FILES = {
    "jobs.csv": table(
        a=ARRIVALS,
        b=later(range(8)),
        c=WORK,
        d=[3] * 8,
        e="xyyyxyyx",
        f=later([0.1] * 8),
        g=later([0.2] * 8),
        h=later(WORK),
        i=later(WORK, WORK),
        j=[0.01] * 8,
        k="xxxxxxxy",
    ),
    "others.csv": table(a=later(range(8)), c=WORK, d=WORK),
    "days.csv": table(
        a=["23:59:57", "23:59:58", "23:59:59"],
        c=[1, 2, 1],
        d=[2, 1, 1],
        e=["2024-01-01"] * 3,
        f=["2024-01-01", "2024-01-02", "2024-01-02"],
    ),
    "counts.csv": table(a=[0, 5, 10], b=[0, 7, 14], c=[3, 6, 9], d=[5, 1, 4], e="xxy"),
    "other-counts.csv": table(a=[0, 5, 10], c=[1, 6, 9]),
}


def trace_cases(model, rest, *, at="", work="c"):
    """`rest` completes the instance, `at` leads to the trace's keys, and `work` is its columns."""
    other_work = work[::-1] if isinstance(work, list) else "d"
    named = {"trace": "jobs.csv", "columns.arrival": "a", "columns.work": work}
    pairs = [
        (
            named,
            {
                "trace": "others.csv",
                "columns.arrival": "b",
                "columns.work": other_work if work else Refused("c"),
            }
            | {"columns.start": "f", "columns.wait": "d"}
            | {"where.e": "x"},
        ),
        (
            named | {"columns.arrival": None, "columns.interarrival": "f"},
            {"columns.interarrival": "j"},
        ),
        (
            named | {"columns.work": None, "columns.start": "f", "columns.finish": "h"},
            {"columns.finish": "i"},
        ),
        (named | {"trace": "days.csv", "columns.date": "e"}, {"columns.date": "f"}),
        (named, {"read.delimiter": Refused(";")}),
    ]
    if isinstance(work, list):
        pairs[2] = named, {"columns.finish": "h"}
    return [Case(model, rest | under(at, base), under(at, changes)) for base, changes in pairs]
