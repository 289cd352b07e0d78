"""What a release offered still works. The files in tests/released are only ever added to."""

import pytest

import queueopt
from docs import generate
from queueopt.plain import cells
from tests.compatibility import RELEASED, inputs, outputs, signatures, stored

STORED = [file for folder in RELEASED for file in sorted(folder.glob("results/*.json"))]
CASES = [
    pytest.param(folder, name, case, id=f"{folder.name}-{name}")
    for folder in RELEASED
    for file in sorted(folder.glob("cases*.json"))
    for name, case in stored(file).items()
]
WORDING = ("headline", "checks", "notes", "warnings")
EFFORT = ("iterations", "truncation")  # a solver may find its answer in another way


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_names_arguments_and_options_stay(folder):
    assert list(signatures.breaks(stored(folder / "surface.json"), signatures.surface())) == []


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_keys_choices_bounds_and_defaults_stay(folder):
    assert list(inputs.breaks(stored(folder / "inputs.json"), inputs.surface())) == []


@pytest.mark.parametrize(("folder", "name", "case"), CASES)
def test_a_case_gives_its_stored_outcome(folder, name, case):
    old, new = stored(folder / "outcomes" / f"{name}.json"), outputs.outcome(case, folder)
    assert list(outputs.breaks(old, new, random=case.get("random", False))) == []


@pytest.mark.parametrize("file", STORED, ids=lambda file: f"{file.parents[1].name}-{file.stem}")
def test_a_stored_instance_gives_its_stored_result(file):
    name, command = file.stem.split(".")
    released = stored(file)
    options = {"customers": 20_000} if command == "simulate" else {}
    result = getattr(queueopt, command)(file.parents[1] / f"{name}.toml", **options)
    assert set(released) <= set(result)
    old = dict(cells({key: value for key, value in released.items() if key not in WORDING}))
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
