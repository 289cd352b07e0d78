"""A long table takes a quicker route, which must give what the general reader gives."""

import numpy as np
import polars as pl
import pytest

import queueopt
from queueopt import InputError
from queueopt.models.mdp import numbering, plain_table, reading

SIZE = 60
ROWS = [
    f"s{state},{action},s{(state + step) % SIZE},0.5,{(state * 7 + len(action)) % 11}.25"
    for state in range(SIZE)
    for action, steps in (("stay", (0, 1)), ("hop", (2, 5)))
    for step in steps
]
HEADER = "state,action,next_state,probability,cost"


def table(*inserted, rows=ROWS, header=HEADER):
    return "\n".join((header, *rows[:120], *inserted, *rows[120:])) + "\n"


PLAIN = {
    "as written": table(),
    "for Windows": "\ufeff" + table().replace("\n", "\r\n"),
    "with tabs": table().replace(",", "\t"),
    "whole rates": table().replace("probability", "rate").replace("0.5", "3").replace(".25", ""),
    "quoted": table(rows=['"{}, 0",{},"{}, 0",{},{}'.format(*row.split(",")) for row in ROWS]),
    "respelt": table("s30,jump,s 7.0,1,0.5"),
    "accents": table("s30,é,s7,0.5,0.5", "s30,e\u0301,s8,0.5,0.5"),
    "lookalikes": table("s30,Hop,s7,1,0.5"),
}
UNUSUAL = {
    "comment": table("#s30,jump,s7,1,0.5"),
    "blank": table(""),
    "padded": table("s30, jump,s7,1,0.5"),
    "header again": table(HEADER),
    "fraction": table("s30,jump,s7,1/1,0.5"),
    "barred": table("s30,jump,s7,1,inf"),
    "total": table(rows=[*ROWS, "Total,x,s1,1,0.5"]),
    "stray quote": table(
        's30,a,s7,1,2,"x', 's30,b,s7,1,0.5,y"', rows=[f"{r},z" for r in ROWS], header=f"{HEADER},n"
    ),
    "empty cell": table("s30,jump,s7,1,"),
    "negative": table("s30,jump,s7,-1,0.5"),
    "unknown": table("s30,jump,nowhere,1,0.5"),
    "short sum": table("s30,jump,s7,0.25,0.5"),
    "ragged": table("s30,jump,s7,1,0.5,9"),
}


def outcome(path):
    try:
        return dict(queueopt.solve({"model": "mdp", "transitions": path, "discount": 0.5}))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("name", PLAIN | UNUSUAL)
def test_both_routes_agree(name, tmp_path, monkeypatch):
    path = tmp_path / "rows.csv"
    path.write_bytes((PLAIN | UNUSUAL)[name].encode())
    general = outcome(path)
    monkeypatch.setattr(plain_table, "_LEAST_BYTES", 2000)
    monkeypatch.setattr(plain_table, "_END_BYTES", 1000)
    if name in PLAIN:
        monkeypatch.setattr(reading, "model_in_table", None)
        assert general["states"] == SIZE
    assert outcome(path) == general


def test_names_that_share_a_slot_are_told_apart(monkeypatch):
    wanted = np.random.default_rng(0).integers(-1, 300, 2000)
    names = pl.Series(range(300)).cast(pl.String)
    for slots in (0, 6):
        monkeypatch.setattr(numbering, "_SLOTS", slots)
        assert numbering.places(pl.Series(wanted).cast(pl.String), names).tolist() == [*wanted]
