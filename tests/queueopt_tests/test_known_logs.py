"""Files in the shapes that people have: each gives its right value, or names its doubt."""

import json
from pathlib import Path

import numpy as np
import pytest

import queueopt
from tests.queueopt_tests.saved_tables import jobs, load, refusal, said, workbook

LOGS = Path(__file__).parent / "logs"
SLURM = {"columns.arrival": "Submit", "columns.work": "Elapsed"}


@pytest.mark.parametrize(
    ("name", "keys", "sojourn"),
    [
        ("calls-by-day.tsv", {"columns.arrival": "entry_time"}, 60),
        ("visits.csv", {}, 600),
        ("row-names.csv", {}, 8 / 3),
        ("job-steps.txt", {}, 450),
        ("job-steps.txt", SLURM, 450),
        ("k6-metrics.csv", {}, 0.25),
        ("subtotal.csv", {}, 2.5),
        ("ordered.dat", {}, 14 / 3),
        ("defaults.dat", {}, 5.25),
        ("cluster.swf", {}, 350 / 3),
        ("batch-jobs.txt", SLURM, 85_500),
        ("access.log", {}, 0.5),
        ("web.csv", {}, 2.5),
        ("dotted.csv", {}, 750),
        ("load-test.jtl", {}, 300),
        ("appointments.csv", {"read.clock_digits": True}, 3600),
    ],
)
def test_a_log_gives_its_mean_sojourn(name, keys, sojourn):
    assert queueopt.solve(LOGS / name, overrides=keys)["mean_sojourn"] == pytest.approx(sojourn)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (LOGS / "hourly-counts.csv", '"number_of_calls" looks like a count'),
        (LOGS / "desk.csv", '"service" is "13:40:00", which was read as work but looks like a'),
        (
            LOGS / "appointments.csv",
            '"800", which was read as a plain number but looks like a time',
        ),
        (LOGS / "rounded-stamps.csv", "has lost its last digits"),
        (LOGS / "subtotal.csv", 'row 3 (line 4), "Jan Total"'),
        ("hour,arrivals\n8,12\n9,30\n10,18\n", '"arrivals" looks like a count'),
        ("arrival,service\n0,1\n10,12\n20,20\n30,33\n40,41\n", "looks like a moment"),
        ("name,arrival,work\nann,0,1\nGrand total,1,2\nbob,1,1\n", '"Grand total", and the row'),
        ("time,work,batch\n0,1,a\n9,1,a\n0,1,b\n8,1,b\n", '"batch" holds "a" and "b"'),
        ("day,time,work\nMon,9:00:00,1\nTue,9:00:00,1\n", '"day" holds "Mon" and "Tue"'),
        ("time,closed\n2024-01-01 09:00,2024-01-01 09:30\n", 'dates in "closed"'),
        ("arrival (s),service (perc)\n0,1\n", 'The unit of "service (perc)"'),
        ("time\n" + "".join(f"09:0{n // 5}:00\n" for n in range(25)), "never closer than 60 s"),
    ],
)
def test_a_doubt_is_named(content, doubt):
    trace = load(content.read_bytes() if isinstance(content, Path) else content)
    assert doubt in " ".join(trace.warnings)


@pytest.mark.parametrize(
    "content",
    [
        "name,arrival,work\nTotal Recall,0,1\nsum,1,1\nUp,2,1\nJaws,3,1\nHeat,4,1\n",
        "arrival,work,server\n0,1,a\n1,1,b\n2,1,a\n3,1,b\n",
        "arrival,work,run\n0,1,0.3\n1,1,0.7\n2,1,0.2\n3,1,0.9\n",
        "arrival,service\n09:00:00,00:10:00\n09:05:00,00:20:00\n",
        "arrival,work\n0,9\n1,8\n2,7\n3,9\n4,8\n",
        "n,arrival,work\n1,0,1\n2,1,1\n3,2,1\n",
        "0,5\n1,3\n2,4\n",
        "arrival,work,remark\n0,1,\n1,1,total outage\n2,1,\n",
        "date,call_date,time,work\n2024-01-31,2024-01-01,09:00:00,1\n",
        "arrival work\ns       s\n------- ----\n0       1\n",
        "arrival work\n------- ----\ns       s\n0       1\n",
    ],
)
def test_a_plain_table_raises_no_doubt(content):
    assert load(content).warnings == ()


def test_the_shipped_traces_raise_no_doubt():
    from queueopt.examples import examples_folder
    from queueopt.loading.instances import instance_of
    from queueopt.loading.sources import read_source

    drafts = map(read_source, examples_folder().glob("*.toml"))
    instances = [instance_of(draft) for draft in drafts if "trace" in draft.keys]
    assert instances
    for instance in instances:
        is_line = "tandem" in type(instance).__module__
        is_chosen = getattr(instance, "columns", None) and instance.columns.finish
        trace = instance.load_trace("stages" if is_line else "one" if is_chosen else "none")
        assert not [each for each in trace.warnings if "columns.work has no effect" not in each]


SACCT = """\
JobID           JobName  Partition              Submit               Start                 End      State 
------------ ---------- ---------- ------------------- ------------------- ------------------- ---------- 
71_1          first try        cpu 2024-07-10T13:00:00 2024-07-10T13:00:05 2024-07-10T13:01:05  COMPLETED 
71_1.bat+         batch            2024-07-10T13:00:05 2024-07-10T13:00:05 2024-07-10T13:01:05  COMPLETED 
72                  fit        cpu 2024-07-10T13:00:30                None 2024-07-10T13:00:40 CANCELLED+ 
73                  fit        cpu 2024-07-10T13:02:00 2024-07-10T13:02:00 2024-07-11T13:02:00    TIMEOUT 
74                  fit        cpu 2024-07-10T13:03:00 2024-07-11T13:02:00             Unknown    RUNNING 
"""  # noqa: E501, W291


def test_sacct_is_read_as_it_prints_by_default():
    trace = load(SACCT)
    assert (trace.arrivals.tolist(), trace.work.tolist()) == ([0, 120], [60, 86_400])
    assert (trace.rows.tolist(), trace.logged_waits.tolist()) == ([1, 4], [5, 0])
    assert ["never started" in trace.warnings[0], "not ended" in trace.warnings[1]] == [True, True]


def test_a_workload_skips_jobs_of_unknown_length_and_keeps_its_positions():
    rows = ["1 0 5 10 2", "2 3 -1 -1 1", "3 4 -1 0 1", "4 9 1 7 4"]
    content = "; Note: made up\n;\n" + "".join(f"  {row}{' -1' * 13}\n" for row in rows)
    assert jobs(content) == ([0, 4, 9], [10, 0, 7])
    np.testing.assert_array_equal(load(content).logged_waits, [5, np.nan, 1])
    assert jobs(content, columns={"arrival": 2, "work": 5})[1] == [2, 1, 4]
    assert "line 7 has 2 fields" in refusal(content + "5 10\n")


def test_jmeter_counts_each_request_once_and_its_units_stay_with_their_columns():
    content = (
        "timeStamp,elapsed,label,responseMessage,bytes\n1700000000000,30,home,OK,8\n"
        "1700000000000,10,home-0,Found,3\n1700000000010,20,home-1,OK,5\n"
        "1700000000050,40,step-1,OK,9\n"
        '1700000000000,70,visit,"Number of samples in transaction",17\n'
    )
    assert jobs(content) == ([0, 50], [30, 40])
    assert jobs(content, where={"label": "home-1"}) == ([0], [20])
    by_size = load(content, columns={"work": "bytes"})
    assert (by_size.work_is_time, by_size.bytes_per_work) == (False, 1)


def test_k6_is_read_from_json_too_and_another_metric_can_be_chosen():
    def point(metric, second, value):
        data = {"time": f"2024-05-09T14:34:0{second}.5+02:00", "value": value, "tags": {}}
        return {"type": "Point", "data": data, "metric": metric}

    records = [{"type": "Metric", "data": {"type": "trend"}, "metric": "http_req_duration"}]
    records += [point("http_req_duration", 1, 250), point("vus", 1, 9)]
    records += [point("http_req_duration", 3, 500)]
    assert jobs("\n".join(map(json.dumps, records))) == ([0, 2], [0.25, 0.5])
    waiting = {"metric_name": "http_req_waiting"}
    assert jobs((LOGS / "k6-metrics.csv").read_text(), where=waiting)[1] == [0.24, 0.39, 0.09]


@pytest.mark.parametrize(
    ("end", "keys", "work"),
    [
        ('"-" "a \\"b\\" 1.000" "-" 7 0.250 0.100', {}, 0.25),
        ('"-" "probe" urt="0.100" rt=0.250', {}, 0.25),
        ('"-" "probe" 250000', {"columns": {"work": "extra_1"}, "work_unit": "us"}, 0.25),
        ("", {"columns": {"work": "bytes"}}, 0),
    ],
)
def test_an_access_log_may_end_in_several_ways(end, keys, work):
    line = '::1 - ann [03/Jun/2024:10:00:0{} +0200] "GET /a?q=1 HTTP/1.1" 304 - {}\n'
    content = line.format(1, end) + "stray words\n" + line.format(4, end)
    assert jobs(content, where={"path": "/a"}, **keys) == ([0, 3], [work, work])
    assert "line 2" in load(content, **keys).warnings[0]


@pytest.mark.parametrize(
    ("top", "work"), [("#Software: Microsoft IIS", 0.015), ("#Version: 1", 15)]
)
def test_a_w3c_log_names_its_fields_in_a_comment(top, work):
    rows = "2024-01-01 23:59:59 /a 15\n#Date: 2024-01-02\n2024-01-02 00:00:01 /b 15\n"
    assert jobs(f"{top}\n#Fields: date time cs-uri time-taken\n{rows}") == ([0, 2], [work, work])


@pytest.mark.parametrize(
    "content",
    [
        '"","t","w"\n"3",10,4\n"8",13,2\n',
        '"t","w"\n"3",10,4\n"8",13,2\n',
        '"t" "w"\n"1" 10 4\n"2" 13 2\n',
        ",t,w\n0,10,4\n1,13,2\n",
    ],
)
def test_row_names_are_never_the_arrivals(content):
    assert '"t" and "w"' in refusal(content)
    assert jobs(content, columns={"arrival": "t", "work": "w"}) == ([0, 3], [4, 2])


@pytest.mark.parametrize(
    "days",
    [("991231", "000101"), ("20240131", "20240201"), ("31012024", "1022024"), ("45322", "45323")],
)
def test_a_date_in_bare_digits_is_joined_to_its_time(days):
    assert jobs(f"date,time\n{days[0]},9:00:00\n{days[1]},9:00:00\n")[0] == [0, 86_400]


@pytest.mark.parametrize(
    "heading", ["service (Minuten)", "service [minutos]", "service (分)", "service_minuten"]
)
def test_a_unit_may_be_in_another_language(heading):
    assert jobs(f"time,{heading}\n09:00:00,2\n")[1] == [120]


def test_a_subtotal_is_left_out_wherever_it_stands():
    content = (
        "time,work\n2024-01-31,1\nJanuary Total,1\n2024-02-01,2\nFeb subtotal,2\n2024-03-01,3\n"
    )
    assert jobs(content)[1] == [1, 2, 3]


def test_a_formula_that_was_never_calculated_is_not_work_of_0():
    def book(first, second):
        rows = [["arrival", "work", "spare"], [0, first, ("=A2", 0)], [1, second, ("=A3", 0)]]
        return workbook({"Jobs": rows})

    assert "never calculated" in refusal(book(("=A2+1", 0), ("=A3+1", 0)))
    assert "never calculated" in refusal(book(5, ("=B2", 0)), empty="zero")
    assert jobs(book(("=A2", 0), ("=A3", 1)))[1] == [0, 1]
    assert "formula" not in said(load(book(1, 2)))
