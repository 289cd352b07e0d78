"""Data frames, and arrays of dates and spans, wherever a file or a list of numbers may stand."""

import datetime
import decimal
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mpr
import queueopt
from queueing import InputError
from queueing.bursts import Bursts
from queueing.schedules import Schedule
from queueopt.loading.instances import instance_of
from queueopt.loading.sources import read_source
from queueopt.models.common.schedule_keys import RateScheduleKeys
from queueopt.models.common.trace_keys import TraceKeys
from queueopt.models.mdp import Instance
from queueopt.tables import Wanted, read_table
from tests.queueopt_tests.saved_tables import load, refusal

# The clocks of Paris go forward between the first two, which are 90 s apart.
UTC = np.array(["2024-03-31T00:59:00", "2024-03-31T01:00:30", "2024-03-31T01:10"], "datetime64[ns]")
WORK = np.array([120_000, 500, 60_000], "timedelta64[ms]")
JOBS = ([0, 90, 660], [120, 0.5, 60])
SOJOURN = (120 + 30.5 + 60) / 3


def table(zone=None):
    return pa.table({"arrival": pa.array(UTC, pa.timestamp("ns", zone)), "work": WORK})


FRAMES = {
    "arrow": table,
    "batch": lambda zone: table(zone).to_batches()[0],
    "pandas": lambda zone: table(zone).to_pandas(),
    "pandas on arrow": lambda zone: table(zone).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas index": lambda zone: table(zone).to_pandas().set_index("arrival"),
    "unnamed index": lambda zone: table(zone).to_pandas().set_index("arrival").rename_axis(None),
    "polars": lambda zone: pl.from_arrow(table(zone)),
    "lazy": lambda zone: pl.from_arrow(table(zone)).lazy(),
}


def checked(schema, **keys):
    return instance_of(read_source(keys), schema)


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize(("zone", "last"), [(None, "01:10:00"), ("Europe/Paris", "03:10:00")])
def test_a_frame_gives_its_jobs_and_its_own_clock(kind, zone, last):
    trace = checked(TraceKeys, trace=FRAMES[kind](zone)).load_trace()
    assert (trace.arrivals.tolist(), trace.work.tolist()) == JOBS
    assert trace.clock.stamps(660) == [f"2024-03-31 {last}"]


def test_a_zone_may_be_an_offset_and_an_unused_column_of_any_type():
    odd = table("+05:30").append_column(
        "price", pa.array([decimal.Decimal(1)] * 3, pa.decimal256(60, 2))
    )
    odd = odd.append_column("day", pa.array(pd.period_range("2020", periods=3, freq="D")))
    odd = odd.append_column("tags", pa.array([[0]] * 3, pa.list_(pa.timestamp("s", "+05:30"))))
    pq.write_table(odd, saved := io.BytesIO())
    frames = (checked(TraceKeys, trace=each).load_trace() for each in (odd, odd.to_pandas()))
    for trace in (load(saved.getvalue()), *frames):
        assert (trace.arrivals.tolist(), trace.work.tolist()) == JOBS
        assert trace.clock.stamps(0) == ["2024-03-31 06:29:00"]


def test_parquet_that_cannot_be_loaded_is_not_called_damaged():
    views = table().append_column("v", pa.array([[1]] * 3, pa.list_view(pa.int8())))
    pq.write_table(views, saved := io.BytesIO())
    assert "type of column" in refusal(saved.getvalue())


def test_a_frame_is_a_source_and_is_left_as_it_was():
    frame = FRAMES["pandas index"]("UTC").assign(queue=pd.Categorical(["a", None, "a"]), ok=True)
    before = frame.copy()
    assert queueopt.solve(frame)["mean_sojourn"] == pytest.approx(SOJOURN)
    kept = queueopt.solve(frame, overrides={"where": {"queue": "a", "ok": True}})
    assert kept["mean_sojourn"] == pytest.approx(90)
    pd.testing.assert_frame_equal(frame, before)


def test_other_keys_that_name_a_table_take_a_frame():
    moves = {
        "state": ["a", "b"],
        "action": "go",
        "next": ["b", "a"],
        "probability": 1,
        "cost": [1, 3],
    }
    keys = checked(Instance, transitions=pd.DataFrame(moves))
    cells = read_table(keys.transitions).select(Wanted("cost", ("cost",)))
    assert cells.numbers("cost").tolist() == [1, 3]
    hours = pd.date_range("2024-05-06 08:00", periods=2, freq="h")
    counts = pd.Series([36, 72], hours, name="calls")
    assert checked(RateScheduleKeys, counts=counts).build().values == (0.01, 0.02)


def test_a_series_is_a_source_and_a_column_of_arrow_is_a_list():
    work = FRAMES["pandas index"]("UTC")["work"]
    columns = {"model": "sample-path", "arrivals": table()["arrival"], "work": table()["work"]}
    for source in (work, columns):
        assert queueopt.solve(source)["mean_sojourn"] == pytest.approx(SOJOURN)
    with pytest.raises(InputError, match="arrivals is a data frame"):
        queueopt.solve({"model": "sample-path", "arrivals": work.to_frame()})
    with pytest.raises(InputError, match="no program"):
        queueopt.solve({"model": "program", "program": table()})


STAMPS, SPANS = table()["arrival"].to_pandas(), table()["work"].to_pandas()


def test_a_file_with_no_column_of_work_has_work_one_whatever_else_it_holds(tmp_path):
    pd.DataFrame({"time": STAMPS, "latency_s": JOBS[1]}).to_csv(tmp_path / "log.csv", index=False)
    trace = checked(TraceKeys, trace=tmp_path / "log.csv").load_trace()
    assert trace.work.tolist() == [1] * 3
    assert "latency_s" in " ".join(trace.warnings)


@pytest.mark.parametrize(
    ("columns", "work", "said"),
    [
        ({"entered": STAMPS, "talk_seconds": JOBS[1]}, JOBS[1], None),
        ({"pickup": STAMPS, "trip": SPANS, "wait": SPANS, "fare": 7.5}, JOBS[1], None),
        ({"created": STAMPS, "start": STAMPS, "end": STAMPS + SPANS}, JOBS[1], None),
        ({"time": STAMPS, "entered": STAMPS[0], "talk_time": JOBS[1]}, JOBS[1], None),
        ({"time": STAMPS, "latency_s": JOBS[1]}, JOBS[1], 'Took "latency_s"'),
        ({"ended": STAMPS, "work": SPANS}, JOBS[1], 'Took "ended"'),
        ({"time": STAMPS, "trip": SPANS, "rest": SPANS}, [1] * 3, "No column was taken"),
        ({"time": STAMPS, "hold_seconds": JOBS[1]}, [1] * 3, "No column was taken"),
    ],
)
def test_the_only_likely_columns_are_taken_and_a_doubt_is_said(columns, work, said):
    trace = checked(TraceKeys, trace=pd.DataFrame(columns)).load_trace()
    assert (trace.arrivals.tolist(), trace.work.tolist()) == (JOBS[0], work)
    assert [warning[: len(said)] for warning in trace.warnings] == ([said] if said else [])


def test_two_likely_columns_of_arrivals_are_not_chosen_between():
    with pytest.raises(InputError, match="no column is plainly the arrival"):
        queueopt.solve(pd.DataFrame({"created": STAMPS, "queued": STAMPS}))


def test_a_schedule_and_bursts_of_the_library_stand_for_their_keys():
    jobs = {"model": "sample-path", "arrivals": [0, 0, 0]}
    assert queueopt.solve(jobs | {"servers": Schedule(0.5, [1, 3])})["makespan"] == 1.5
    poisson = {"bursts": Bursts([2], [[1]]), "service_rate": 1}
    found = queueopt.solve({"model": "network", "nodes": {"a": poisson}})
    assert found["mean_delay"] == pytest.approx(2)


def test_a_topology_takes_its_links_and_a_matrix_of_demands_as_frames():
    links = pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    demands = pd.DataFrame(0.0, index=[*"bac"], columns=[*"abc"])
    demands.loc["a", "c"] = 0.5
    topology = {"graph": links, "demands": demands, "link_rate": 1, "routing": "ecmp"}
    result = queueopt.solve({"model": "network", "topology": topology})
    assert result["mean_delay"] == pytest.approx(2 / (1 - 0.5))
    with pytest.raises(InputError, match="a data frame is a table"):
        queueopt.solve({"model": "network", "graph": links})


@pytest.mark.parametrize(
    ("frame", "fault"),
    [
        (pd.DataFrame({"arrival": [0, 1], "work": [1, None]}), 'row 2: "work" is empty'),
        (pd.DataFrame({"arrival": pd.array([0, None], "Int64")}), 'row 2: "arrival" is empty'),
        (pd.DataFrame({"arrival": [UTC[0], pd.NaT]}), 'row 2: "arrival" is empty'),
        (pd.DataFrame([[0, 1]], columns=["time", "time"]), "one name"),
        (pd.DataFrame({"arrival": UTC[:0]}), "no rows"),
        (pl.DataFrame(), "no rows"),
    ],
)
def test_a_faulty_frame_is_refused(frame, fault):
    with pytest.raises(InputError, match=fault):
        queueopt.solve(frame)


def test_a_frame_needs_neither_pandas_nor_arrow():
    script = (
        "import sys; sys.modules.update(pandas=None, pyarrow=None); import polars as pl;"
        "import queueopt;"
        "assert queueopt.solve(pl.DataFrame({'time': [1, 3]})).table['finish'][1] == 4"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


ARRAYS = {
    "numpy": (UTC, WORK),
    "coarse numpy": (UTC.astype("datetime64[s]"), WORK.astype("timedelta64[ns]")),
    "lists of numpy": (list(UTC), list(WORK)),
    "elapsed": (UTC - UTC[0], WORK),
    "pandas": (table("Europe/Paris").to_pandas()["arrival"], pd.Series(WORK)),
    "polars": (pl.Series(UTC), pl.Series(WORK)),
    "python": (
        table("Europe/Paris")["arrival"].cast(pa.timestamp("us", "Europe/Paris")).to_pylist(),
        WORK.tolist(),
    ),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_dates_and_spans_are_seconds_in_an_instance_and_in_a_trace(kind):
    arrivals, work = ARRAYS[kind]
    trace = mpr.Trace(arrivals, work)
    assert (trace.arrivals.tolist(), trace.work.tolist()) == JOBS
    result = queueopt.solve({"model": "sample-path", "arrivals": arrivals, "work": work})
    assert result["mean_sojourn"] == pytest.approx(SOJOURN)


def test_a_span_is_never_a_bare_number():
    line = {"model": "tandem", "arrivals": UTC[:1], "work": WORK[None, :]}
    assert queueopt.solve(line)["makespan"] == 180.5
    for span in (np.timedelta64(5, "ns"), datetime.timedelta(1)):
        with pytest.raises(InputError, match="speed"):
            queueopt.solve({"model": "sample-path", "arrivals": [0], "speed": span})
    with pytest.raises(InputError, match="plain numbers"):
        mpr.Trace([0, 1, 2], UTC)
