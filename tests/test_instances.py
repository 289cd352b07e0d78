"""Every shipped instance runs as its own header says, and gives every form of output."""

import re
import shlex
import shutil

import polars as pl
import pytest

from queueopt import registry
from tests.command_line import INSTANCES, run, run_json

RUN_LINE = re.compile(r"^# Run: queueopt (.*?)(?: \(exits with (\d)\))?$", re.MULTILINE)
FILES = sorted(INSTANCES.glob("*.toml"))
RUNS = [line for file in FILES for line in RUN_LINE.findall(file.read_text("utf-8"))]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_an_instance_says_what_it_is_and_how_to_run_it(file):
    text = file.read_text("utf-8")
    assert re.match(r"# (?!Run:)\S.{10,}\n", text)
    assert any(file.name in command for command, _ in RUN_LINE.findall(text))


def test_every_model_has_an_instance():
    shipped = {re.search(r'^model = "(.*?)"', file.read_text("utf-8"), re.M)[1] for file in FILES}
    assert shipped == set(registry.MODELS)


@pytest.mark.parametrize(("command", "status"), RUNS, ids=[command for command, _ in RUNS])
def test_run_line(command, status, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(INSTANCES, tmp_path / "copy"))
    words = shlex.split(command)
    if words[0] == "export":
        done = run(*words)
        assert (done.exit_code, "no effect" in done.output) == (0, False)
        assert (tmp_path / "copy" / words[2]).stat().st_size > 0
        return
    result = run_json(*words, "--table", "main.parquet", status=int(status or 0))
    assert result["model"] in registry.MODELS
    assert result["method"]
    assert result["headline"].endswith(".")
    assert result["checks"]
    assert not [warning for warning in result["warnings"] if "no effect" in warning]
    assert pl.read_parquet("main.parquet").height > 0
    if words[0] == "simulate":
        assert result["half_width"]
        assert set(result["half_width"]) <= set(result)
