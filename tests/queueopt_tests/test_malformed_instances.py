"""Damaged copies of the shipped instances give an answer or one of our errors, and nothing else."""

import json
import math
import shutil
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import queueopt
from queueopt import registry, running
from queueopt.loading.overrides import dotted
from tests.command_line import INSTANCES

TEXTS = {file.name: file.read_text("utf-8") for file in sorted(INSTANCES.glob("*.toml"))}
WRONG_VALUES = st.sampled_from(
    [
        *(None, True, 0, -1, math.nan, math.inf, -math.inf, 10**400),
        *("", "x", "exit", "\0", "1e999", "../absent.csv"),
        *([], [[]], [0], [1, "x"], [-1, -1], [math.nan, 1], [None, None]),
        *({}, {"": {}}, {"kind": []}, {"kind": "x"}, {1: 2}),
    ]
)


def places(value, place=()):
    children = value.items() if isinstance(value, dict) else ()
    for key, child in enumerate(value[:2]) if isinstance(value, list) else children:
        yield (*place, key)
        yield from places(child, (*place, key))


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_wrong_value_anywhere(name, data):
    keys = tomllib.loads(TEXTS[name])
    unused = [(key,) for key in registry.schema_of(keys["model"]).model_fields if key not in keys]
    place = data.draw(st.sampled_from([*places(keys), *unused]))
    try:
        result = queueopt.solve(
            INSTANCES / name, overrides={dotted(place): data.draw(WRONG_VALUES)}
        )
    except queueopt.InputError as error:
        assert str(error).startswith(str(INSTANCES / name))
        assert "\n" not in str(error)
    else:
        assert json.loads(result.to_json())["checks"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(INSTANCES, tmp_path_factory.mktemp("damaged") / "instances")


@settings(max_examples=400)
@given(name=st.sampled_from(list(TEXTS)), as_json=st.booleans(), data=st.data())
def test_damaged_bytes(folder, name, as_json, data):
    lines = (line for line in TEXTS[name].splitlines() if not line.startswith("#"))
    text = json.dumps(tomllib.loads(TEXTS[name])) if as_json else "\n".join(lines)
    content = text.encode()
    start = data.draw(st.integers(0, len(content)))
    cut = data.draw(st.sampled_from([0, 1, 5, len(content)]))
    patch = data.draw(
        st.binary(max_size=4) | st.text('[]{}",=.-\n\\e9', max_size=4).map(str.encode)
    )
    file = folder / ("damaged.json" if as_json else "damaged.toml")
    file.write_bytes(content[:start] + patch + content[start + cut :])
    try:
        task = running.task("solve", running.draft_of(file, None))
    except queueopt.InputError as error:
        assert str(error).startswith(str(file))
    else:
        assert task.question.model in registry.MODELS
