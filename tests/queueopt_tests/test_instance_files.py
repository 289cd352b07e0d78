"""Instances as people write and save them, and what they are told when one is wrong."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

import queueopt
from queueopt.loading.key_errors import explain
from queueopt.schema import Keys, Positive
from tests.command_line import error_of, run_json

KEYS = {"model": "loss-pair", "arrival_rate": 3, "service_rates": [2, 1]}
TOML = '# Größe\nmodel = "loss-pair"\narrival_rate = 3\nservice_rates = [2, 1]\n'
BLOCKING = pytest.approx(0.4, rel=1e-12)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "pair.toml"
    path.write_text(TOML, "utf-8")
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.toml", TOML), ("A.JSON", json.dumps(KEYS, indent=1)), ("a.toml.txt", TOML)],
    ids=["toml", "json", "renamed"],
)
def test_any_encoding_and_line_end(tmp_path, name, text, encoding, line_end):
    (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert queueopt.solve(tmp_path / name)["blocking"] == BLOCKING


@pytest.mark.parametrize("text", [TOML, json.dumps(KEYS)])
def test_an_instance_on_standard_input(text):
    assert run_json("solve", "-", stdin=text)["blocking"] == BLOCKING


def test_a_dictionary_may_hold_numpy_values():
    keys = KEYS | {"arrival_rate": np.int64(3), "service_rates": np.array([2.0, 1.0])}
    assert queueopt.solve(keys)["blocking"] == BLOCKING


def test_paths_are_relative_to_the_instance(tmp_path):
    (tmp_path / "calls.csv").write_text("arrival,work\n0,2\n1,2\n")
    (tmp_path / "calls.toml").write_text('model = "sample-path"\ntrace = "calls.csv"\n')
    assert queueopt.solve(tmp_path / "calls.toml")["makespan"] == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [
        '{"arrival": [0, 1], "work": [2, 2]}',
        '[{"arrival": 0, "work": 2}, {"arrival": 1, "work": 2}]',
        '{"arrival": 0, "work": 2}\n{"arrival": 1, "work": 2}\n',
        '{"arrival": 0, "work": 2, "model": "large"}\n{"arrival": 1, "work": 2, "model": "small"}',
    ],
)
def test_json_that_is_a_table_is_a_trace(tmp_path, text):
    (tmp_path / "calls.json").write_text(text)
    assert queueopt.solve(tmp_path / "calls.json")["makespan"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("arival_rate=1", 'unknown key "arival_rate". Did you mean "arrival_rate"?'),
        ("buffers=0", 'unknown key "buffers". Remove it, or set model = "tandem".'),
        ("colour=0", 'unknown key "colour". Use one of: arrival_rate, service_rates, '),
        ("arrival_rate=", "arrival_rate is missing. Add it: "),
        ("arrival_rate=nan", "arrival_rate is nan: give a finite number."),
        ("arrival_rate=true", "arrival_rate: give a number, not true or false."),
        ("arrival_rate=1,5", "arrival_rate is '1,5': give a number, with a point for decimals."),
        ("service_rates[1]=0", "service_rates[1] is 0: give a number above 0."),
        ("service_rates=2", "service_rates is 2: give a list, in square brackets."),
        ("service_rates=[2]", "service_rates is [2]: give at least 2 entries."),
        ("model=los-pair", "unknown model 'los-pair'. Did you mean \"loss-pair\"?"),
        ("model=", 'the key "model" is missing. Use one of: sample-path, '),
        ("format_version=2", "format_version is 2, and this queueopt reads up to 1. Upgrade"),
    ],
)
def test_a_bad_key_is_named_with_its_file_and_remedy(file, setting, message):
    assert error_of("solve", file, "--set", setting).startswith(f"{file}: {message}")


@pytest.mark.parametrize(
    ("speed", "message"),
    [
        (-1, "speed is -1: give a number above 0."),
        ([1, 0], "speed[1] is 0: give a number above 0."),
        ({"bse": 1}, 'unknown key "speed.bse". Did you mean "base"?'),
    ],
)
def test_a_key_of_several_forms_is_judged_in_the_form_that_was_meant(speed, message):
    class Linear(Keys):
        base: Positive

    class Server(Keys):
        speed: Positive | list[Positive] | Linear

    with pytest.raises(ValidationError) as caught:
        Server.model_validate({"speed": speed})
    assert explain(caught.value, Server, {"speed": speed}) == message


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", None, "there is no such file"),
        ("a.csv", None, "there is no such file"),
        ("a.toml", " \n", "the file is empty"),
        ("a.toml", 'model = "fork"\nbias = 1,5\n', "line 2, column 9), in `bias = 1,5`"),
        ("a.toml", "bias =\u00a01", r"in `bias =\xa01`"),
        ("a.json", '// mine\n{"model": "fork"}', "in `// mine`"),
        ("a.toml", "a = " + "[" * 5000, "nested too deeply"),
        ("a.json", '{"model": "fork",\n"bias": 1,}', "not valid JSON"),
        ("a.json", '{"model": "fork", "bias": 1, "bias": 2}', '"bias" is given twice'),
        ("a.json", '{"arrival_rate": 1}', 'the key "model" is missing'),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_cannot_be_read(tmp_path, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text, "utf-8")
    error = error_of("solve", tmp_path / name)
    assert error.startswith(f"{tmp_path / name}: ")
    assert message in error


def test_a_folder_is_not_a_file(tmp_path):
    assert "cannot be read" in error_of("solve", tmp_path)


@pytest.mark.parametrize(("name", "size"), [("a.toml", 2**26 + 1), ("a.csv", 2**30 + 1)])
def test_a_file_past_the_limit_is_refused_unread(tmp_path, name, size):
    with (tmp_path / name).open("wb") as sparse:
        sparse.truncate(size)
    with pytest.raises(queueopt.LimitError, match="past the limit"):
        queueopt.solve(tmp_path / name)


def test_a_command_that_the_model_lacks_points_to_those_it_has(file):
    message = 'verify does not apply to model "loss-pair". Use solve or simulate.'
    assert message in error_of("verify", file)
