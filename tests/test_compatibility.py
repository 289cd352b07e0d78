"""What a release offered still works. The files in tests/released are only ever added to."""

import inspect
import json
from importlib import import_module

import pytest
from typer.main import get_command

import queueopt
from docs import generate
from queueopt import registry
from queueopt.cli import app
from queueopt.plain import cells
from tests.command_line import ROOT

RELEASED = sorted((ROOT / "tests" / "released").iterdir())
STORED = [file for folder in RELEASED for file in sorted(folder.glob("results/*.json"))]
WORDING = ("headline", "checks", "notes", "warnings")
EFFORT = ("iterations", "truncation")  # a solver may find its answer in another way


def parameters_of(thing):
    """Each argument's name, with its place if it may be given by place, and its default."""
    if not callable(thing) or not generate.is_called_by_users(thing):
        return {}
    return {
        name: [
            None if parameter.kind is parameter.KEYWORD_ONLY else place,
            "required" if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for place, (name, parameter) in enumerate(inspect.signature(thing).parameters.items())
    }


def surface():
    """Every public name, command and instance table, with its arguments, options or keys."""
    found = {}
    for module in generate.public_modules():
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters_of(thing)
            for key, member in generate.members(thing).items():
                found[f"{module.__name__}.{name}.{key}"] = parameters_of(member)
    for name, command in get_command(app).commands.items():
        options = [option for option in command.params if option.opts[0].startswith("--")]
        found[f"queueopt {name}"] = {o.opts[0]: [None, needed(o.required)] for o in options}
    schemas = {model: import_module(module).Instance for model, module in registry.MODELS.items()}
    for name, schema in (
        schemas | {n: table for table, n in generate.table_names().items()}
    ).items():
        fields = schema.model_fields.items()
        found[f"keys of {name}"] = {key: [None, needed(f.is_required())] for key, f in fields}
    return found


def needed(required):
    return "required" if required else "optional"


def breaks(old, new):
    """What a program written against the surface `old` would trip over in `new`."""
    for name, arguments in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        for argument, (place, default) in arguments.items():
            now = new[name].get(argument)
            if now is None or place not in (None, now[0]) or default not in ("required", now[1]):
                yield f"{name}: {argument} has changed"
        added = (key for key in new[name] if key not in arguments)
        yield from (
            f"{name}: {key} is newly required" for key in added if "required" in new[name][key]
        )


def test_a_break_is_noticed():
    old = {"f": {"a": [0, "required"], "b": [1, "2"]}, "g": {}}
    new = {"f": {"a": [0, "1"], "b": [1, "3"], "c": [2, "required"], "d": [None, "4"]}}
    assert list(breaks(old, new)) == ["f: b has changed", "f: c is newly required", "g is gone"]


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_names_arguments_options_and_keys_stay(folder):
    released = json.loads((folder / "surface.json").read_text("utf-8"))
    assert list(breaks(released, surface())) == []


@pytest.mark.parametrize("file", STORED, ids=lambda file: f"{file.parents[1].name}-{file.stem}")
def test_a_stored_instance_gives_its_stored_result(file):
    name, command = file.stem.split(".")
    stored = json.loads(file.read_text("utf-8"))
    options = {"customers": 20_000} if command == "simulate" else {}
    result = getattr(queueopt, command)(file.parents[1] / f"{name}.toml", **options)
    assert set(stored) <= set(result)
    old = dict(cells({key: value for key, value in stored.items() if key not in WORDING}))
    new = dict(cells(result.to_dict()))
    if command == "simulate":  # the random numbers are not part of the promise
        assert {key for key in old if not key.endswith("]")} <= set(new)
    else:
        kept = {key: value for key, value in old.items() if not key.endswith(EFFORT)}
        assert {key: new[key] for key in kept} == {
            key: pytest.approx(value, rel=1e-6, abs=1e-8) if isinstance(value, float) else value
            for key, value in kept.items()
        }


@pytest.mark.parametrize("page", generate.PAGES)
def test_the_reference_pages_match_the_code(page):
    written = (generate.FOLDER / page).read_text("utf-8")
    assert written == generate.PAGES[page](), "run `python -m docs.generate`"
