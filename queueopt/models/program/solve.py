"""`solve`: the optimum, the variables and the rows with their duals."""

import math
from typing import Any

import numpy as np

import mpr
from queueing import highs
from queueing.numerics.arrays import Floats
from queueopt import drawing
from queueopt.answer import Answer, Listing, Plot, number
from queueopt.models.common.bounds_text import between
from queueopt.models.program import Instance
from queueopt.models.program.reading import read_program
from queueopt.tables.remarks import counted

_LISTED = 15


def solve(instance: Instance) -> Answer:
    loaded = read_program(instance.program)
    matrix, warnings = loaded.matrix, loaded.warnings
    found = mpr.solve_program(matrix, time_limit=instance.time_limit)
    integers = int(matrix.integer.sum())
    if found.objective is None:
        point = "No feasible point was found" if found.values is None else "The point is feasible"
        warnings.append(f"The time ran out. {point}, and no optimum is proved: raise time_limit.")
    variables = _columns(found.variables, found.values, matrix.lower, matrix.upper)
    variables["dual"] = _or_empty(found.reduced_costs, len(found.variables))
    rows = _columns(found.rows, found.activities, matrix.row_lower, matrix.row_upper)
    rows["dual"] = _or_empty(found.duals, len(found.rows))
    kinds = ["variable"] * len(found.variables) + ["row"] * len(found.rows)
    shown, plots = _largest(found)
    return Answer(
        method="milp" if integers else "lp",
        headline=f"{_outcome(found, matrix)}, over {counted(len(found.variables), 'variable')}"
        + (f" ({integers:,} whole)" if integers else "")
        + f" and {counted(len(found.rows), 'row')}.",
        values={
            "objective": found.objective,
            "objective_bounds": _finite(found.objective_bounds),
            "optimal": found.objective is not None,
            "sense": "maximise" if matrix.maximise else "minimise",
            "variables": len(found.variables),
            "integers": integers,
            "rows": len(found.rows),
            "residual": found.residual,
            "gap": found.gap if math.isfinite(found.gap) else None,
        },
        checks=_checks(found, integers > 0),
        warnings=warnings,
        notes=loaded.notes,
        shown=shown,
        table={"kind": kinds, **{key: variables[key] + rows[key] for key in rows}},
        tables={"variables": variables, "rows": rows},
        plots=plots,
    )


def _outcome(found: mpr.ProgramSolution, matrix: highs.Matrix) -> str:
    subject = f"The {'greatest' if matrix.maximise else 'least'} objective is"
    low, high = found.objective_bounds
    if found.objective is not None:
        return f"{subject} {found.objective + 0.0:.10g}"
    if math.isfinite(high - low):
        return f"{subject} {between((low, high))}"
    return f"{subject} " + (
        f"at most {number(high)}" if low < -1e300 else f"at least {number(low)}"
    )


def _checks(found: mpr.ProgramSolution, has_integers: bool) -> list[str]:
    checks = []
    if found.residual is not None:
        checks.append(
            f"Put back into the file's rows and bounds, the point holds to {found.residual:.2g}."
        )
    source = "HiGHS's branch and bound" if has_integers else "The duals, by our own sum,"
    if math.isfinite(found.gap):
        checks.append(f"{source} prove{'s' * has_integers} it to a gap of {found.gap:.2g}.")
    return checks or [f"{source} give{'s' * has_integers} the bound."]


def _columns(
    names: list[str], values: Floats | None, lower: Floats, upper: Floats
) -> dict[str, list[Any]]:
    return {
        "name": names,
        "value": _or_empty(values, len(names)),
        "lower": _finite(lower.tolist()),
        "upper": _finite(upper.tolist()),
    }


def _or_empty(numbers: Floats | None, count: int) -> list[Any]:
    return [None] * count if numbers is None else numbers.tolist()


def _finite(numbers: Any) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in numbers]


def _largest(found: mpr.ProgramSolution) -> tuple[list[Listing], list[Plot]]:
    shown, plots = [], []
    for title, what, measure, names, numbers in [
        ("The largest variables", "variable", "value", found.variables, found.values),
        ("The dearest rows", "row", "dual", found.rows, found.duals),
    ]:
        if numbers is None or not numbers.any():
            continue
        order = np.argsort(-np.abs(numbers), kind="stable")[:_LISTED]
        top = {names[at]: float(numbers[at]) for at in order if numbers[at]}
        shown.append(Listing(title, {what: list(top), measure: list(top.values())}))
        plots.append(_bars(title, measure, top))
    return shown, plots


def _bars(title: str, measure: str, lengths: dict[str, float]) -> Plot:
    height = 1.4 + 0.25 * len(lengths)
    return Plot(f"{measure}s", title, lambda axes: drawing.bars(axes, lengths, measure), height)
