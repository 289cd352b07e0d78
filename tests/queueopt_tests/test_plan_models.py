from datetime import datetime

import pytest

import queueopt
from queueopt import InputError
from tests.other_solvers import SOLVERS, optimum

SIX = {"arrivals": [0, 0.2, 0.5, 0.6, 3.0, 3.1], "work": [1, 2, 0.5, 1, 1.5, 0.25]}
PLAN = {"model": "plan", **SIX, "period": 1, "target": {"deadline": 2}}
STAFFING = {"model": "staffing", **SIX, "period": 1, "within": 0, "target": {"service_level": 1}}
# The first stage is quick and then slow, and the second slow and then quick.
LINE = {
    "model": "tandem",
    "arrivals": [0] * 6,
    "work": [[1, 3]] * 3 + [[3, 1]] * 3,
    "buffers": "least",
    "target": {"makespan": 13},
}


def log(tmp_path, rows, **keys):
    (tmp_path / "log.csv").write_text("\n".join(["arrival,work", *rows]))
    keys = {"period": "30 min", "within": "20 s", "target": {"service_level": 1}, **keys}
    return queueopt.solve({"model": "staffing", "trace": tmp_path / "log.csv", **keys})


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("instance", "key", "value"),
    [
        ({**PLAN, "ramp": 0.5, "prices": [1e5]}, "cost", 681868.13187),
        ({**PLAN, "unit": 1}, "cost", 7),
        (STAFFING, "cost", 6),
        ({**STAFFING, "shifts": [{"periods": 2, "cost": 1.5}]}, "cost", 9),
        (LINE, "total_buffer", 2),
    ],
)
def test_an_export_solves_to_the_answer(tmp_path, instance, key, value, suffix, solver):
    queueopt.export(instance, tmp_path / f"a{suffix}")
    assert optimum(solver, tmp_path / f"a{suffix}") == pytest.approx(value)
    assert solver != "highs" or queueopt.solve(instance)[key] == pytest.approx(value)


@pytest.mark.parametrize(
    ("instance", "names"),
    [
        (PLAN, {"plan", "sojourns"}),
        ({**STAFFING, "cycle": 2, "shifts": [{"periods": 1, "cost": 1}]}, {"plan", "roster"}),
        (LINE, {"buffers"}),
    ],
)
def test_each_has_its_figures(instance, names):
    assert names <= set(queueopt.solve(instance).figures())


def test_plain_periods_count_from_zero_and_the_advice_for_a_far_origin_works():
    later = {**PLAN, "arrivals": [time + 2 for time in SIX["arrivals"]]}
    assert queueopt.solve(later)["speeds"][:2] == [0, 0]
    far = {**PLAN, "arrivals": [time + 1e6 + 0.5 for time in SIX["arrivals"]], "unit": 1}
    with pytest.raises(InputError, match='origin = "first-arrival"'):
        queueopt.solve(far)
    assert queueopt.solve({**far, "origin": "first-arrival"})["cost"] == 7


def test_periods_fall_on_the_clock(tmp_path):
    rows = ["2025-03-04 09:20:00,60", "2025-03-04 09:40:00,60", "2025-03-04 09:40:01,60"]
    result = log(tmp_path, rows)
    assert result["servers"] == [1, 2]
    assert result.table["start"].to_list() == [datetime(2025, 3, 4, 9, at) for at in (0, 30)]
    assert log(tmp_path, rows, origin="first-arrival")["servers"] == [2]
    weekly = log(tmp_path, rows, cycle="1 week", period="1 h")
    assert weekly.table.filter(servers=2)["start"].to_list() == ["Tue 09:00"]
    assert "single cycle" in weekly.warnings[0]
    assert "plan" in weekly.figures()


def test_a_cycle_follows_the_clock_into_summer_time(tmp_path):
    rows = ["2025-03-29T09:10:00+01:00,60", "2025-03-31T09:10:00+02:00,60"]
    result = log(tmp_path, rows, cycle="1 day")
    assert result.table.filter(servers=1)["start"].to_list() == ["09:00"]
    assert result["held_out"]["service_level"] == 1


def test_jobs_left_at_closing_bring_advice_that_works():
    keys = {**STAFFING, "arrivals": [0, 0, 0.9], "work": [0.2, 1.1, 1], "cycle": 4, "within": 0.5}
    keys["target"] = {"service_level": 0.6}
    assert "min_servers = 1" in queueopt.solve(keys).warnings[-1]
    assert queueopt.solve({**keys, "min_servers": 1})["longest_wait"] == pytest.approx(0.4)


def test_periods_that_are_short_beside_a_service_bring_a_warning():
    assert "half a period" in queueopt.solve(STAFFING).warnings[0]
    assert not queueopt.solve({**STAFFING, "period": 4}).warnings


def test_the_least_buffers_are_solved_and_simulated_as_a_line():
    result = queueopt.solve({**LINE, "target": {"throughput": 6 / 13}})
    assert (result["buffers"], result["makespan"]) == ([2], 13)
    assert queueopt.simulate(LINE)["mean_sojourn"] == result["mean_sojourn"]


@pytest.mark.parametrize(
    ("keys", "named"),
    [({"buffers": 1}, "target goes with"), ({"target": None}, "needs a target")],
)
def test_least_and_a_target_go_together(keys, named):
    with pytest.raises(InputError, match=named):
        queueopt.solve(LINE, overrides=keys)


def test_shifts_are_set_beside_erlang_c_by_their_cost():
    result = queueopt.solve({**STAFFING, "shifts": [{"periods": 2, "cost": 1.5}]})
    assert f"which cost {result['erlang_c']['cost']:g} to cover" in result["headline"]


def test_a_logged_wait_of_just_the_limit_is_in_time(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,start,finish\n0,0,1\n0.1,0.4,2\n")
    keys = {"trace": tmp_path / "log.csv", "columns": {"start": "start", "finish": "finish"}}
    keys |= {"model": "staffing", "period": 5, "within": 0.3, "target": {"service_level": 1}}
    assert queueopt.solve(keys)["observed"]["service_level"] == 1


def test_days_that_share_no_hours_are_not_mended_by_a_higher_target(tmp_path):
    rows = ["2024-03-04 09:00:00,60", "2024-03-05 15:00:00,60"]
    result = log(tmp_path, rows, cycle="1 day", target={"service_level": 0.8})
    assert result["held_out"]["service_level"] == 0
    assert any("a longer log" in each for each in result["warnings"])
