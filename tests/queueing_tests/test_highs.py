import _thread
import threading

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from queueing import InputError, SolverError, highs
from queueing.errors import ExportWarning
from tests.other_solvers import SOLVERS, optimum


def workshop():
    """max 3x + 5y + 1, whose optimum is x = 2, y = 6, with duals 0, 1.5 and 1."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1, 2], bounds=(0, None))
    model.rows = pyo.ConstraintList()
    model.rows.add(model.x[0] <= 4)
    model.rows.add((1, 2 * model.x[1], 12))
    model.rows.add(3 * model.x[0] + 2 * model.x[1] == 18)
    model.profit = pyo.Objective(expr=3 * model.x[0] + 5 * model.x[1] + 1, sense=pyo.maximize)
    return model


def test_values_and_duals_of_a_textbook_program():
    model = workshop()
    solution = highs.solve(model)
    assert solution.objective == pytest.approx(37)
    assert solution.values(model.x) == pytest.approx([2, 6, 0])
    assert solution.duals(model.rows) == pytest.approx([0, 1.5, 1])
    assert model.x[1].value is None
    solution.load()
    assert pyo.value(model.profit) == pytest.approx(37)


def test_a_warm_start_leads_to_the_same_optimum():
    model = workshop()
    assert highs.solve(model, binding=[model.rows[1], model.rows[3]]).objective == pytest.approx(37)
    with pytest.raises(SolverError, match="vertex"):
        highs.solve(model, binding=[model.rows[1]])


def test_fixed_and_integer_variables_are_honoured():
    model = workshop()
    model.x[0].fix(3)
    assert highs.solve(model).values(model.x) == pytest.approx([3, 4.5, 0])
    model.x[0].unfix()
    model.x[1].domain = pyo.Integers
    model.rows.add(model.x[1] <= 5.5)
    assert highs.solve(model).values(model.x)[1] == pytest.approx(5)


def test_a_program_with_no_optimum_says_why():
    model = workshop()
    model.rows.add(model.x[1] >= 7)
    with pytest.raises(highs.NoOptimumError, match="infeasible") as infeasible:
        highs.solve(model)
    assert infeasible.value.status is highs.Status.INFEASIBLE
    model.rows.deactivate()
    with pytest.raises(highs.NoOptimumError, match="unbounded"):
        highs.solve(model)


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (lambda x: 1e15 * x[0] <= 1, "coefficient"),
        (lambda x: x[0] <= 1e20, "right-hand side"),
        (lambda x: 1e-13 * x[2] >= 1, "takes as 0"),
    ],
)
def test_numbers_that_highs_would_misread_are_refused(row, named):
    model = workshop()
    model.rows.add(row(model.x))
    with pytest.raises(SolverError, match=named):
        highs.solve(model)


def test_a_dropped_coefficient_that_matters_fails_the_residual_check():
    model = workshop()
    model.x[2].setlb(1e13)
    model.rows.add(model.x[1] + 1e-13 * model.x[2] <= 6)
    with pytest.raises(SolverError, match="misses its own conditions"):
        highs.solve(model)


def test_a_feasible_point_that_is_not_optimal_fails_the_residual_check(monkeypatch):
    found = highspy.HighsSolution()
    found.col_value, found.row_dual = [4.0, 3.0], [0.0, 1.5, 1.0]
    monkeypatch.setattr(highspy.Highs, "getSolution", lambda _: found)
    with pytest.raises(SolverError, match="misses its own conditions"):
        highs.solve(workshop())


@pytest.mark.parametrize("options", [{"presolv": "off"}, {"threads": 2}])
def test_options_that_would_be_ignored_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        highs.solve(workshop(), options=options)


def test_an_early_stop_is_a_failure():
    with pytest.raises(SolverError, match="iteration limit"):
        highs.solve(workshop(), options={"presolve": "off", "simplex_iteration_limit": 0})


def test_models_that_are_not_linear_programs_are_refused():
    model = workshop()
    model.second = pyo.Objective(expr=model.x[0])
    with pytest.raises(InputError, match="2 active objectives"):
        highs.solve(model)
    model.second.deactivate()
    model.rows.add(model.x[0] * model.x[1] <= 3)
    with pytest.raises(InputError, match="not a linear program"):
        highs.solve(model)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", ["program.lp", "program.mps"])
def test_other_solvers_read_a_written_file_to_the_same_optimum(tmp_path, name, solver):
    comments = ["two\nEnd\nlines", "x" * 5000]
    highs.write(workshop(), tmp_path / name, comments=comments, keep_optimum=True)
    assert optimum(solver, tmp_path / name) == pytest.approx(37)


@pytest.mark.parametrize("solver", SOLVERS)
def test_mps_negates_a_maximum_and_keeps_integers_that_have_no_bounds(tmp_path, solver):
    model = workshop()
    model.x[1].domain = pyo.Integers
    model.below = pyo.Var(domain=pyo.Integers)
    model.rows.add(model.below <= -2.5)
    model.rows.add(model.x[1] + 0.1 * model.below <= 5.5)
    model.profit.expr += 10 * model.below
    with pytest.warns(ExportWarning, match="negated"):
        highs.write(model, tmp_path / "program.mps")
    assert optimum(solver, tmp_path / "program.mps") == pytest.approx(-4)


def test_a_coefficient_that_a_solver_would_drop_brings_a_warning(tmp_path):
    model = workshop()
    model.rows.add(model.x[1] + 1e-10 * model.x[2] <= 6)
    with pytest.warns(ExportWarning, match=r"1e-10, of x\[2\] in row rows\[4\]"):
        highs.write(model, tmp_path / "program.lp")
    assert "1e-10" in (tmp_path / "program.lp").read_text().partition("\n")[0]


@pytest.mark.parametrize("scale", [1e-7, 1e-13])
def test_tiny_costs_give_no_false_optimum(scale):
    values, weights = np.random.default_rng(1).integers(20, 100, size=(2, 14))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(14), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(weights[j] * model.x[j] for j in range(14)) <= 400)
    model.cost = pyo.Objective(expr=sum(-scale * values[j] * model.x[j] for j in range(14)))
    choices = np.array(list(np.ndindex((2,) * 14)))
    best = (choices @ values)[choices @ weights <= 400].max()
    assert highs.solve(model).objective / scale == pytest.approx(-best)


@pytest.mark.parametrize(("total", "status"), [(8, "unbounded"), (7, "infeasible")])
def test_unbounded_is_told_from_infeasible_among_integers(total, status):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.NonNegativeIntegers)
    model.sum = pyo.Constraint(expr=3 * model.x[0] + 5 * model.x[1] == total)
    model.cost = pyo.Objective(expr=-model.x[2])
    with pytest.raises(highs.NoOptimumError, match=status):
        highs.solve(model)


def test_other_file_formats_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        highs.write(workshop(), tmp_path / "program.txt")


def test_ctrl_c_stops_the_solver(monkeypatch):
    # A market split problem (Cornuejols and Dawande, 1999) takes branch and bound hours.
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.split = pyo.ConstraintList()
    for row in weights:
        model.split.add(sum(w * model.x[j] for j, w in enumerate(row)) == sum(row) // 2)
    model.first = pyo.Objective(expr=model.x[0])
    run, stopped = highspy.Highs.run, threading.Event()

    def interrupted_run(solver):
        threading.Timer(0.1, _thread.interrupt_main).start()
        run(solver)
        stopped.set()

    monkeypatch.setattr(highspy.Highs, "run", interrupted_run)
    with pytest.raises(KeyboardInterrupt):
        highs.solve(model)
    assert stopped.wait(30)
