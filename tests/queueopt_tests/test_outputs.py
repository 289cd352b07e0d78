"""Whatever is written is whole, is never an input, and keeps users' text as text."""

import csv
import errno
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import queueopt
from queueopt.answer import Answer, Listing, Question
from queueopt.output import tables, writing
from queueopt.result import Result
from tests.command_line import INSTANCES, ROOT, error_of, run, run_json


def result_of(**fields):
    answer = {"method": "m", "headline": "It is so.", "values": {"x": 1.0}, "checks": ["Twice."]}
    return Result(Question("solve", "fork", None, {}, ()), Answer(**answer | fields))


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "calls.csv"
    path.write_text("arrival,work\n0,2\n1,2\n")
    return path


def test_values_become_plain_json():
    values = {"a": np.float64(0.5), "b": np.arange(2), "c": {1: (np.True_, None)}, "d": math.inf}
    result = result_of(values=values)
    assert json.loads(result.to_json()) == result.to_dict() == dict(result)
    assert [result[key] for key in "abcd"] == [0.5, [0, 1], {"1": [True, None]}, None]
    assert "d is infinite" in result.warnings[0]


def test_not_a_number_is_never_a_result():
    with pytest.raises(queueopt.SolverError, match="queues came out as not a number"):
        result_of(values={"queues": {"A": [math.nan]}})


def test_text_leads_with_the_answer_and_cannot_steer_the_terminal():
    names = ["[red]x[/red]", "\x1b[2J"]
    text = str(result_of(shown=[Listing("", {"node": names})], warnings=["Mind \x07."]))
    assert text.startswith("It is so.\n")
    assert "[red]x[/red]" in text
    assert r"\x1b[2J" in text
    assert text.endswith("Warning: Mind \\x07.\nChecked: Twice.")


def test_a_formula_stays_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\tx", "-1", "a=b", None]
    result = result_of(table={"=name": names, "change": [-1.5] * len(names)})
    result.write_table(tmp_path / "out.csv")
    result.write_table(tmp_path / "out.parquet")
    with (tmp_path / "out.csv").open(newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=name", *(f"'{name}" for name in names[:6]), "-1", "a=b", "")
    assert set(second[1:]) == {"-1.5"}
    assert pl.read_parquet(tmp_path / "out.parquet")["=name"].to_list() == names


def test_a_result_with_no_table_of_its_own_is_one_row():
    table = result_of(values={"x": 1.0, "bounds": (1, 2)}).table
    assert table.to_dicts() == [{"x": 1.0, "bounds[0]": 1, "bounds[1]": 2}]


@pytest.mark.parametrize("alias", ["itself", "symlink", "hardlink"])
def test_an_output_that_is_an_input_is_refused(trace, alias):
    before = trace.read_bytes()
    out = trace if alias == "itself" else trace.with_name("out.csv")
    if alias != "itself":
        getattr(out, f"{alias}_to")(trace)
    instance = trace.with_name("calls.toml")
    instance.write_text('model = "sample-path"\ntrace = "calls.csv"\n')
    assert "is one of the inputs" in error_of("solve", instance, "--table", out)
    assert "is one of the inputs" in error_of("export", instance, out)
    assert "is one of the inputs" in error_of("export", instance, instance)
    assert "is one of the inputs" in error_of("sweep", trace, "--vary", "speed=1,2", "--table", out)
    with pytest.raises(queueopt.InputError, match="is one of the inputs"):
        queueopt.solve(trace).write_table(out)
    assert trace.read_bytes() == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdin")
def test_an_output_that_is_standard_input_is_refused(trace):
    with trace.open() as stdin:
        command = [sys.executable, "-m", "queueopt", "solve", "-", "--table", trace]
        ended = subprocess.run(command, stdin=stdin, capture_output=True, text=True, cwd=ROOT)
    assert ended.returncode == 2
    assert "is one of the inputs" in ended.stderr


@pytest.mark.parametrize(
    ("option", "name", "message"),
    [
        ("--table", "out.txt", "end this output's name in .csv or .parquet"),
        ("--report", "out.pdf", "end this output's name in .html"),
        ("--table", "absent/out.csv", "its folder does not exist"),
    ],
)
def test_a_bad_output_is_refused(trace, option, name, message):
    assert message in error_of("solve", trace, option, trace.parent / name)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(trace):
    before = trace.read_bytes()
    with pytest.raises(KeyboardInterrupt), writing.atomically(trace) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(trace.parent.iterdir()) == [trace]
    assert trace.read_bytes() == before


def test_the_command_and_the_function_agree(trace):
    out = trace.with_name("out.csv")
    printed = run_json("solve", trace, "--set", "speed=2", "--table", out)
    result = queueopt.solve(trace, overrides={"speed": 2})
    assert printed == result.to_dict()
    assert run("solve", trace, "--set", "speed=2").stdout == f"{result}\n"
    assert pl.read_csv(out).equals(result.table)


def test_a_failed_solver_exits_with_3(trace, monkeypatch):
    def fail(instance):
        raise queueopt.SolverError("it stopped early.")

    monkeypatch.setattr("queueopt.registry.command_of", lambda model, command: fail)
    assert error_of("solve", trace, "--json", status=3) == f"{trace}: it stopped early.\n"


def test_examples_are_listed_and_copied_but_never_over_a_changed_file(tmp_path):
    listed = run("examples").stdout
    assert all(file.name in listed for file in INSTANCES.glob("*.toml"))
    for _ in range(2):
        assert run("examples", tmp_path / "new").exit_code == 0
    assert {file.name for file in (tmp_path / "new").iterdir()} == {
        file.name for file in INSTANCES.iterdir()
    }
    changed = tmp_path / "new" / "network.toml"
    changed.write_text("mine")
    assert "exists and differs" in error_of("examples", tmp_path / "new")
    assert changed.read_text() == "mine"


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "queueopt", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    imported = {line.split("|")[-1].strip() for line in ended.stderr.splitlines()}
    assert "typer" in imported
    heavy = {"numpy", "scipy", "numba", "pyomo", "highspy", "polars", "matplotlib", "networkx"}
    assert imported & heavy == set()


def test_a_read_only_file_is_not_replaced(trace):
    out = trace.with_name("kept.csv")
    out.write_text("mine")
    out.chmod(0o444)
    assert "is read-only" in error_of("solve", trace, "--table", out)
    assert out.read_text() == "mine"


def test_an_output_is_written_in_a_folder_that_is_no_more_private_than_itself(tmp_path):
    (tmp_path / "plain").mkdir()
    with writing.atomically(tmp_path / "new.csv") as scratch:
        scratch.touch()
        assert scratch.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "Make room on the disk"),
        (ModuleNotFoundError("No module", name="highspy._core"), "needs the library highspy,"),
        (KeyError("x"), "a fault of its own"),
    ],
)
def test_a_failure_is_laid_at_the_right_door(trace, monkeypatch, error, cause):
    def fail(instance):
        raise error

    monkeypatch.setattr("queueopt.registry.command_of", lambda model, command: fail)
    assert cause in error_of("solve", trace, status=3)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_one_sentence(monkeypatch):
    command = [sys.executable, "-m", "queueopt", "solve", INSTANCES / "loss-pair.toml", "--json"]
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert ended.returncode == 3
    assert ended.stderr.endswith("Make room on the disk, and run the command again.\n")
    opened = Path("/dev/full").open("wb", buffering=0)  # noqa: SIM115
    monkeypatch.setattr(Path, "open", lambda *_: opened)
    with pytest.raises(OSError, match="No space left"):
        tables.write(pl.DataFrame({"x": [1]}), Path("out.parquet"))
