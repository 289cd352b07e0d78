"""From a model checker's files to a model."""

import re

import numpy as np
import polars as pl

from mdp.building.checks import SUM_TOLERANCE
from mdp.building.columns import from_numbered_rows
from queueing import InputError
from queueing.numerics.arrays import Floats, Ints
from queueopt.datafile import DataFile
from queueopt.models.mdp import Explicit
from queueopt.models.mdp.explicit.drn import read_drn
from queueopt.models.mdp.explicit.lines import Export, Lines
from queueopt.models.mdp.explicit.transition_lists import read_lists
from queueopt.models.mdp.numbering import numbered
from queueopt.models.mdp.table_reading import Source
from queueopt.tables.remarks import listed

# Under any comments: a model's type, or PRISM's counts. A table has at least five columns.
_FIRST_LINE = re.compile(
    r"(?im)\A(?:\s*(?:#|//).*\n)*\s*(@type.*|[cd]tmc|(?:ct|po)?mdp|ma|\d+(?:[ \t]+\d+){1,3})\s*?$"
)
_SNIFFED_BYTES = 4096


def is_explicit(file: DataFile) -> bool:
    head = file.read()[:_SNIFFED_BYTES].replace(b"\0", b"").decode("ascii", "ignore")
    return _FIRST_LINE.match(head.replace("\r", "\n")) is not None


def model_in_export(file: DataFile, options: Explicit) -> Source:
    lines = Lines.of(file)
    is_drn = lines.text.head(_SNIFFED_BYTES).str.starts_with("@type").any()
    export = read_drn(lines) if is_drn else read_lists(lines, options)
    is_chain = export.kind != "mdp"
    totals = np.bincount(export.sources, export.weights)[export.sources]
    kind = export.kind or ("dtmc" if np.abs(totals - 1).max() <= SUM_TOLERANCE else "ctmc")
    structure = _structure(file.name, export, options)
    companions = [each.name for each in dict(options).values() if isinstance(each, DataFile)]
    notes = [
        f"Read {listed([file.name, *companions * (not is_drn)])} as {export.tool}'s {kind.upper()}."
    ]
    warnings = [
        f"A .drn file needs no other, so {name} was not used." for name in companions * is_drn
    ]
    if options.maximise is None and not is_chain:
        warnings.append(
            f"{export.tool}'s rewards have no direction, and were minimised. Set explicit.maximise "
            "to true to maximise them, or to false to confirm this."
        )
    starts = export.labels.get("init", np.zeros(1, np.int64))
    if len(starts) > 1:
        warnings.append(f"Of the {len(starts):,} initial states, the first was taken as the start.")
    # A state with no transitions stays where it is, as in both tools.
    dead = np.setdiff1d(np.arange(export.size), export.sources)
    if dead.size:
        notes.append(f"{dead.size:,} of the states have no transitions, and so stay as they are.")
    sources, targets = (np.append(each, dead) for each in (export.sources, export.targets))
    actions, taken = _actions(export, len(dead))
    lumps = export.transition_rewards.get(structure, np.zeros(len(export.sources)))
    # The start changes places with state 0.
    place = np.arange(export.size)
    place[[0, starts[0]]] = starts[0], 0
    names = np.array(export.names or np.arange(export.size).astype(str), dtype=object)
    try:
        model = from_numbered_rows(
            names[place].tolist(),
            actions,
            (place[sources], taken, place[targets]),
            np.append(export.weights, np.ones(len(dead))),
            export.state_rewards.get(structure, np.zeros(export.size))[sources],
            np.append(-lumps if options.maximise else lumps, np.zeros(len(dead))),
            {},
            continuous=kind == "ctmc",
            maximise=bool(options.maximise),
        )
    except InputError as error:
        raise type(error)(f"{file.name}: {error}") from None
    labels = {label: names[members].tolist() for label, members in export.labels.items()}
    return Source(model, pl.Series(model.states), notes, warnings, labels)


def _structure(file: str, export: Export, options: Explicit) -> str:
    """The name of the rewards to optimise. Those with no name join the only ones that have one."""
    tables: list[dict[str, Floats]] = [export.state_rewards, export.transition_rewards]
    if not any(tables):
        raise InputError(
            f"{file}: this is a {export.tool} model, and it lacks its costs. Export its rewards "
            "with it. If they are in files of their own, name those with explicit.state_rewards or "
            'explicit.transition_rewards, in an instance with model = "mdp".'
        )
    names = [name for name in tables[0] | tables[1] if name] or [""]
    if (options.structure or names[0]) not in names or (names[1:] and not options.structure):
        raise InputError(
            f"{file}: its reward structures are: {', '.join(names) or 'one with no name'}. "
            "Choose one with explicit.structure; or if there is only one, leave that out."
        )
    chosen = options.structure or names[0]
    for table in tables:
        if "" in table:
            table[chosen] = table[""]
    return chosen


def _actions(export: Export, dead_states: int) -> tuple[list[str], Ints]:
    """The actions' names, and each transition's. A label serves if no other choice there has it."""
    if export.kind != "mdp":
        return ["go"], np.zeros(len(export.sources) + dead_states, dtype=np.int64)
    rows = pl.DataFrame({"state": export.sources, "k": export.choices, "label": export.actions})
    label, choice = pl.col("label"), pl.format("choice {}", "k")
    rows = rows.with_columns(label.first().over("state", "k"))
    is_shared = pl.col("k").n_unique().over("state", "label") > 1
    name = pl.when(is_shared).then(pl.format("{}, {}", label, choice)).otherwise(label)
    cells = rows.select(name.fill_null(choice)).to_series().extend_constant("stay", dead_states)
    names, taken = numbered(cells)
    return names.to_list(), taken
