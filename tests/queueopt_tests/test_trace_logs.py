"""Logs as they come: starts and finishes, weights, filters, further columns, clocks and counts."""

import math

import numpy as np
import pytest

from queueing.errors import InputError
from queueopt.datafile import Folder
from queueopt.models.common.schedule_keys import RateScheduleKeys
from queueopt.models.common.trace_keys import ClassColumns, TraceKeys
from tests.queueopt_tests.saved_tables import NAME, in_memory, jobs, load, refusal, said

CALLS = """queue,entered,picked_up,hung_up,limit (min)
sales,2024-03-04 09:10:00,2024-03-04 09:10:20,2024-03-04 09:12:00,2
help,2024-03-04 09:11:00,2024-03-04 09:11:00,2024-03-04 09:21:00,1
sales,2024-03-04 09:13:00,,2024-03-04 09:13:45,
sales,2024-03-04 09:12:00,2024-03-04 09:12:05,2024-03-04 09:17:05,0.5
"""
NAMED = {"arrival": "entered", "start": "picked_up", "finish": "hung_up"}


def checked(schema, content, **keys):
    folder = Folder(None)
    folder.files[NAME] = in_memory(content)
    return schema.model_validate(keys, context=folder)


def test_work_and_waits_come_from_start_and_finish_in_the_rows_that_are_kept():
    trace = load(CALLS, columns=NAMED, where={"queue": "sales"})
    assert trace.rows.tolist() == [1, 4, 3]
    assert trace.arrivals.tolist() == [0, 120, 180]
    assert trace.work.tolist() == [100, 300, 200]
    np.testing.assert_array_equal(trace.logged_waits, [20, 5, math.nan])
    assert trace.work_is_time
    assert "read.unserved" in trace.warnings[0]


@pytest.mark.parametrize(("policy", "work"), [("skip", [100, 300]), ("zero", [100, 300, 0])])
def test_a_job_that_never_started_can_be_dropped_or_given_no_work(policy, work):
    trace = load(CALLS, columns=NAMED, where={"queue": "sales"}, unserved=policy)
    assert trace.work.tolist() == work
    assert "read.unserved" not in said(trace)


@pytest.mark.parametrize(
    ("rows", "work", "waits"),
    [
        ("23:58:00,23:59:00,00:01:30\n23:59:00,0:00:00,0:00:00", [150, 150], [60, math.nan]),
        ("2024-03-04 23:59:00,00:00:10,00:00:15", [5], [70]),
        ("1700000000.1,1700000000.3,1700000000.7", [0.4], [0.2]),
        ("01/12/2024 23:00,01/12/2024 23:30,01/13/2024 00:30", [3600], [1800]),
        ("2024-03-31T01:50+01:00,2024-03-31T01:55+01:00,2024-03-31T03:05+02:00", [600], [300]),
    ],
)
def test_a_start_and_a_finish_are_read_on_the_clock_of_the_arrivals(rows, work, waits):
    trace = load(f"arrival,start,end\n{rows}\n")
    np.testing.assert_allclose(trace.work, work, rtol=1e-15)
    np.testing.assert_allclose(trace.logged_waits, waits, rtol=1e-15)


def test_waits_come_from_their_own_column_or_from_a_finish_less_the_work():
    table = "arrival (s),work (s),left (s),queued (ms)\n0,2,3,1000\n1,2,7,4000\n"
    assert load(table, columns={"finish": "left"}).logged_waits.tolist() == [1, 4]
    assert load(table, columns={"wait": "queued"}).logged_waits.tolist() == [1, 4]


def test_a_start_that_nobody_asked_for_cannot_spoil_a_trace_that_has_its_work():
    trace = load("arrival,work,start\n0,2,0\n1,0,\n2,3,soon\n")
    assert (trace.work.tolist(), trace.logged_waits, trace.warnings) == ([2, 0, 3], None, ())


def test_a_finish_before_its_start_names_the_row():
    table = "arrival,a,b\n0,5,3\n1,6,4\n"
    message = refusal(table, columns={"start": "a", "finish": "b"})
    assert 'row 1 (line 2): "b" is "3", which is before its start' in message
    assert jobs(table, columns={"start": "b", "finish": "a"})[1] == [2, 2]
    assert "columns.start" in refusal(table, columns={"finish": "a"})
    assert jobs(table, columns={"start": "arrival", "finish": "a"})[1] == [5, 5]


def test_work_may_be_a_weighted_sum():
    weights = {"work": {"prompt": 0.02, "output": 1}}
    assert jobs("time,prompt,output\n0,100,7\n1,50,0\n", columns=weights)[1] == [9, 1]


def test_a_filter_matches_numbers_lists_and_days_and_keeps_the_gaps_of_other_rows():
    table = (
        "gap,work,code,day\n1,1,200.0,2024-03-04 09:00\n2,2,404,2024-03-04\n4,3,200,2024-03-05\n"
    )
    assert jobs(table, where={"code": 200}) == ([0, 6], [1, 3])
    assert jobs(table, where={"code": [404, 200], "day": "2024-03-04"}) == ([0, 2], [1, 2])


def test_a_filter_that_keeps_nothing_says_what_there_is():
    assert 'holds "sales" and "help"' in refusal(CALLS, columns=NAMED, where={"queue": "Sales"})
    assert 'Did you mean "queue"' in refusal(CALLS, columns=NAMED, where={"queu": "sales"})
    assert 'never "hlep"' in said(load(CALLS, columns=NAMED, where={"queue": ["sales", "hlep"]}))


def test_further_columns_follow_their_jobs():
    keys = checked(TraceKeys, CALLS, trace=NAME)
    keys = keys.model_copy(update={"columns": ClassColumns(**NAMED, **{"class": "queue"})})
    trace = keys.load_trace(spans={"patience": "limit"})
    assert trace.labels["columns.class"].tolist() == ["sales", "help", "sales", "sales"]
    np.testing.assert_array_equal(trace.spans["patience"], [120, 60, 30, math.nan])
    with pytest.raises(InputError, match='patience is "nerve", but no column'):
        keys.load_trace(spans={"patience": "nerve"})


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        *[("bytes", 1), ("size (kB)", 1000), ("length_bits", 1 / 8), ("sizeKiB", 1024)],
        *[("size [Mb]", 125_000), ("size", None), ("bytes/s", None), ("stage b", None)],
    ],
)
def test_a_heading_says_whether_work_is_data(heading, size):
    assert load(f"time,{heading}\n0,1\n", columns={"work": 2}).bytes_per_work == size


def test_the_clock_gives_back_the_stamps_of_the_log_across_a_change_of_offset():
    trace = load("time\n2024-03-31T01:50:00+01:00\n2024-03-31T03:05:00.250+02:00\n")
    assert trace.clock.stamps(trace.arrivals) == [
        "2024-03-31 01:50:00.000",
        "2024-03-31 03:05:00.250",
    ]
    assert (trace.into(1800), trace.into(86400), trace.has_work) == (1200, 6600, False)
    assert trace.into(7 * 86400) == 6 * 86400 + 6600  # a Sunday
    assert load("time\n9:10:00\n").clock.stamps([60, math.nan]) == ["09:11:00", ""]
    assert load("time\n70\n").into(60) == 10


def test_milliseconds_since_1970_have_a_clock_and_can_become_seconds():
    trace = load("time (ms),work (ms)\n1700000000000,200\n1700000001500,300\n")
    seconds = trace.in_seconds()
    assert (seconds.arrivals.tolist(), seconds.work.tolist()) == ([0, 1.5], [0.2, 0.3])
    for each in (trace, seconds):
        assert each.clock.stamps(each.arrivals)[1] == "2023-11-14 22:13:21.500"


def rates(content, **keys):
    return checked(RateScheduleKeys, content, counts=NAME, **keys).loaded


def test_counts_become_rates():
    table = "date,time,calls\n2024-05-06,08:00,36\n2024-05-06,08:30,18\n2024-05-06,09:30,9\n"
    loaded = rates(table)
    assert (loaded.schedule.period, loaded.schedule.values) == (1800, (0.02, 0.01, 0, 0.005))
    assert "no row for 1 interval" in loaded.warnings[0]
    assert loaded.clock.stamps(0) == ["2024-05-06 08:00:00"]
    assert rates(table, period="1.5 h").schedule.values == (0.01, 0.005)
    assert rates("n\n4\n6\n", period=2).schedule.values == (2, 3)


def test_counts_of_several_queues_are_added_or_chosen():
    table = "hour,queue,offered\n8,a,1\n8,b,2\n9,a,3\n9,b,4\n"
    assert rates(table).schedule.values == (3, 7)
    assert "set where" in rates(table).warnings[0]
    assert rates(table, where={"queue": "b"}).schedule.values == (2, 4)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("time,count\n0,1\n2,1\n5,1\n", "row 3 .* not a whole number of intervals"),
        ("time,count\n0,1\n", "Give the period"),
        ("time,count\n0,1\n1,-1\n", "cannot be negative"),
        ("time,count\n0,1\n1e-9,1\n1e9,1\n", "periods"),
        ("time,a,b\n0,1,2\n1,1,2\n", "columns.count"),
    ],
)
def test_faulty_counts_are_refused(table, fault):
    with pytest.raises(InputError, match=fault):
        rates(table)
