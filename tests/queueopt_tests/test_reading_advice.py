"""Each setting that a message about reading proposes is followed, and gives the right jobs."""

import re
import tomllib
from pathlib import Path

import pytest

import queueopt
from queueing.errors import InputError
from queueopt import tables
from tests.queueopt_tests.saved_tables import load, said, workbook

RIGHT = ([0, 60], [2, 3])
SHEET = [["arrival", "work"], [0, 2], [60, 3]]
CYRILLIC = "время,work\n0,2\n60,3\n".encode("cp1251")
TALK = "time,talk,left\n9:00:00,9:00:01,9:00:03\n9:01:00,9:01:00,9:01:03\n"
SERVED = "arrival,start,end\n0,0,2\n30,,\n60,60,63\n"

# A table, what its message says to set, the settings as a user would then type them, and the jobs.
ADVICE = [
    ("a,work\n0,2\n60,3", "columns.arrival", 'columns.arrival = "a"', RIGHT),
    ("a,work\n0,2\n60,3", "columns.interarrival", 'columns.interarrival = "a"', RIGHT),
    ("time,gap,work\n0,0,2\n60,7,3", "columns.arrival", 'columns.arrival = "time"', RIGHT),
    ("time,a\n0,2\n60,3", "columns.work", 'columns.work = "a"', RIGHT),
    ("time,a\n0,2\n60,3", "columns.work = []", "", ([0, 60], [1, 1])),
    ("time,size,work\n0,9,2\n60,9,3", "columns.work", 'columns.work = "work"', RIGHT),
    ("1,0\n2,60\n3,70", "columns.arrival = 2", "columns.work = []", ([0, 60, 70], [1, 1, 1])),
    ("1,2\n2,3\n3,4", "columns.arrival = 1", "", ([0, 1, 2], [2, 3, 4])),
    (TALK, "columns.finish", 'columns = { start = "talk", finish = "left" }', RIGHT),
    (
        TALK.replace("talk", "service"),
        "columns.start",
        'columns = { start = "service", finish = "left" }',
        RIGHT,
    ),
    (
        "on,time,work\n2024-01-31,23:59:00,2\n2024-02-01,00:00:00,3",
        "columns.date",
        'columns.date = "on"',
        RIGHT,
    ),
    (
        "on,at,work\n2024-01-31,23:59:00,2\n2024-02-01,00:00:00,3",
        "columns.date",
        'columns = { arrival = "at", date = "on" }',
        RIGHT,
    ),
    ("time,work,run\n0,2,1\n0,9,2\n60,3,1\n9,9,2", 'where = { "run" = "1" }', "", RIGHT),
    ("time,work,run\n0,2,1\n60,3,2", "list them all", "where.run = [1, 2]", RIGHT),
    (SERVED, "read.unserved", 'read.unserved = "skip"', RIGHT),
    ("time,work\n0,2\n9,\n60,3", "read.empty", 'read.empty = "skip"', RIGHT),
    ("time,work\n0,2\n60,n/a", "read.empty", 'read.empty = "zero"', ([0, 60], [2, 0])),
    ("time;work\n0;2,000\n60;3,000", "read.decimal", 'read.decimal = ","', RIGHT),
    ("time,work\n0,2.000\n60,300", 'read.decimal = ","', "", ([0, 60], [2000, 300])),
    ("time,work\n0,2.000\n60,300", 'read.decimal = "."', "", ([0, 60], [2, 300])),
    ("time\n0,5\n60,5", "read.delimiter", 'read.delimiter = ","', ([0, 60], [5, 5])),
    ("0,05\n60,05", 'read.delimiter = ";"', "", ([0, 60], [1, 1])),
    ("time,work\n0,0:02\n60,0:03", "read.short_times", 'read.short_times = "m:ss"', RIGHT),
    ("time,work\n0:30,2\n1:30,3", 'read.short_times = "m:ss"', "", RIGHT),
    (
        "time,work\n01/02/2024 23:59,2\n02/02/2024 00:00,3",
        "read.day_first",
        "read.day_first = true",
        RIGHT,
    ),
    (
        "date,time,work\n010203,23:59:00,2\n010303,00:00:00,3",
        "read.day_first",
        "read.day_first = true",
        ([0, 27 * 86_400 + 60], [2, 3]),
    ),
    (
        "time,work\n2024-01-31 09:00,2\n2024-01-31 08:01Z,3",
        "read.time_zone",
        'read.time_zone = "Europe/Paris"',
        RIGHT,
    ),
    ("time,work\n17:00:00,2\n9:00:00,3", "read.past_midnight = true", "", ([0, 57_600], [2, 3])),
    ("time,work\n23:00:00,2\n1:00:00,3", "read.past_midnight = false", "", ([0, 79_200], [3, 2])),
    ("time,work\n859,2\n900,3", "read.clock_digits = true", "", RIGHT),
    ("time,work\n8.59,2\n9.00,3", "read.clock_digits = true", "", RIGHT),
    ("time,work\n85930,2\n90030,3", "read.clock_digits = true", "", RIGHT),
    ("time,work\n202401312359,2\n202402010000,3", "read.clock_digits = true", "", RIGHT),
    ("time,work\n859,2\n900,3", "to false", "read.clock_digits = false", ([0, 41], [2, 3])),
    (
        "time,work\n1700000000000,2\n1700000060000,3",
        'read.time_unit = "ms"',
        'read.work_unit = "s"',
        RIGHT,
    ),
    (
        "time,work\n1700000000000,2000\n1700000060000,3000",
        'read.time_unit = "ms"',
        'read.work_unit = "ms"',
        RIGHT,
    ),
    (
        "time,work\n45000.25,2\n45000.5,3",
        'read.time_unit = "d"',
        'read.work_unit = "min"',
        ([0, 21_600], [120, 180]),
    ),
    ("time,work (ms)\n0,2000\n60,3000", "read.time_unit", 'read.time_unit = "s"', RIGHT),
    ("time,work\n9:00:00,2000\n9:01:00,3000", "read.work_unit", 'read.work_unit = "ms"', RIGHT),
    ("time (m),work (s)\n0,2\n1,3", "read.time_unit", 'read.time_unit = "min"', RIGHT),
    ("id,time,work\n#1,0,2\n2,60,3", "read.comments = false", "", RIGHT),
    ("7 8 9\n0 2\n60 3", "read.skip_rows", "read.skip_rows = 1", RIGHT),
    (
        "x,0\n1,60,3\n2,70,4",
        "read.header = false",
        "columns = { arrival = 2, work = [] }",
        ([0, 60, 70], [1, 1, 1]),
    ),
    (CYRILLIC, "columns.arrival", 'read.encoding = "cp1251"\ncolumns.arrival = "время"', RIGHT),
    (
        "name,time,work\nЯ,0,2\nЮ,60,3".encode("cp1251"),
        "read.encoding",
        'read.encoding = "cp1251"\nwhere.name = ["Я", "Ю"]',
        RIGHT,
    ),
    (workbook({"A": SHEET[:2], "B": SHEET}), "read.sheet", 'read.sheet = "B"', RIGHT),
]


def told(content, **keys):
    try:
        return said(load(content, **keys))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("content", "advice", "typed", "right"), ADVICE, ids=[case[1] for case in ADVICE]
)
def test_advice_leads_to_the_right_jobs(content, advice, typed, right):
    assert advice in told(content)
    keys = tomllib.loads(f"{advice}\n{typed}" if " = " in advice else typed)
    trace = load(
        content, columns=keys.get("columns"), where=keys.get("where"), **keys.get("read", {})
    )
    trace = trace.in_seconds()
    assert (trace.arrivals.tolist(), trace.work.tolist()) == right
    assert advice not in " ".join(trace.warnings)


def test_every_key_that_the_reader_proposes_is_followed_above():
    sources = " ".join(
        path.read_text("utf-8") for path in Path(tables.__file__).parent.rglob("*.py")
    )
    proposed = set(re.findall(r"(?<=[ \"])read\.[a-z_]+\b", sources))
    assert len(proposed) > 10
    assert proposed <= {case[1].partition(" ")[0] for case in ADVICE}


def test_counts_that_are_sent_to_a_schedule_bring_that_many_arrivals(tmp_path):
    (path := tmp_path / "hours.csv").write_text("time,calls\n08:00:00,400\n09:00:00,500\n")
    assert "arrival_rate = { counts = " in " ".join(queueopt.solve(path)["warnings"])
    drawn = {"arrival_rate": {"counts": path}, "work": {"kind": "exponential", "mean": 1}}
    result = queueopt.solve({"model": "sample-path", "generate": drawn})
    assert result["jobs"] == pytest.approx(900, abs=4 * 30)


def test_stages_that_are_sent_to_the_tandem_model_are_solved_there(tmp_path):
    (path := tmp_path / "line.csv").write_text("arrival,work1,work2\n0,1,2\n")
    assert 'model = "tandem"' in " ".join(queueopt.solve(path)["warnings"])
    assert queueopt.solve(path, overrides={"model": "tandem"})["makespan"] == 3
