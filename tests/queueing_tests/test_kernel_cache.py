"""A cached kernel is reused until something that it depends on changes, in whatever file."""

import importlib
import sys
from pathlib import Path

import pytest

PARTS = """
from typing import NamedTuple
import numpy as np
from queueing.numerics.compiled import kernel

FIRST, SECOND = 1, 2
BY_MODULE = 30
TABLE = np.array([400])
UNRELATED = 0

class Pair(NamedTuple):
    left: int
    right: int

@kernel
def callee():
    return 5000
"""
MAIN = """
import cached_parts
from cached_parts import FIRST, TABLE, callee
from queueing.numerics.compiled import kernel

@kernel
def total(pair):
    return FIRST + cached_parts.BY_MODULE + TABLE[0] + callee() + pair.left
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the two files afresh, as a new process would: the result, and whether it compiled."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "cached_main.py").write_text(MAIN)

    def run(parts=PARTS):
        (tmp_path / "cached_parts.py").write_text(parts)
        importlib.invalidate_caches()
        main = importlib.import_module("cached_main")
        result = main.total(main.cached_parts.Pair(left=60000, right=0))
        del sys.modules["cached_main"], sys.modules["cached_parts"]
        return result, not main.total._cache_hits

    assert run() == (65431, True)
    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("FIRST, SECOND =", "SECOND, FIRST =", (65432, True)),
        ("= 30", "= 70", (65471, True)),
        ("[400]", "[700]", (65731, True)),
        ("5000", "7000", (67431, True)),
        ("left: int\n    right", "right: int\n    left", (65431, True)),
        ("UNRELATED = 0", "UNRELATED = 1\n\n", (65431, False)),
    ],
)
def test_only_an_edit_that_matters_compiles_again(run, old, new, expected):
    assert run(PARTS.replace(old, new)) == expected


def test_a_damaged_cache_is_replaced(run, tmp_path):
    (path,) = tmp_path.glob("__pycache__/*total*")
    content = path.read_bytes()
    for damaged in (content[: len(content) // 2], content[:2000] + b"\xff" * 8 + content[2008:]):
        path.write_bytes(damaged)
        assert run() == (65431, True)
    assert run() == (65431, False)


def test_a_full_disk_means_compiling_again(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert run(PARTS.replace("5000", "7000")) == (67431, True)
    assert len(list(tmp_path.glob("__pycache__/*total*"))) == 1
