import gzip

import numpy as np
import pytest

import queueopt
from queueopt import InputError
from tests.command_line import INSTANCES, error_of, run, run_json
from tests.other_solvers import SOLVERS, optimum

LP = "min\n c: x + 2 y\nst\n r: x + y >= 2\n s: y <= 5\nbounds\n x <= 1.5\nend\n"
MPS = """NAME t
ROWS
 N c
 G r
 L s
COLUMNS
 x c 1 r 1
 y c 2 r 1
 y s 1
RHS
 rhs r 2 s 5
BOUNDS
 UP b x 1.5
ENDATA
"""
FIXED = """NAME          t
ROWS
 N  cost
 G  row one
COLUMNS
    my x      cost      2.0            row one   1.0
RHS
              row one   1.25
ENDATA
"""
EXPORTS = [
    "sample-path",
    "sizing",
    "tandem",
    "jitter",
    "slow-server",
    "admission",
    "program",
    "plan",
]


@pytest.fixture
def solved(tmp_path):
    def solve(text, **keys):
        file = tmp_path / ("a.mps" if "ROWS" in text else "a.lp")
        file.write_text(text)
        return queueopt.solve(file, overrides=keys)

    return solve


@pytest.fixture(scope="module", params=[(n, s) for n in EXPORTS for s in ("lp", "mps")], ids=str)
def exported(request, tmp_path_factory):
    name, suffix = request.param
    file = tmp_path_factory.mktemp("exports") / f"{name}.{suffix}"
    queueopt.export(INSTANCES / f"{name}.toml", file)
    return file, queueopt.solve(file)["objective"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_export_has_one_optimum_in_every_solver(exported, solver):
    file, ours = exported
    assert optimum(solver, file) == pytest.approx(ours)


def test_values_and_duals_by_hand(solved):
    result = solved(LP)
    assert result["objective"] == 2.5
    assert result.table.select("name", "value", "dual").rows() == [
        ("x", 1.5, -1),
        ("y", 0.5, 0),
        ("r", 2, 2),
        ("s", 0.5, 0),
    ]


def test_a_packed_file_from_windows(tmp_path):
    (tmp_path / "A.MPS.gz").write_bytes(gzip.compress(MPS.replace("\n", "\r\n").encode("utf-16")))
    assert run_json("solve", tmp_path / "A.MPS.gz")["objective"] == 2.5


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (MPS.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS"), 11.5),
        (MPS.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), 11.5),
        ("*SENSE:Maximize\n" + MPS, 11.5),
        (MPS.replace("ROWS", "OBJNAME\n c\nROWS\n N other"), 2.5),
        (MPS.replace(" G r", " G r $ demand"), 2.5),
        (MPS.replace("s 5", "s 5\n rhs c 3"), -0.5),
        (FIXED, 2.5),
        (LP.replace("end", "general\n x\nend"), 3),
        (LP.replace("x + y", "x + x + y"), 1),
    ],
)
def test_dialects_mean_what_their_writers_meant(solved, text, objective):
    assert solved(text)["objective"] == pytest.approx(objective)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (MPS.replace("ENDATA\n", ""), "ENDATA"),
        (MPS + MPS, "one program"),
        (MPS.replace(" y s 1", " y q 1"), "y q 1"),
        (MPS.replace(" y s 1", " y r 3"), "duplicate"),
        (MPS.replace(" y s 1", " y s 1\n x s 1"), "same name"),
        (MPS.replace(" y s 1", " y s 1e-13"), "only in part"),
        (MPS.replace("s 5", "q 5"), '"q"'),
        (MPS.replace("s 5", "\n other s 5"), "several sets"),
        (MPS.replace("ENDATA", "QUADOBJ\n x x 1\nENDATA"), "QUADOBJ"),
        (MPS.replace("UP b", "SC b"), "semi-continuous"),
        (MPS.replace("x c 1", "x c 1e30"), "infinite"),
        (LP.replace("y >= 2", "y + 1 >= 2"), "line 4"),
        (LP.replace("2 y", "2 y + [ x^2 ]/2"), "quadratic"),
        ("arrival,work\n1,2\n", "cannot be read|no variable"),
    ],
)
def test_a_file_that_would_be_read_in_part_is_refused(solved, text, named):
    with pytest.raises(InputError, match=named):
        solved(text)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (MPS.replace("UP b x", "UP b z"), '"z" is in no row'),
        (LP.replace("x + y", "x/2 + y"), '"x/2"'),
        (MPS.replace(" y c", " m 'MARKER' 'INTORG'\n y c"), "taken as 0 or 1"),
    ],
)
def test_a_likely_slip_brings_a_warning(solved, text, named):
    assert named in " ".join(solved(text).warnings)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (LP.replace("bounds", " t: x + y <= 1\nbounds"), 'rows "r", "t" cannot all hold within'),
        (LP.replace("y <= 5", "y <= 0.1"), 'rows "r", "s" cannot'),
        (LP.replace("<= 1.5", "<= -1"), '"x" has no value'),
        (LP.replace("y <= 5", "3 y = 4").replace("end", "general\n y\nend"), '"s" cannot hold in'),
        (LP.replace("2 y", "2 y - z").replace("x + y", "x + y + z"), '"z" can rise for ever'),
    ],
)
def test_a_program_with_no_optimum_names_the_cause(tmp_path, text, named):
    (tmp_path / "a.lp").write_text(text)
    assert named in error_of("solve", tmp_path / "a.lp")


def test_a_time_limit_gives_bounds_and_no_plain_number(solved):
    # A market split problem (Cornuejols and Dawande, 1999) takes branch and bound hours.
    weights = np.random.default_rng(0).integers(100, size=(6, 50))
    rows = [
        " + ".join(f"{w} x{j}" for j, w in enumerate(row)) + f" + s{i} = {row.sum() // 2}"
        for i, row in enumerate(weights)
    ]
    head, names = "min\n s0 + s1 + s2 + s3 + s4 + s5\nst", [f"x{j}" for j in range(50)]
    result = solved("\n".join([head, *rows, "binary", *names, "end"]), time_limit=0.5)
    assert (result["objective"], result["optimal"]) == (None, False)
    low, high = result["objective_bounds"]
    assert low == 0
    assert high is None or high > 0
    assert "time_limit" in result.warnings[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_awkward_names_survive_a_change_of_format(tmp_path, solver):
    (tmp_path / "a.mps").write_text(MPS.replace(" x ", " end ").replace(" y ", " 2+é "), "utf-8")
    queueopt.export(tmp_path / "a.mps", tmp_path / "b.lp")
    assert optimum(solver, tmp_path / "b.lp") == 2.5


def test_the_command_prints_the_warnings_of_an_export(tmp_path):
    (tmp_path / "a.lp").write_text(LP.replace("min", "max"))
    assert "Warning: MPS cannot max" in run("export", tmp_path / "a.lp", tmp_path / "b.mps").stdout
    assert queueopt.solve(tmp_path / "b.mps")["objective"] == -11.5
