"""`sample-path` with several servers, from an instance's keys to its answer."""

import re
import tomllib

import numpy as np
import polars as pl
import pytest

import queueopt
from queueing import InputError, UnstableError, chains
from tests.command_line import INSTANCES

SIX = {
    "model": "sample-path",
    "arrivals": [0, 0.2, 0.5, 0.6, 3.0, 3.1],
    "work": [1, 2, 0.5, 1, 1.5, 0.25],
}
CALLS = """entered,answered,ended,limit
2024-03-04 09:20:00,2024-03-04 09:20:05,2024-03-04 09:35:05,60
2024-03-04 09:25:00,2024-03-04 09:35:10,2024-03-04 09:36:10,
2024-03-04 09:26:00,2024-03-04 09:36:15,2024-03-04 09:37:15,30
2024-03-04 10:40:00,2024-03-04 10:40:20,2024-03-04 10:41:20,60
"""
POISSON = {"jobs": 9, "interarrival": {"kind": "exponential", "rate": 2.4}}
MARKOVIAN = {
    "model": "sample-path",
    "generate": POISSON | {"work": {"kind": "exponential", "mean": 1}},
}


def log(tmp_path, text, **keys):
    (tmp_path / "log.csv").write_text(text)
    return {"model": "sample-path", "trace": str(tmp_path / "log.csv"), **keys}


@pytest.fixture
def calls(tmp_path):
    columns = {"arrival": "entered", "start": "answered", "finish": "ended"}
    return log(tmp_path, CALLS, columns=columns, within="20 s")


def test_every_job_is_served_lost_or_gone():
    result = queueopt.solve(SIX | {"room": 3, "patience": 1, "within": 0.8})
    assert result.table["fate"].to_list() == [
        "served",
        "served",
        "abandoned",
        "lost",
        "served",
        "abandoned",
    ]
    assert result.table["wait"].to_list() == pytest.approx([0, 0.8, 1, None, 0, 1])
    assert result.table["server"].to_list() == [1, 1, None, None, 1, None]
    expected = {"served": 3, "lost_share": 1 / 6, "abandoned_share": 1 / 3, "service_level": 0.5}
    expected |= {"mean_wait": 0.8 / 3, "wait_probability": 0.6, "utilisation": 1}
    assert {key: result[key] for key in expected} == pytest.approx(expected)
    assert result["bursts"][0] == pytest.approx(
        {"start": 0.2, "end": 1.5, "first_job": 2, "jobs": 3, "longest_wait": 1, "total_wait": 1.8}
        | {"lost": 1, "abandoned": 1}
    )


def test_periods_and_bursts_are_on_the_clock_beside_the_logged_waits(calls):
    result = queueopt.solve(calls | {"by_period": "30 min"})
    assert result["observed"] == pytest.approx({"mean_wait": 312.5, "service_level": 0.5})
    periods = pl.DataFrame(result["periods"])
    assert [start[11:16] for start in periods["start"]] == ["09:00", "09:30", "10:00", "10:30"]
    assert periods["mean_wait"].to_list() == [400, None, None, 0]
    assert periods["observed_mean_wait"].to_list() == [410, None, None, 20]
    assert periods["utilisation"].to_list() == pytest.approx([1, 7 / 30, 0, 1 / 11])
    assert (result["bursts"][0]["start"], result["bursts"][0]["end"][11:]) == (
        "2024-03-04 09:25:00",
        "09:36:00",
    )
    assert str(result.table["start_time"][1]) == "2024-03-04 09:35:00"
    assert "log's clock" in result.figures()["timeline"].axes[-1].get_xlabel()
    shifted = queueopt.solve(calls | {"by_period": "30 min", "origin": "first-arrival"})
    assert shifted["periods"][1]["start"] == "2024-03-04 09:50:00"


@pytest.mark.parametrize(
    ("keys", "waits"),
    [
        ({"servers": {"period": "30 min", "values": [1, 2]}}, [0, 300, 300, 0]),
        (
            {"servers": {"period": "30 min", "values": [1, 2]}, "origin": "first-arrival"},
            [0, 600, 600, 0],
        ),
        (
            {"servers": {"period": "1 h", "values": [0] * 10 + [3] * 14, "repeat": True}},
            [2400, 2100, 2040, 0],
        ),
        ({"patience": "limit"}, [0, 600, 30, 0]),
        ({"patience": "2 min"}, [0, 120, 120, 0]),
    ],
)
def test_schedules_and_patience_on_a_log(calls, keys, waits):
    assert queueopt.solve(calls | keys).table["wait"].to_list() == pytest.approx(waits)


def test_a_schedule_of_plain_numbers_counts_from_0():
    keys = {"arrivals": [7, 7], "work": [9, 9], "servers": {"period": 4, "values": [5, 1, 2]}}
    assert queueopt.solve(SIX | keys).table["start"].to_list() == [7, 8]


@pytest.mark.parametrize(("heading", "factor"), [("bytes", 1), ("size (bits)", 8)])
def test_data_in_keys_meets_data_in_the_log(tmp_path, heading, factor):
    rows = "".join(f"{time},{1000 * factor}\n" for time in (0, 0.1, 0.2, 50))
    keys = {"columns": {"work": heading}, "speed": "8 Mbit/s", "room": {"work": "2 kB"}}
    result = queueopt.solve(log(tmp_path, f"arrival (ms),{heading}\n{rows}", **keys))
    assert result.table["sojourn"].to_list() == pytest.approx([0.001, 0.0019, None, 0.001])


def test_a_load_far_above_1_is_said_first_and_its_advice_leads_to_the_answer(tmp_path):
    keys = log(tmp_path, "arrival,size\n0.000,1090\n0.001,174\n0.004,1518\n0.009,64\n")
    result = queueopt.solve(keys)
    assert result["mean_sojourn"] == pytest.approx((1090 + 1264 + 2782 + 2846 - 0.014) / 4)
    assert result["headline"].startswith("The load is 316,222")
    assert "units" in result["warnings"][0]
    advice = tomllib.loads(re.search(r'speed = ".*?"', result["warnings"][0])[0])
    mended = queueopt.solve(keys | advice)
    assert (mended["mean_sojourn"], mended["warnings"]) == (pytest.approx(711.5 / 1.25e6), [])


def test_a_load_of_exactly_1_is_no_overload():
    assert queueopt.solve(SIX | {"arrivals": [0, 1, 2], "work": [1, 1, 1]})["warnings"] == []


@pytest.mark.parametrize(
    ("name", "key", "measure", "limit"),
    [("replicas", "servers", "quantile_sojourn", 10), ("packets", "room", "lost_share", 0.001)],
)
def test_a_sized_value_typed_back_meets_the_target_and_less_does_not(name, key, measure, limit):
    sized = queueopt.solve(INSTANCES / f"{name}.toml")
    assert (sized["is_least"], sized["warnings"]) == (True, [])
    assert [row["meets"] for row in sized["neighbours"]] == [False, False, True, True, True]
    assert key == "servers" or sized.figures()["trade"].axes[0].get_ylabel() == "lost share"
    keys = tomllib.loads((INSTANCES / f"{name}.toml").read_text())
    keys = keys | {"trace": str(INSTANCES / keys["trace"]), "target": None}
    less = sized[key] - 1 if key == "servers" else {"work": sized[key]["work"] - 0.01}
    results = [queueopt.solve(keys | {key: value}) for value in (sized[key], less)]
    found = [each.get(measure) or each["sojourn_percentiles"]["p99"] for each in results]
    assert found[0] == pytest.approx(sized[measure])
    assert found[0] <= limit < found[1]


def test_the_costliest_jobs_follow_the_target():
    """Job 1 delays many by a little. Job 7 delays only the job that has the longest sojourn."""
    keys = {"arrivals": [0] * 6 + [50, 50], "work": [2] + [0.1] * 5 + [3, 3]}
    result = queueopt.solve(SIX | keys | {"target": {"quantile_sojourn": 6, "level": 0.99}})
    assert result["costliest_jobs"][0]["job"] == 1
    assert [job["job"] for job in result["costliest_for_target"]] == [7]


def test_a_target_that_ignores_those_who_leave_says_so_and_its_advice_works():
    keys = SIX | {"servers": "least", "patience": 0.1, "target": {"mean_wait": 0.05}}
    assert "add target.abandoned_share" in queueopt.solve(keys)["warnings"][-1]
    assert queueopt.solve(keys, overrides={"target.abandoned_share": 0})["servers"] == 4


@pytest.mark.parametrize(
    "other",
    [
        {"servers": 3},
        {"room": "unlimited", "speed": [1, 2]},
        {"patience": 0.2, "speed_changes": "at-start"},
        {"autoscale": {"per_server": 1, "every": 0.5}},
    ],
)
def test_another_set_up_is_as_if_it_were_solved_alone(other):
    own = SIX | {"servers": 2, "room": 3, "within": 0.3, "energy_power": 2, "speed": {"step": 1}}
    compared = queueopt.solve(own | {"compare_with": other})["compared"]
    alone = queueopt.solve(
        {k: v for k, v in (own | other).items() if k != "servers" or "autoscale" not in other}
    )
    assert compared == {key: alone[key] for key in compared}


def test_the_best_table_typed_back_gives_its_energy():
    best = queueopt.solve(INSTANCES / "speed-table.toml")
    keys = {"trace": str(INSTANCES / "requests.csv"), "columns": {"work": "tokens"}}
    again = queueopt.solve(
        keys | {"model": "sample-path", "speed": best["speed_table"], "energy_power": 2}
    )
    assert (again["energy"], again["mean_sojourn"]) == pytest.approx((best["energy"], 2))
    assert best["energy"] < 0.85 * best["constant_energy"]
    assert best["held_out"]["saving"] > 0.1
    drawn = best.figures()["speed_table"].axes[0].lines[0].get_ydata()
    assert drawn[:-1].tolist() == best["speed_table"]


def test_a_plan_bounds_an_autoscaler_only_at_a_constant_speed():
    keys = SIX | {"autoscale": {"per_server": 1, "every": 2, "least": 0}, "speed": 2}
    result = queueopt.solve(keys)
    plan = queueopt.solve(
        SIX | {"model": "plan", "period": 2, "target": {"deadline": result["worst_sojourn"]}}
    )
    assert result["plan_bound"] == pytest.approx(plan["cost"] / 2)
    varying = queueopt.solve(keys | {"speed": [2, 3]})
    assert varying["plan_bound"] is None
    assert "constant speed" in varying["warnings"][-1]


@pytest.mark.parametrize("keys", [{"servers": 2, "room": 3}, {"servers": 2, "speed": {"step": 1}}])
def test_an_export_solves_back_and_a_replay_agrees(tmp_path, keys):
    queueopt.export(SIX | keys, tmp_path / "pool.mps")
    finishes = queueopt.solve(SIX | keys).table["finish"]
    assert queueopt.solve(tmp_path / "pool.mps")["objective"] == pytest.approx(finishes.sum())
    assert queueopt.simulate(SIX | keys).table["finish"].to_list() == pytest.approx(
        finishes.to_list()
    )


def test_the_long_run_agrees_with_erlang_and_with_the_chain():
    waiting = queueopt.simulate(MARKOVIAN | {"servers": 3, "within": 0.5}, customers=200_000)
    assert waiting["analytic"]["wait_probability"] == pytest.approx(0.647191, abs=1e-6)
    finite = queueopt.simulate(MARKOVIAN | {"servers": 2, "room": 4}, customers=200_000)
    law = chains.birth_death_law([2.4] * 4, [1, 2, 2, 2])
    exact = {"lost_share": law[-1], "mean_in_system": law @ np.arange(5)}
    for result, values in ((waiting, waiting["analytic"]), (finite, exact)):
        for key in values.keys() - {"exact"}:
            assert abs(result[key] - values[key]) < 2 * result["half_width"][key]
    with pytest.raises(UnstableError, match=r"servers above 2\.4"):
        queueopt.simulate(MARKOVIAN | {"servers": 2})


def test_arrivals_are_drawn_at_the_rates_of_a_table_of_counts(tmp_path):
    (tmp_path / "counts.csv").write_text(
        "hour,calls\n2024-03-04 09:00,400\n2024-03-04 10:00,0\n2024-03-04 11:00,900\n"
    )
    generate = {"arrival_rate": {"counts": str(tmp_path / "counts.csv")}}
    periods = queueopt.solve({"model": "sample-path", "generate": generate, "by_period": "1 h"})[
        "periods"
    ]
    assert [row["start"][11:13] for row in periods] == ["09", "10", "11"]
    assert [row["jobs"] for row in periods] == pytest.approx([400, 0, 900], rel=0.15)
    repeated = {"jobs": 900, "arrival_rate": {"period": 10, "values": [0, 30], "repeat": True}}
    arrivals = queueopt.solve({"model": "sample-path", "generate": repeated}).table["arrival"]
    assert (arrivals % 20 >= 10).all()
    assert 55 < arrivals.max() < 75


def test_jitter_gives_the_latency_that_its_schedules_add():
    result = queueopt.solve(INSTANCES / "jitter.toml")
    assert len(result["latency"]) == 4
    for name, latency in result["latency"].items():
        held = result.table[f"{name}_release"] - result.table["arrival"]
        assert latency == pytest.approx({"mean": held.mean(), "longest": held.max()})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"servers": 0}, "servers is 0: give a number that is 1 or more"),
        ({"servers": {"period": 1, "values": [1, 0]}}, r"ends at 0.*job 2.*servers\.values"),
        ({"servers": "least"}, "needs a target"),
        ({"servers": "least", "room": "least", "target": {"mean_wait": 1}}, "both sought"),
        (
            {"servers": "least", "target": {"mean_sojourn": 1}},
            r"best.*mean_sojourn is 1\.041667",
        ),
        ({"target": {"service_level": 0.8}}, "add within"),
        ({"target": {"service_level": 80}, "within": 1}, "at most 1"),
        ({"target": {"lost_share": 0.1}}, "give room"),
        ({"servers": 2, "autoscale": {"per_server": 1, "every": 1}}, "remove servers"),
        ({"servers": 2, "formulation": "published"}, "for one server"),
        ({"max_speed": 3}, "max_scale"),
        ({"compare_with": {"servers": "least"}}, "not sized"),
        ({"patience": "gave_up"}, "no file"),
        ({"speed": "best", "target": {"mean_sojourn": 1}, "energy_power": 1}, "above 1"),
        ({"speed": "fast"}, '"best"'),
        ({"by_period": 1e-6}, "Raise by_period"),
    ],
)
def test_refusals(keys, words):
    with pytest.raises(InputError, match=words):
        queueopt.solve(SIX | keys)


def test_the_advice_of_refusals_works():
    capped = SIX | {"speed": "best", "target": {"mean_sojourn": 1}, "max_speed": 2}
    with pytest.raises(InputError) as refusal:
        queueopt.solve(capped)
    enough = float(re.search(r"max_speed to ([\d.]+),", str(refusal.value))[1])
    assert queueopt.solve(capped | {"max_speed": enough})["mean_sojourn"] == pytest.approx(1)
    ending = {"period": 1, "values": [1, 0]}
    assert queueopt.solve(SIX | {"servers": ending | {"repeat": True}})["served"] == 6
    assert queueopt.solve(SIX | {"servers": ending, "patience": 9})["abandoned"] == 5


def test_a_log_in_which_jobs_gave_up_points_to_patience(tmp_path):
    keys = log(tmp_path, "arrival,start,finish\n0,0,10\n1,,3\n12,12,22\n")
    keys["columns"] = {"start": "start", "finish": "finish"}
    patient, true = queueopt.solve(keys), queueopt.solve(keys | {"patience": 2})
    assert ["give a patience" in str(each["notes"]) for each in (patient, true)] == [True, False]
    assert patient["mean_wait"] > true["mean_wait"] == true["observed"]["mean_wait"]


def test_an_unlimited_room_is_not_offered_as_a_way_out():
    with pytest.raises(InputError, match="Raise speed, or ease"):
        queueopt.solve(SIX | {"servers": "least", "target": {"mean_sojourn": 1}})


@pytest.mark.parametrize("talk", ["0:00:00", ""])
def test_a_call_that_waited_and_never_talked_did_not_start_in_time(tmp_path, talk):
    text = f"arrival,held,talk\n09:00:00,0:00:00,0:01:00\n09:00:10,0:00:15,{talk}\n"
    columns = {"wait": "held", "work": "talk"}
    result = queueopt.solve(log(tmp_path, text, columns=columns, within=20, servers=20))
    assert result["observed"] == {"mean_wait": 0, "service_level": 0.5}
    assert result.table["work"].to_list() == [60, 60]
    assert "no service in 1 row" in result["warnings"][0]


def test_a_served_call_with_no_logged_wait_is_not_called_late_in_silence(tmp_path):
    keys = {"columns": {"wait": "held", "work": "talk"}, "within": 20}
    result = queueopt.solve(log(tmp_path, "arrival,held,talk\n0,0,6\n10,,6\n", **keys))
    assert result["observed"]["service_level"] == 0.5
    assert "no start or wait in 1 row, the first being row 2" in result["warnings"][0]
