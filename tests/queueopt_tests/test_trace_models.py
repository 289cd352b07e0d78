"""The sample-path, tandem and jitter models, through the front door."""

import io

import highspy
import numpy as np
import polars as pl
import pytest

import queueopt
from queueing import InputError, UnstableError
from tests.command_line import INSTANCES, error_of, run_json

SIX = {"model": "sample-path", "arrivals": [0, 0.2, 0.5, 0.6, 3.0, 3.1]}
STEPPED = {**SIX, "speed": {"base": 1, "step": 1}}
UNEVEN = {**SIX, "work": [1, 2, 0.5, 1, 1.5, 0.25]}
LINE = {"model": "tandem", "arrivals": [0, 0, 0], "work": [[1, 3], [1, 3], [1, 3]], "buffers": [0]}
BURSTS = {"model": "jitter", "arrivals": [0, 1, 2, 3, 9, 10, 11, 12, 20, 21, 22, 23], "buffer": 1}


def exponential(mean):
    return {"kind": "exponential", "mean": mean}


def generated(model, work, **keys):
    drawn = {"jobs": 3000, "interarrival": exponential(2), "work": work}
    return {"model": model, "generate": drawn, **keys}


def reread(instance, path):
    queueopt.export(instance, path)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


@pytest.mark.parametrize(
    ("keys", "method", "finishes"),
    [
        ({}, "gg1-lp", [1, 2, 3, 4, 5, 6]),
        ({"speed": 2}, "gg1-lp", [0.5, 1, 1.5, 2, 3.5, 4]),
        ({**STEPPED, "speed_changes": "at-start"}, "sdq-lp", [1, 4 / 3, 11 / 6, 17 / 6, 4, 5]),
        ({**UNEVEN, "speed": [1, 2, 0.5]}, "sdq-lp", [0.9, 4.9, 5.9, 7.9, 8.65, 8.9]),
        (
            {**STEPPED, "formulation": "published"},
            "published-sdq-lp",
            [17 / 30, 41 / 45, 127 / 90, 217 / 90, 3.55, 4.55],
        ),
    ],
)
def test_each_form_of_speed(keys, method, finishes):
    result = queueopt.solve(SIX | keys)
    assert result["method"] == method
    assert result.table.columns[:5] == ["job", "arrival", "work", "start", "finish"]
    assert result.table["finish"].to_list() == pytest.approx(finishes)
    assert result["mean_sojourn"] == pytest.approx(np.mean(finishes) - np.mean(SIX["arrivals"]))
    assert (result["jobs"], result["makespan"]) == (6, pytest.approx(finishes[-1]))
    assert result["check_gap"] < 1e-9


def test_a_bare_trace_out_of_order_on_a_large_clock(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text("time,size\n1700000000.2,3\n1700000000,4\n1700000009,0\n")
    result = run_json("solve", path, "--set", "speed.base=2")
    assert result["mean_wait"] == pytest.approx(1.8 / 3, abs=1e-12)
    assert "sorted" in result["warnings"][0]
    assert result["costliest_jobs"] == [{"job": 2, "work": 4, "cost_to_others": 2}]
    table = queueopt.solve(path).table
    assert table["job"].to_list() == [2, 1, 3]
    assert table["finish"].to_list() == [1700000004, 1700000007, 1700000009]


def test_a_clock_too_coarse_for_the_service_is_warned_of():
    result = queueopt.solve(
        {"model": "sample-path", "arrivals": [1.7e9, 1.7e9], "work": [1e-9] * 2}
    )
    assert result["mean_sojourn"] == pytest.approx(1.5e-9, rel=1e-12, abs=0)
    assert "clock" in result.warnings[0]


def test_a_trajectory_that_magnifies_small_changes_is_warned_of():
    jobs = {"arrivals": list(range(25)), "work": [3.5] + [2] * 24}
    result = queueopt.solve({"model": "sample-path", "speed": [3, 1], **jobs})
    assert "chaotic" in result.warnings[0]
    assert not queueopt.solve({"model": "sample-path", "speed": [1, 3], **jobs}).warnings


def test_sizing_reports_the_queue_at_the_least_speed():
    result = queueopt.solve({**UNEVEN, "speed": 2, "target": {"mean_sojourn": 1}})
    assert result["speed_scale"] == pytest.approx(2.0608108108 / 2)
    assert result["mean_sojourn"] == pytest.approx(1)
    assert result.headline.startswith("The least speed for a mean sojourn of 1 is 2.06081081.")
    tail = queueopt.solve({**STEPPED, "target": {"cvar_sojourn": 1, "level": 0.5}})
    sojourns = np.sort(tail.table["finish"] - tail.table["arrival"])
    assert [tail["cvar_sojourn"], sojourns[3:].mean()] == pytest.approx([1, 1])


def test_the_comparison_is_the_constant_servers_own_answer():
    both = queueopt.solve({**STEPPED, "compare_with": 1})
    alone = queueopt.solve(SIX)
    assert both["constant"] == {key: alone[key] for key in both["constant"]}
    # The number in system is 1, 2, 3, 4, 3, 2, 2, 3, 2, 1 for these spells.
    spells, counts = [0.2, 0.3, 0.1, 0.4, 1, 1, 0.1, 0.9, 1, 1], [1, 2, 3, 4, 3, 2, 2, 3, 2, 1]
    assert alone["variance_in_system"] == pytest.approx(np.cov(counts, aweights=spells, ddof=0))
    assert alone["departure_gap_variance"] == pytest.approx(0)


def test_speed_sensitivities_match_finite_differences():
    result = queueopt.solve({**STEPPED, "sensitivities": True})
    assert "work_sensitivity" in result.table.columns
    for key in ("base", "step"):
        faster = queueopt.solve(STEPPED, overrides={f"speed.{key}": 1 + 1e-7})
        change = (faster["mean_sojourn"] - result["mean_sojourn"]) / 1e-7
        assert result["speed_sensitivity"][key] == pytest.approx(change, rel=1e-4)


def test_a_line_blocks_and_names_its_bottleneck():
    result = queueopt.solve(LINE)
    assert result.table["departure_1"].to_list() == [1, 4, 7]
    assert result.table["finish"].to_list() == [4, 7, 10]
    assert (result["bottleneck"], result["mean_wait"]) == ("stage 2", 3)
    assert [stage["sensitivity"] for stage in result["stages"]] == [1, 6]
    assert result["stages"][0]["mean_blocked"] == pytest.approx(4 / 3)
    unblocked = queueopt.solve({**LINE, "buffers": "unlimited", "speeds": [0.5, 1]})
    assert unblocked.table["departure_1"].to_list() == [2, 4, 6]


def test_jitter_optima_and_online_rules():
    rule = {"extra_slots": 2, "min_gap": 1, "max_gap": 2, "period": 2}
    result = queueopt.solve({**BURSTS, "online": rule})
    assert [result["rate_jitter"], result["delay_jitter"]] == pytest.approx([2.5, 49 / 11])
    assert result["online"]["delay"]["jitter"] == pytest.approx(26 / 11)
    assert result["online"]["rate"]["precondition_holds"] is False
    assert "max_gap is below 4" in result.warnings[0]
    assert result.table["online_rate_release"].to_list()[:4] == [1, 2.5, 4, 6]


def test_the_least_buffer_is_used_when_none_is_given():
    wanted = {"model": "jitter", "arrivals": BURSTS["arrivals"], "target": {"rate_jitter": 0.3}}
    result = queueopt.solve(wanted)
    assert (result["least_buffer"], result["buffer"]) == (2, 2)
    assert result["rate_jitter"] == pytest.approx(4 / 15)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        (STEPPED, 13.4),
        ({**SIX, "arrivals": [0, 0], "work": [2e-9, 3e-9]}, 7),
        ({**UNEVEN, "target": {"mean_sojourn": 1}}, 1 / 2.0608108108),
        ({**SIX, "arrivals": [0] * 4, "target": {"cvar_sojourn": 7, "level": 0.5}}, 2),
        ({**STEPPED, "target": {"mean_sojourn": 0.5}}, 7.4 + 6 * 0.5),
        (LINE, 12 + 21),
        (BURSTS, 2.5),
        ({**BURSTS, "objective": "delay"}, 49 / 11),
    ],
)
def test_bare_highspy_rereads_an_export_to_the_same_optimum(tmp_path, instance, optimum, suffix):
    assert reread(instance, tmp_path / f"program{suffix}") == pytest.approx(optimum)


def test_the_exported_published_program_has_the_trajectory_as_its_optimum(tmp_path):
    queueopt.export({**STEPPED, "formulation": "published"}, tmp_path / "published.mps")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "published.mps"))
    solver.run()
    values = dict(zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True))
    assert sum(values[f"finish({job})"] for job in range(6)) == pytest.approx(13.4)


@pytest.mark.parametrize(
    ("instance", "sojourn"),
    [
        (generated("sample-path", {"kind": "deterministic", "mean": 1}), 1.5),
        (generated("sample-path", exponential(3), speed={"base": 2, "step": 2}), 1.5),
        (generated("tandem", [exponential(1), exponential(1)], speeds=[1, 1.5]), 3),
    ],
)
def test_a_long_simulation_meets_the_closed_form(instance, sojourn):
    result = queueopt.simulate(instance, precision=0.01)
    assert result["analytic"]["mean_sojourn"] == pytest.approx(sojourn)
    for key in ("mean_sojourn", "mean_in_system"):
        assert abs(result[key] - result["analytic"][key]) <= 2 * result["half_width"][key]


@pytest.mark.parametrize("instance", [STEPPED, LINE])
def test_simulating_a_given_trace_replays_it(instance):
    result = queueopt.simulate(instance)
    assert result["mean_sojourn"] == pytest.approx(queueopt.solve(instance)["mean_sojourn"])
    assert (result["method"], result["half_width"]["mean_sojourn"]) == ("event-replay", 0)


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (generated("sample-path", exponential(2), speed=[5, 1]), "overloaded"),
        (generated("sample-path", {"kind": "pareto", "mean": 1, "shape": 1.5}), "infinite"),
        (generated("tandem", [exponential(1), exponential(3)]), "stage 2 is overloaded"),
        (
            generated("tandem", [exponential(1.5)] * 2, buffers=0),
            "blocking lets it pass about 0.44",
        ),
    ],
)
def test_an_unstable_system_has_no_long_run(instance, message):
    with pytest.raises(UnstableError, match=message):
        queueopt.simulate(instance)


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ({**SIX, "speed": [1, 0]}, "speed.*above 0"),
        ({**SIX, "speed": "fast"}, "speed.*give a number"),
        ({**SIX, "speed": {"base": 1, "stpe": 1}}, "step"),
        ({**SIX, "target": {"level": 0.9}}, "mean_sojourn"),
        ({**SIX, "target": {"mean_sojourn": 0}}, "cannot be met"),
        ({**SIX, "target": {"mean_sojourn": 0.1, "max_scale": 2}}, "cannot be met"),
        (generated("sample-path", exponential(1), arrivals=[0]), "arrivals has no use"),
        ({**LINE, "buffers": [1, 1]}, "buffers has 2"),
        ({**LINE, "buffers": -1}, "buffers.*whole number"),
        ({**BURSTS, "buffer": None}, "give buffer"),
        ({**BURSTS, "work": [1] * 12}, "work has no use"),
    ],
)
def test_bad_input_names_its_key(instance, message):
    with pytest.raises(InputError, match=message):
        queueopt.solve(instance)


@pytest.mark.parametrize("speed", ["0", "-1", "inf", "nan"])
def test_a_speed_that_cannot_serve_exits_with_2(speed):
    message = error_of("solve", INSTANCES / "sample-path.toml", "--set", f"speed={speed}")
    assert "sample-path.toml" in message and "speed" in message


def test_the_figures_of_a_long_trace_stay_small():
    instance = generated("sample-path", exponential(1.8))
    figures = queueopt.solve(instance, overrides={"generate.jobs": 20_000}).figures()
    assert {"queue_length", "jobs"} <= set(figures)
    for figure in figures.values():
        figure.savefig(page := io.BytesIO(), format="svg")
        assert page.tell() < 150_000


@pytest.mark.parametrize(
    "instance",
    [
        {"model": "sample-path", "arrivals": [5], "work": [0]},
        {**LINE, "work": [[0, 0]] * 3},
        {**BURSTS, "arrivals": [1, 1, 1]},
    ],
)
def test_traces_in_which_no_time_passes_have_an_answer_and_figures(instance):
    result = queueopt.solve(instance)
    assert result["check_gap"] == 0
    assert all(figure.axes for figure in result.figures().values())


@pytest.mark.parametrize("digits", [6, 9])
def test_a_clock_written_in_full_has_no_false_ties(tmp_path, digits):
    # The third job comes a tenth of a tick after the second starts, and so does not speed it up.
    tick, path = 10.0**-digits, tmp_path / "jobs.csv"
    rows = [(0, 2.9), (1, 4), (3, 1)]
    path.write_text("".join(f"1700000000.{at:0{digits}},{work}e-{digits}\n" for at, work in rows))
    keys = {"model": "sample-path", "speed": [1, 2], "speed_changes": "at-start"}
    result = queueopt.solve({**keys, "trace": str(path)})
    assert result["mean_sojourn"] / tick == pytest.approx((2.9 + 5.9 + 4.9) / 3)


def test_the_least_buffer_is_the_same_on_a_distant_clock(tmp_path):
    path = tmp_path / "packets.csv"
    path.write_text("".join(f"1700000000.{at:09}\n" for at in BURSTS["arrivals"]))
    keys = {"model": "jitter", "trace": str(path), "target": {"rate_jitter": 1e-10}}
    assert queueopt.solve(keys)["least_buffer"] == 3


@pytest.mark.parametrize("work", [range(1, 4), pl.Series([1, 2, 3]), np.arange(1, 4)])
def test_work_may_come_in_any_form_that_arrivals_may(work):
    result = queueopt.solve({"model": "sample-path", "arrivals": work, "work": work})
    assert result["mean_sojourn"] == pytest.approx((1 + 2 + 4) / 3)
