"""The compatibility tests fail when the code breaks a promise, and pass when it only grows."""

import inspect
from typing import Literal, get_args

import pytest
from pydantic import BaseModel, Field, create_model

import networks
from queueopt import Result, cli, registry
from tests.compatibility import RELEASED, inputs, outputs, record, signatures, stored

FIRST = RELEASED[0]
ROUTINGS = Literal["forks", "shortest-path"]
METHODS = Literal["flow-fixing", "refined"]


def input_breaks():
    return list(inputs.breaks(stored(FIRST / "inputs.json"), inputs.surface()))


def case_breaks(name):
    case = stored(FIRST / "cases.json")[name]
    old = stored(FIRST / "outcomes" / f"{name}.json")
    return list(outputs.breaks(old, outputs.outcome(case, FIRST), random="random" in case))


def with_key(schema, path, field):
    """A subclass of `schema` in which the key at `path` is declared as `field`."""
    key, *inner = path
    if inner:
        options = get_args(schema.model_fields[key].annotation)
        table = next(option for option in options if issubclass(option, BaseModel))
        field = (with_key(table, inner, field) | None, None)
    return create_model("Altered", __base__=schema, **{key: field})


def declare(monkeypatch, path, field):
    model, *keys = path.split(".")
    schema_of = registry.schema_of
    altered = with_key(schema_of(model), keys, field)
    monkeypatch.setattr(
        registry, "schema_of", lambda name: altered if name == model else schema_of(name)
    )


def alter_argument(monkeypatch, function, name, **changes):
    signature = inspect.signature(function)
    parameters = dict(signature.parameters)
    parameters[name] = parameters[name].replace(**changes)
    altered = signature.replace(parameters=parameters.values())
    monkeypatch.setattr(function, "__signature__", altered, raising=False)


@pytest.mark.parametrize(
    ("path", "field", "complaint"),
    [
        ("network.topology.routing", (ROUTINGS, "forks"), "no longer accepts equal-split"),
        ("network.topology.demand_scale", (float, 2.0), "defaults to 2.0, not 1.0"),
        ("network.method", (METHODS, "refined"), "defaults to refined, not flow-fixing"),
        ("network.band", (int, 3), "defaults to 3, not None"),
        ("network.tune", (bool, ...), "is newly required"),
        ("network.topology.owner", (str, ...), "is newly required"),
        ("fork.delay", (float, Field(0.0, gt=0)), "no longer accepts"),
        ("fork.delay", (float, Field(0.0, le=100)), "no longer accepts"),
        ("fork.delay", (int, 0), "no longer accepts"),
        ("resequencing.split", (list[float], Field(None, max_length=1)), "no longer accepts"),
    ],
)
def test_a_narrower_key_or_another_default_fails(monkeypatch, path, field, complaint):
    declare(monkeypatch, path, field)
    (found,) = input_breaks()
    assert found.startswith(f"{path} {complaint}")


@pytest.mark.parametrize(
    ("path", "field"),
    [
        ("network.method", (METHODS | Literal["auto"] | None, None)),
        ("network.topology.owner", (str, "nobody")),
        ("network.topology.destination", (str | int | None, None)),
        ("network.band", (float | list[float] | None, None)),
        ("fork.delay", (float, Field(0.0, gt=-1))),
    ],
)
def test_a_new_or_wider_key_passes(monkeypatch, path, field):
    declare(monkeypatch, path, field)
    assert input_breaks() == []


def test_an_argument_that_loses_a_choice_fails(monkeypatch):
    alter_argument(monkeypatch, networks.from_topology, "routing", annotation=ROUTINGS)
    assert input_breaks() == ["networks.from_topology(routing) no longer accepts equal-split"]


@pytest.mark.parametrize(("default", "count"), [("refined", 1), (None, 0)])
def test_an_argument_keeps_the_meaning_of_its_default(monkeypatch, default, count):
    alter_argument(monkeypatch, networks.solve, "method", default=default)
    found = signatures.breaks(stored(FIRST / "surface.json"), signatures.surface())
    assert list(found) == ["networks.solve: method has changed"] * count


def test_an_option_with_another_default_fails(monkeypatch):
    alter_argument(monkeypatch, cli.simulate, "seed", default=1)
    assert input_breaks() == ["queueopt simulate.--seed defaults to 1, not 0"]


@pytest.mark.parametrize("name", ["network-refined.solve", "loss-pair.simulate", "loss-pair.sweep"])
def test_a_renamed_column_fails_and_a_new_one_passes(monkeypatch, name):
    column = next(iter(stored(FIRST / "outcomes" / f"{name}.json")["columns"]))
    table = Result.table.fget
    monkeypatch.setattr(Result, "table", property(lambda self: table(self).with_columns(new=1)))
    assert case_breaks(name) == []
    renamed = property(lambda self: table(self).rename({column: "new"}))
    monkeypatch.setattr(Result, "table", renamed)
    assert case_breaks(name) == [f"columns.{column} is gone"]


def test_another_result_fails(monkeypatch):
    to_dict = Result.to_dict
    monkeypatch.setattr(Result, "to_dict", lambda self: to_dict(self) | {"mean_delay": 1.0})
    (found,) = case_breaks("network-refined.solve")
    assert found.startswith("result.mean_delay is 1.0, not")


def test_a_changed_signature_is_noticed():
    old = {"f": {"a": [0, "required"], "b": [1, "2"]}, "g": {}}
    new = {"f": {"a": [0, "1"], "b": [1, "3"], "c": [2, "required"], "d": [None, "4"]}}
    found = list(signatures.breaks(old, new))
    assert found == ["f: b has changed", "f: c is newly required", "g is gone"]


def test_the_recorder_adds_files_and_edits_none(tmp_path):
    (tmp_path / "surface.json").write_text("kept")
    (tmp_path / "pair.toml").write_bytes((FIRST / "loss-pair.toml").read_bytes())
    (tmp_path / "cases.json").write_text('{"pair": {"command": "solve", "source": "pair.toml"}}')
    record.record(tmp_path)
    assert (tmp_path / "surface.json").read_text() == "kept"
    assert list(inputs.breaks(stored(tmp_path / "inputs.json"), inputs.surface())) == []
    assert stored(tmp_path / "outcomes" / "pair.json")["result"]["model"] == "loss-pair"
