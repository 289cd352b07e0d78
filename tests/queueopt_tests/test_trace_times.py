"""Clock times, spans, units and the order of jobs."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from queueing.errors import InputError
from queueopt.models.common.trace_keys import TraceKeys
from tests.queueopt_tests.saved_tables import jobs, load, refusal, said


def column(name, *cells):
    return f"{name};note\n" + "".join(f"{cell};a\n" for cell in cells)


def arrivals(*cells, **read):
    return jobs(column("arrival", *cells), **read)[0]


def work(*cells, name="work", **read):
    return jobs(f"arrival;{name}\n" + "".join(f"0;{cell}\n" for cell in cells), **read)[1]


LAYOUTS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M:%S,%f",
    "%Y-%m-%d %H:%M:%S %z UTC",
    "%Y/%m/%d %H:%M:%S GMT",
    "%b %d, %Y @ %H:%M:%S.%f",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y, %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%B %d, %Y %H:%M:%S",
    "%a, %d %b %Y %H:%M:%S %z",
    "%d/%b/%Y:%H:%M:%S %z",
    "%a %b %d %H:%M:%S %Y",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_dates_in_each_layout_give_the_seconds_between_them(layout):
    offsets = [0, 5, 40_000, 86_400 * 20 + 1, 86_400 * 400]
    start = datetime(2024, 2, 9, 12, 59, 58, tzinfo=UTC)
    cells = [(start + timedelta(seconds=offset)).strftime(layout) for offset in offsets]
    trace = load(column("arrival", *cells))
    assert trace.arrivals.tolist() == offsets
    assert (trace.origin, trace.unit) == (0, "s")


@given(
    st.lists(
        st.tuples(
            st.datetimes(datetime(1000, 1, 2), datetime(9000, 1, 1))
            | st.datetimes(datetime(2024, 1, 1), datetime(2024, 1, 2)),
            st.integers(-12 * 60, 14 * 60),
        ),
        min_size=1,
        max_size=6,
    )
)
def test_iso_dates_with_offsets_agree_with_the_standard_library(pairs):
    moments = [at.replace(tzinfo=timezone(timedelta(minutes=shift))) for at, shift in pairs]
    expected = sorted((moment - min(moments)).total_seconds() for moment in moments)
    found = arrivals(*(moment.isoformat() for moment in moments))
    assert found == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024-01-31 10:00:00.000000001", "2024-01-31 10:00:00.000000004"], [0, 3e-9]),
        (["31.1.2024 10:00:00,999999999", "31.1.2024 10:00:01"], [0, 1e-9]),
        (["2024-01-31", "2024-02-01 00:01", "2024-02-01T24:00:00"], [0, 86_460, 172_800]),
        (["2024-03-31 01:59:00 CET", "2024-03-31 03:00:00 CEST"], [0, 60]),
        (["2024-01-31 10:00 IST", "2024-01-31 10:01 IST"], [0, 60]),
        (
            ["2024-01-31T10:00:00+05:30", "2024-01-31T04:31:00Z", "2024-01-31T01:00-04"],
            [0, 60, 1800],
        ),
        (["01.02.2024", "02.02.2024"], [0, 86_400]),
        (["01/02/2024 10:00", "01/02/2024 10:05"], [0, 300]),
        (["1. März 2024 10:00", "2. März 2024 10:00"], [0, 86_400]),
        (["2024年1月31日 10:00", "2024年2月1日 10:00"], [0, 86_400]),
        (["09:00:00", "9:00:01.5", "17:00:00"], [0, 1.5, 28_800]),
        (["11:59 AM", "12:01 PM", "1:00 p.m."], [0, 120, 3660]),
        (["09:00", "09:30"], [0, 1800]),
        (["0:00:10", "23:00:10", "25:00:10"], [0, 82_800, 90_000]),
        (["0:01.5", "2:46.0"], [0, 164.5]),
        (["0 days 00:00:01", "1 days 00:00:01"], [0, 86_400]),
    ],
)
def test_clock_times(cells, expected):
    assert arrivals(*cells) == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "02/02/2024"], "Set read.day_first"),
        (["13/02/2024", "02/14/2024"], "the other way round"),
        (["2024-02-28 10:00:00", "2024-02-30 10:00:00"], 'row 2 (line 3): "arrival" is'),
        (["2024-02-30 10:00:00"], "not a date"),
        (["2024-01-31 10:00:00", "2024-01-31 25:00:00"], "not on the clock"),
        (["2024-01-31 10:00:00", "10:00:01"], "not a date and time"),
        (["2024-01-31 10:00:00", "45322.5"], "not a date and time"),
        (["2024-01-31 10:00:00Z", "2024-01-31 10:00:01"], "read.time_zone"),
        (["2024-01-31 10:00 CST", "2024-01-31 10:00 IST"], "Write an offset"),
        (["Jan 2 10:00:00"], "not a date and time"),
        (["10:00:00", "5"], "not a time of day"),
        (["0:30", "45:10"], "read.short_times"),
        (["-1e308", "1e308"], "too large"),
    ],
)
def test_a_doubtful_time_is_refused(cells, message):
    assert message in refusal(column("arrival", *cells))


def test_each_doubt_about_a_time_is_settled_by_its_key():
    assert arrivals("01/02/2024", "02/02/2024", day_first=True) == [0, 86_400]
    assert arrivals("01/02/2024", "02/02/2024", day_first=False) == [0, 31 * 86_400]
    assert "read.day_first is false" in refusal(column("time", "13/02/2024"), day_first=False)
    assert arrivals("0:30", "2:46", short_times="m:ss") == [0, 136]
    assert "read.short_times" in load(column("time", "0:30", "2:46")).warnings[0]
    spring = ["2024-03-31 01:59:00", "2024-03-31 03:00:00"]
    assert arrivals(*spring, time_zone="Europe/Paris") == [0, 60]
    assert "show twice" in refusal(column("time", "2024-10-27 02:30"), time_zone="Europe/Paris")
    with pytest.raises(InputError, match="not a zone"):
        arrivals(*spring, time_zone="Paris")


def test_times_of_day_pass_midnight_with_a_warning():
    night = ["23:59:50", "00:00:10", "23:59:59", "00:01:00"]
    trace = load(column("time", *night))
    assert trace.arrivals.tolist() == [0, 9, 20, 70]
    assert "read.past_midnight = false" in trace.warnings[0]
    assert arrivals(*night[:2], past_midnight=False) == [0, 86_380]
    office = ["09:00:00", "17:00:00", "09:00:00"]
    assert "read.past_midnight = true" in load(column("time", *office)).warnings[0]
    assert arrivals(*office, past_midnight=True) == [0, 28_800, 86_400]


@pytest.mark.parametrize(
    "content",
    [
        "date,time,work\n2024-01-31,23:59:00,2\n2024-02-02,00:01:00,3\n",
        "work,Time,Day\n2,23:59,31/01/2024\n3,00:01,02/02/2024\n",
        "2024-01-31,23:59:00,2\n2024-02-02,00:01:00,3\n",
        "2024-01-31 23:59:00 2\n2024-02-02 00:01:00 3\n",
        "time work\n2024-01-31 23:59:00 2\n2024-02-02 00:01:00 3\n",
        "date time work\n2024-01-31 23:59:00 2\n2024-02-02 00:01:00 3\n",
        "day clock work\n2024-01-31 23:59:00 2\n2024-02-02 00:01:00 3\n",
    ],
)
def test_a_date_and_its_time_are_one_moment(content):
    assert jobs(content) == ([0, 86_520], [2, 3])


def test_a_date_is_joined_only_to_its_own_time():
    assert jobs("2024-01-31,0:02:46\n", columns={"work": 2}) == ([0], [166])
    other = load("born,time\n1990-01-31,09:00:00\n1971-02-01,09:01:00\n")
    assert other.arrivals.tolist() == [0, 60]
    assert '"born" were not joined' in other.warnings[0]
    assert jobs("date,duration\n2024-01-31,0:02:46\n2024-02-01,0:00:01\n") == (
        [0, 86_400],
        [166, 1],
    )


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        (["0:02:46", "100:00:00.5", "0"], [166, 360_000.5, 0]),
        (["1 day, 0:00:01", "0 days 00:02:46.250"], [86_401, 166.25]),
        (["2:46.5", "0:01"], [166.5, 1]),
        (["150ms", "1.5 s", "2 min", "3µs", "1e3 ns"], [0.15, 1.5, 120, 3e-6, 1e-6]),
        (["2m46s", "1h 30m", "PT2M46S", "P1DT1H"], [166, 5400, 166, 90_000]),
    ],
)
def test_spans_of_time(cells, seconds):
    assert work(*cells) == seconds


def test_a_span_of_two_parts_needs_its_layout():
    assert "read.short_times" in refusal("arrival,work\n0,2:46\n")
    assert work("2:46", short_times="h:mm") == work("2:46", name="work (hh:mm)") == [9960]
    assert work("2:46", short_times="m:ss") == work("2:46", name="work [mm:ss]") == [166]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("5", "has no unit"),
        ("P1M", "not a span"),
        ("0:61:00", "not a span"),
        ("-0:00:05", "negative"),
    ],
)
def test_a_faulty_span_is_refused(cell, message):
    assert message in refusal(f"arrival,work\n0,0:00:01\n1,0:00:02\n2,{cell}\n")


@pytest.mark.parametrize(
    ("header", "read", "expected", "unit"),
    [
        ("arrival (ms),work [s]", {}, ([0, 1.5], [2, 3]), "s"),
        ("arrival_ms,work_ms", {}, ([0, 1500], [2, 3]), "ms"),
        ("Arrival in minutes,Service time/h", {}, ([0, 90_000], [7200, 10_800]), "s"),
        ("arrival (µs),size (bytes)", {}, ([0, 1500], [2, 3]), "us"),
        ("arrival,work", {"time_unit": "ms", "work_unit": "s"}, ([0, 1.5], [2, 3]), "s"),
        ("arrival (s),work (s)", {"work_unit": "ms"}, ([0, 1500], [0.002, 0.003]), "s"),
        ("time (s since 1970),work(ms)", {}, ([0, 1500], [0.002, 0.003]), "s"),
        ("arrival (slots),work (slots)", {}, ([0, 1500], [2, 3]), None),
        ("gap (ms),work (s)", {}, ([0, 1.5], [2, 3]), "s"),
        ("arrival,work", {}, ([0, 1500], [2, 3]), None),
    ],
)
def test_units_are_reconciled(header, read, expected, unit):
    trace = load(f"{header}\n0,2\n1500,3\n", **read)
    assert (trace.arrivals.tolist(), trace.work.tolist()) == expected
    assert (trace.unit, trace.warnings) == (unit, ())


def test_work_in_minutes_beside_clock_times():
    trace = load("time,service (min)\n09:00:00,2\n09:01:00,0.5\n")
    assert trace.work.tolist() == [120, 30]
    assert '"service (min)" in minutes' in trace.notes[0]


@pytest.mark.parametrize(
    ("content", "expected", "warning"),
    [
        ("arrival,work (ms)\n0,2\n5,3\n", ([0, 5], [2, 3]), "taken to be in milliseconds"),
        ("time,work_ms\n1700000000,2\n1700000005,3\n", ([0, 5], [0.002, 0.003]), "since 1970"),
        ("time,work\n1700000000000,2\n1700000000005,3\n", ([0, 5], [2, 3]), "milliseconds since"),
        ("arrival\n45300.5\n45300.75\n", ([0, 0.25], [1, 1]), "count of days"),
        ("arrival (100 ms),work (s)\n0,2\n5,3\n", ([0, 5], [2, 3]), "not one that can be"),
        ("arrival (s),work (weeks)\n0,2\n5,3\n", ([0, 5], [2, 3]), "set read.work_unit"),
        ("arrival,work,unit\n0,2,ms\n5,3,s\n", ([0, 5], [2, 3]), "were not applied"),
        ("time\n20240131095959\n20240131100000\n", ([0, 4041], [1, 1]), "looks like a date"),
    ],
)
def test_a_unit_that_is_assumed_gets_a_warning(content, expected, warning):
    assert jobs(content) == expected
    assert warning in " ".join(load(content).warnings)


@given(
    st.lists(st.integers(0, 10**12), min_size=1, max_size=8),
    st.sampled_from([1_700_000_000, -1_700_000_000, 10**18]),
)
def test_a_distant_origin_loses_no_digit(nanoseconds, origin):
    nanoseconds.sort()
    sign = "-" * (origin < 0)
    totals = [abs(origin * 10**9 + each) for each in nanoseconds]
    trace = load(
        column("time", *(f"{sign}{t // 10**9}.{t % 10**9:09}" for t in totals)), decimal="."
    )
    exact = [float(Fraction(each - nanoseconds[0], 10**9)) for each in nanoseconds]
    assert trace.arrivals.tolist() == exact


@pytest.mark.parametrize("layout", ["{!r}", "{:.18e}", "{:.9f}", "{:.17g}"])
def test_a_print_of_doubles_keeps_their_rounding(layout):
    trace = load(column("time", *(layout.format(1.7e9 + third / 3) for third in range(9))))
    assert trace.rounding == np.spacing(1.7e9)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e9, 1e300])
def test_any_scale_is_read_as_written(scale):
    assert jobs(f"arrival,work\n0,{scale!r}\n{3 * scale!r},0\n") == ([0, 3 * scale], [scale, 0])


def test_gaps_add_up_from_the_first():
    trace = load("Inter-arrival time,service\n1700000000,1\n0.1,2\n0,3\n0.25,4\n")
    assert (trace.origin, trace.arrivals.tolist()) == (1.7e9, [0, 0.1, 0.1, 0.35])
    assert jobs("0.5\n2\n", columns={"interarrival": 1})[0] == [0, 2]
    assert "cannot be negative" in refusal("gap\n1\n-1\n")
    assert "too large" in refusal("gap\n1e308\n1e308\n")


def test_a_skipped_row_keeps_its_gap():
    trace = load("gap,work\n1,\n2,1\n4,\n8,1\n", empty="skip")
    assert (trace.origin, trace.arrivals.tolist(), trace.rows.tolist()) == (3, [0, 12], [2, 4])


def test_arrivals_and_gaps_together_must_agree():
    assert jobs("gap,arrival\n-,0\n2,2\n3,5\n")[0] == [0, 2, 5]
    assert "they disagree" in refusal("gap,time\n1,0\n2,2\n3,9\n")
    assert jobs("gap,time\n1,0\n2,2\n3,9\n", columns={"interarrival": "gap"})[0] == [0, 2, 5]


def test_unsorted_rows_are_sorted_stably_and_reported():
    times = [5, 1] * 20
    trace = load("arrival,work\n" + "".join(f"{at},{row}\n" for row, at in enumerate(times, 1)))
    assert trace.rows.tolist() == trace.work.tolist() == [*range(2, 41, 2), *range(1, 40, 2)]
    assert "20 rows came earlier than the row above, the first being row 2" in trace.warnings[0]


def test_numbers_that_are_not_taken_as_the_work_are_named():
    content = "TIMESTAMP,ContextTokens,GeneratedTokens,user\n2023-11-16 18:17:03.9799600,48,10,a\n"
    assert '"ContextTokens" and "GeneratedTokens". Choose' in load(content).warnings[0]
    chosen = load(content, columns={"work": "generated tokens"})
    assert (chosen.work.tolist(), chosen.warnings) == ([10], ())
    assert load(content, work="none").warnings == load(content, columns={"work": []}).warnings == ()
    assert 'Did you mean "GeneratedTokens"?' in refusal(content, columns={"work": "GeneratedToken"})
    assert "both the arrivals and the work" in refusal(content, columns={"arrival": 2, "work": 2})


def test_negative_work_is_refused_and_zero_work_is_not():
    assert 'row 2 (line 3): "work" is "-1", but work cannot' in refusal("arrival,work\n0,0\n1,-1\n")
    assert jobs("arrival,work\n0,0\n")[1] == [0]


@pytest.mark.parametrize(
    ("content", "columns", "stages"),
    [
        ("arrival,work1,work2\n0,1,2\n", None, ("work1", "work2")),
        ("job,arrival,cut,weld,note\n1,0,1,2,a\n", None, ("cut", "weld")),
        (
            "arrival,stage 1 (s),price,stage 2 (ms)\n0,1,9,2000\n",
            None,
            ("stage 1 (s)", "stage 2 (ms)"),
        ),
        ("weld,arrival,cut\n2,0,1\n", {"work": ["cut", "weld"]}, ("cut", "weld")),
        ("0 1 2\n", None, ("stage 1", "stage 2")),
    ],
)
def test_the_stages_of_a_line(content, columns, stages):
    trace = load(content, work="stages", columns=columns)
    assert (trace.work.tolist(), trace.stages) == ([[1, 2]], stages)
    assert ("price" in said(trace)) == ("price" in content)


def test_a_stage_with_faulty_cells_is_not_dropped():
    content = "arrival,work1,work2,work3\n0,1,x,1\n1,1,y,1\n"
    assert '"work2" is "x"' in refusal(content, work="stages")


def test_jobs_written_out_are_loaded_like_a_file():
    trace = TraceKeys(arrivals=[1700000000.3, 1700000000.1], work=[0, 2]).load_trace()
    assert (trace.arrivals.tolist(), trace.work.tolist()) == ([0, 0.2], [2, 0])
    assert (trace.rows.tolist(), trace.origin) == ([2, 1], 1700000000.1)
    line = TraceKeys(arrivals=np.arange(2), work=np.array([[1, 2], [3, 4]])).load_trace("stages")
    assert line.work.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "there are no jobs"),
        ({"arrivals": []}, "there are no jobs"),
        ({"arrivals": [0], "trace": "a.csv"}, "Remove one"),
        ({"work": [1], "trace": "a.csv"}, "columns.work"),
        ({"arrivals": [0, 1], "work": [1]}, "arrivals has 2 jobs and work has 1"),
        ({"arrivals": [0], "work": [[1, 2]]}, "tandem"),
        ({"arrivals": [0, 1], "work": [1, -2]}, "job 2 has work -2"),
        ({"arrivals": [0, 1], "work": [[1, 2], [1]]}, "give job 2 one value for each stage"),
        ({"arrivals": [0], "read": {"time_unit": "ms"}}, "read is about a file"),
        ({"arrivals": [-1e308, 1e308]}, "too far apart"),
        ({"trace": "a.csv", "columns": {"arrival": 1, "interarrival": 2}}, "not both"),
        ({"trace": "a.csv", "columns": {"arrival": 0}}, "counted from 1"),
        ({"trace": "a.csv", "read": {"delimiter": "ab"}}, "one punctuation mark"),
        ({"trace": "a.csv", "read": {"encoding": "zip"}}, "not a text encoding"),
    ],
)
def test_faulty_keys_are_refused(keys, message):
    with pytest.raises((InputError, ValidationError), match=message):
        TraceKeys(**keys).load_trace()


def test_polars_is_not_imported_until_a_file_is_read():
    script = (
        "import sys, queueopt.text_decoding; assert 'numpy' not in sys.modules;"
        "from queueopt.models.common.trace_keys import TraceKeys;"
        "TraceKeys(arrivals=[0]).load_trace();"
        "assert 'polars' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("none", ["", "-", "\u2014", "NaN"])
@pytest.mark.parametrize("gaps", [("60", "540"), ("0:01:00", "0:09:00")])
def test_the_first_job_needs_no_gap(none, gaps):
    content = f"Time since last arrival,work\n{none},1\n{gaps[0]},2\n{gaps[1]},3\n"
    assert jobs(content) == ([0, 60, 600], [1, 2, 3])
    assert "row 2" in refusal(f"gap,work\n1,1\n{none},2\n3,3\n")


def test_a_column_of_words_is_no_rival_to_the_work():
    assert jobs("time,service,duration (s)\n0,api,2\n1,s3,3\n") == ([0, 1], [2, 3])
    assert "could each be the work" in refusal("time,service,duration\n0,x,2\n1,4,3\n")
    assert "choose another" in refusal("time,service,bytes\n0,api,2\n1,db,3\n")


def test_stages_in_a_trace_for_one_server_point_to_the_line():
    assert 'model = "tandem"' in said(load("arrival,work1,work2\n0,1,2\n"))
    assert "tandem" not in said(load("arrival,tokens,bytes\n0,1,2\n"))


@pytest.mark.parametrize(
    ("cells", "doubted"),
    [
        (["0859", "0900", "0909"], True),
        ([*range(850, 860), *range(900, 910)], True),
        (range(850, 910), False),
        (range(0, 2000, 50), False),
        ([859, 900, 909], True),
        ([159, 200, 209], False),
    ],
)
def test_hours_and_minutes_run_together_are_doubted(cells, doubted):
    assert ("a time of day" in said(load(column("time", *cells)))) is doubted
