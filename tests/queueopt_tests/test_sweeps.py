import itertools

import joblib
import polars as pl
import pytest

import queueopt
from queueopt import workers
from queueopt.sweeps.grid import grid_of
from tests.command_line import INSTANCES, error_of, run_json

PAIR = {"model": "loss-pair", "arrival_rate": 1, "service_rates": [2, 1]}
SLOW = {"model": "slow-server", "arrival_rate": 1, "service_rates": [2, 0.3]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("4:0:3", [4, 2, 0]),
        ("1,2.5", [1, 2.5]),
        ("jsq, random", ["jsq", "random"]),
        ("[1, 2],[2, 1]", [[1, 2], [2, 1]]),
        ("C:/a.csv", ["C:/a.csv"]),
    ],
)
def test_the_values_of_a_key(text, values):
    assert repr(grid_of({"key": text}).axes["key"]) == repr(values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "arrival_rate=1:2"], "Write START:STOP:COUNT"),
        (["--vary", "arrival_rate=1:2:0"], "give a whole number that is 1 or more"),
        (["--vary", "arrival_rate=1:2:1e15"], "past the limit of 100,000"),
        (["--vary", "a=1:2:1000", "--vary", "b=1:2:1000"], "1,000,000 points are past the limit"),
        (["--vary", "arrival_rate="], "has no values"),
        (["--vary", "arrival_rate=1,nan"], "not finite"),
        (["--vary", "arrival_rate=1", "--vary", "arrival_rate=2"], "varied twice"),
        (["--vary", "arival_rate=1,2"], 'Did you mean "arrival_rate"?'),
        (["--vary", "arrival_rate=1,2", "--command", "verify"], "does not apply"),
        (["--vary", "arrival_rate=1,2", "--seed", "3"], "Add --command simulate"),
        (["--vary", "arrival_rate=1,2", "--jobs", "0"], "jobs is 0"),
    ],
)
def test_a_bad_sweep_is_refused(options, message):
    assert message in error_of("sweep", INSTANCES / "loss-pair.toml", *options)


def test_an_endless_list_of_values_is_refused():
    with pytest.raises(queueopt.LimitError):
        queueopt.sweep(PAIR, {"arrival_rate": itertools.count(1)})


def test_each_row_is_the_answer_at_its_point():
    rows = queueopt.sweep(PAIR, {"arrival_rate": [1, 3], "service_rates[1]": "0.5,1"}, jobs=1).table
    points = rows.select("arrival_rate", "service_rates[1]")
    assert points.rows() == [(1, 0.5), (1, 1), (3, 0.5), (3, 1)]
    alone = [queueopt.solve(PAIR, overrides=point)["blocking"] for point in points.to_dicts()]
    assert rows["blocking"].to_list() == alone


def test_points_without_an_answer_are_marked_rows(tmp_path):
    result = run_json(
        *("sweep", INSTANCES / "slow-server.toml", "--command", "verify", "--jobs", "1"),
        *("--set", "threshold=3", "--vary", "arrival_rate=-1,1,9,2", "--table", tmp_path / "t.csv"),
    )
    rows = pl.read_csv(tmp_path / "t.csv")
    assert rows["status"].to_list() == ["invalid", "ok", "unstable", "ok"]
    assert rows["refuted"].to_list() == [None, False, None, True]
    assert result["points"][1]["optimal_threshold"] == 3
    assert result["points"][2]["cost_bounds[0]"] is None
    assert "arrival_rate" in result["points"][2]["message"]
    assert result["headline"].startswith("2 of 4 points have an answer (1 invalid, 1 unstable).")


def test_any_number_of_workers_gives_the_same_simulations():
    def on(jobs):
        options = {"command": "simulate", "seed": 5, "customers": 50_000}
        return queueopt.sweep(PAIR, {"arrival_rate": "1:3:6"}, jobs=jobs, **options).to_dict()

    serial = on(1)
    assert on(2) == serial
    alone = queueopt.simulate(PAIR, seed=5, customers=50_000)
    assert serial["points"][0]["half_width.blocking"] == alone["half_width"]["blocking"]


@pytest.fixture
def evaluated(monkeypatch, tmp_path):
    """The indices that are run. Ctrl-C is pressed when the fourth is reached."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    indices, on_worker = [], workers._on_worker

    def counting(evaluate, assignment, index, point):
        indices.append(index)
        if len(indices) == 4:
            raise KeyboardInterrupt
        return on_worker(evaluate, assignment, index, point)

    monkeypatch.setattr(workers, "_on_worker", counting)
    return indices


def test_an_interrupted_sweep_resumes(evaluated, tmp_path):
    vary = {"arrival_rate": [0.5, 9, 1, 1.5, 2]}
    with pytest.raises(KeyboardInterrupt, match="3 of 5 points are kept"):
        queueopt.sweep(SLOW, vary, jobs=1)
    (journal,) = tmp_path.rglob("*.jsonl")
    with journal.open("a") as file:
        file.write('\n[3, {"status": "o')
    resumed = queueopt.sweep(SLOW, vary, jobs=1)
    assert evaluated == [0, 1, 2, 3, 3, 4]
    assert not journal.exists()
    assert resumed["points"] == queueopt.sweep(SLOW, vary, jobs=1)["points"]


def test_a_sweep_whose_data_changed_starts_again(evaluated, tmp_path):
    trace = tmp_path / "calls.csv"
    trace.write_text("arrival,work\n0,8\n")
    with pytest.raises(KeyboardInterrupt):
        queueopt.sweep(trace, {"speed": [1, 2, 4, 8]}, jobs=1)
    trace.write_text("arrival,work\n0,4\n")
    result = queueopt.sweep(trace, {"speed": [1, 2, 4, 8]}, jobs=1)
    assert result.table["mean_sojourn"].to_list() == pytest.approx([4, 2, 1, 0.5])


def test_a_sweep_runs_where_no_journal_can_be_kept(monkeypatch, tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder is wanted")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    result = queueopt.sweep(PAIR, {"arrival_rate": [3]})
    assert result["points"][0]["blocking"] == pytest.approx(0.4)
    assert "could not have resumed" in result.notes[-1]


def test_curves_have_a_gap_and_a_mark_where_there_is_no_answer():
    result = queueopt.sweep(SLOW, {"threshold": [0, 3], "arrival_rate": [1, 2, 9]}, jobs=1)
    (axes,) = result.figures()["mean_in_system"].axes
    assert axes.get_xlabel() == "arrival_rate"
    legend = {text.get_text() for text in axes.get_legend().get_texts()}
    assert legend == {"threshold = 0", "threshold = 3", "no answer"}
    assert list(axes.lines[1].get_ydata()[::2]) == pytest.approx(
        [0.96112301, float("nan")], nan_ok=True
    )


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_the_users_own_back_end_changes_nothing(backend):
    with joblib.parallel_config(backend):
        rows = queueopt.sweep(PAIR, {"arrival_rate": [1, 2, 3]}, jobs=2)
    assert rows == queueopt.sweep(PAIR, {"arrival_rate": [1, 2, 3]}, jobs=1)


def test_a_range_with_a_unit_is_drawn_in_that_unit():
    result = queueopt.sweep(PAIR, {"arrival_rate": "30/min:90/min:3"}, plot="throughput", jobs=1)
    plain = queueopt.sweep(PAIR, {"arrival_rate": [0.5, 1, 1.5]}, jobs=1).table["throughput"]
    (axes,) = result.figures()["throughput"].axes
    assert axes.lines[0].get_xydata().T.tolist() == [[30, 60, 90], plain.to_list()]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("arrival_rate (/min)", "throughput (/s)")


def test_one_measure_is_drawn_against_another():
    vary = {"arrival_rate": [3, 1, 2]}
    result = queueopt.sweep(PAIR, vary, plot=["empty"], against="throughput", jobs=1)
    rows = result.table.sort("arrival_rate").select("throughput", "states.empty").rows()
    (axes,) = result.figures()["states.empty"].axes
    assert list(map(tuple, axes.lines[0].get_xydata())) == rows
    assert [(text.get_text(), text.xy) for text in axes.texts] == list(
        zip("123", rows, strict=True)
    )
    assert "states.empty runs from" in result.headline


def test_a_misspelt_measure_loses_no_point():
    vary = {"arrival_rate": [1.25, 2.25]}
    with pytest.raises(queueopt.InputError, match='Did you mean "throughput"'):
        queueopt.sweep(PAIR, vary, plot="thruoghput", jobs=1)
    assert "Resumed: 2 points" in queueopt.sweep(PAIR, vary, plot="throughput", jobs=1).notes[-1]
