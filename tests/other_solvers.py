"""The optimum of an .lp or .mps file by solvers that share no code with ours."""

import os
import re
import shutil
import subprocess

import highspy
import pytest

SOLVERS = ("highs", "glpsol", "cbc")
_TOLERANCE = 1e-10  # at the usual 1e-7 a decision process loses the tail of its queue


def optimum(solver, file):
    if solver == "highs":
        bare = highspy.Highs()
        bare.silent()
        bare.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        assert bare.readModel(str(file)) == highspy.HighsStatus.kOk
        bare.run()
        assert bare.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return bare.getObjectiveValue()
    if shutil.which(solver) is None:
        reason = f"{solver} is not on the PATH: on Debian, apt-get install glpk-utils coinor-cbc"
        (pytest.fail if os.environ.get("QUEUEOPT_REQUIRE_SOLVERS") else pytest.skip)(reason)
    out = file.with_name(f"{file.name}.{solver}")
    if solver == "cbc":
        words = [file, "primalT", str(_TOLERANCE), "solve", "solution", out]
        pattern = r"^Optimal - objective value (\S+)"
    else:
        words = ["--lp" if file.suffix == ".lp" else "--freemps", file, "-o", out]
        pattern = r"OPTIMAL\nObjective: .* = (\S+)"
    done = subprocess.run([solver, *words], capture_output=True, text=True, timeout=60, check=False)
    found = out.exists() and re.search(pattern, out.read_text())
    assert found, done.stdout
    return float(found[1])
