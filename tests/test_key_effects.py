"""Under every command, changing a key changes the result, brings a warning, or is refused.

A new key needs a change among the cases in tests/key_effects.
"""

import re
import warnings
from pathlib import Path

import pytest

import queueopt
from queueopt import registry
from queueopt.loading.key_errors import tables_in
from queueopt.loading.overrides import overridden
from tests.key_effects import Refused, networks, processes, stations, traces
from tests.key_effects.files import FILES

CASES = [*stations.CASES, *traces.CASES, *processes.CASES, *networks.CASES]
# One function reads each of these wherever it stands, so its own keys are tried in one place.
READ_ALIKE = re.compile(r"DistributionKeys|\w*ScheduleKeys|(Read|Time)Options")
WORDING = ("headline", "notes", "warnings")  # they may repeat a key that does nothing
CUSTOMERS = 3_000
# Keys that do their job and rightly leave the figures alone: model, command, key and reason.
EXCUSED = [
    ("sample-path", ".*", "regimes", "another route to the same rows"),
    ("sample-path|staffing", "export", r"columns\.(start|wait)", "used for jobs never started"),
    ("tandem", "simulate", "generate.jobs", "it is required, and a note says that it is unused"),
    ("mdp", "solve", "coordinates|judge_up_to", "they shape the policy map"),
    ("mdp", "export", r"coordinates|.*\.(action|states)", "names stand in the file's comments"),
]


def keys_of(table, name, within=()):
    """Each key's name: by its path from the model, or from a table that is read alike."""
    for key, field in table.model_fields.items():
        yield f"{name}.{key}"
        for inner in tables_in(field.annotation):
            if inner not in within:
                yield from keys_of(inner, name_of(inner, f"{name}.{key}"), (*within, inner))


def name_of(table, path):
    return table.__name__ if READ_ALIKE.fullmatch(table.__name__) else path


def keys_on_the_way(model, dotted):
    tables = [(registry.schema_of(model), model)]
    for part in re.findall(r"\w+", dotted):
        if holders := [(table, name) for table, name in tables if part in table.model_fields]:
            yield from (f"{name}.{part}" for _, name in holders)
            tables = [
                (inner, name_of(inner, f"{name}.{part}"))
                for table, name in holders
                for inner in tables_in(table.model_fields[part].annotation)
            ]


def test_every_key_has_a_case():
    changed = {
        k for case in CASES for key in case.changes for k in keys_on_the_way(case.model, key)
    }
    changed |= {key.replace("TimeOptions", "ReadOptions") for key in changed}
    keys = {key for model in registry.MODELS for key in keys_of(registry.schema_of(model), model)}
    assert not (missing := sorted(keys - changed)), " ".join(missing)


def outcome(command, keys):
    """All that a command computes, and its warnings; or None, and its refusal."""
    try:
        if command == "export":
            return exported(keys)
        options = {"customers": CUSTOMERS} if command == "simulate" else {}
        result = getattr(queueopt, command)(keys, **options)
    except queueopt.QueueoptError as refusal:
        return None, [str(refusal)]
    values = {key: value for key, value in result.items() if key not in WORDING}
    return (values, result.table.rows()), result.warnings


def exported(keys):
    out = Path("out.json" if keys["model"] in ("network", "station") else "out.lp")
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        queueopt.export(keys, out)
    lines = [line for line in out.read_text().splitlines() if not line.startswith("\\")]
    return lines, [str(doubt.message) for doubt in doubts]


def says_no_effect(sentences, key):
    """Of this key, or of a table that holds it."""
    names = "|".join(re.findall(r"\w{2,}", key))
    return any(re.search(rf"\b({names})\b(?!\.\w).* no effect", text) for text in sentences)


def is_excused(*names):
    return any(all(map(re.fullmatch, patterns, names)) for *patterns, _ in EXCUSED)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, content in FILES.items():
        (folder / name).write_text(content)
    return folder


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.model}:{next(iter(case.changes))}")
def test_no_change_passes_in_silence(case, folder, monkeypatch):
    monkeypatch.chdir(folder)
    base = overridden({"model": case.model}, case.base)
    commands = [name for name in registry.COMMANDS if registry.command_of(case.model, name)]
    before = {command: outcome(command, base) for command in commands}
    served = [command for command in commands if before[command][0] is not None]
    assert served, before
    assert outcome(served[0], base) == before[served[0]], "it differs with no change at all"
    faults = []
    for key, value in case.changes.items():
        is_limit = isinstance(value, Refused)
        changed = overridden(base, {key: value.value if is_limit else value})
        after = {command: outcome(command, changed) for command in served}
        faults += [
            f"{command} ignores {key}"
            for command, (computed, said) in after.items()
            if computed == before[command][0]
            and not says_no_effect(said, key)
            and not is_excused(case.model, command, key)
        ]
        faults += [
            f"{command} uses {key}, and says that it does not"
            for command, (computed, said) in after.items()
            if computed not in (None, before[command][0])
            and any(text.startswith(f"{key} has no effect here") for text in said)
        ]
        if not is_limit and all(computed is None for computed, _ in after.values()):
            faults.append(f"{key} is only ever refused: {after[served[0]][1]}")
    assert not faults, "\n".join(faults)
