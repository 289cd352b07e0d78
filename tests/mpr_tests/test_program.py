import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given

import mpr
from mpr import Program, Server, Trace
from queueing import InputError
from tests.mpr_tests.oracle import ARRIVALS, exact_finishes, servers, tied_jobs


@given(tied_jobs(), servers())
def test_the_untouched_model_gives_the_trajectory(jobs, server):
    outcome = Program(Trace(*jobs), server).solve()
    assert outcome.is_trajectory and outcome.is_schedule
    assert outcome.finish == pytest.approx(exact_finishes(*jobs, server), abs=1e-9)


def test_pyomos_own_interface_solves_it_too():
    model = Program(Trace(ARRIVALS), Server(1, step=1)).model
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.total_finish) == pytest.approx(13.4)


@pytest.mark.parametrize(("origin", "unit"), [(1.7e9, 1), (0, 1e-9)])
def test_the_model_counts_from_the_first_arrival_in_its_own_unit(origin, unit):
    program = Program(Trace(origin + unit * np.array(ARRIVALS), 2 * unit))
    outcome = program.solve()
    assert program.time_unit == unit
    assert program.model.finish[5].value == pytest.approx(12)
    assert (outcome.finish - origin) / unit == pytest.approx([2, 4, 6, 8, 10, 12])


def test_a_row_that_holds_a_job_back_gives_a_schedule():
    program = Program(Trace(ARRIVALS))
    program.model.hold = pyo.Constraint(expr=program.model.finish[2] >= 5)
    outcome = program.solve()
    assert (outcome.is_trajectory, outcome.is_schedule) == (False, True)
    assert outcome.start == pytest.approx([0, 1, 4, 5, 6, 7])
    assert "holding back 1 of" in outcome.verdict


def test_a_solution_that_leaves_its_regimes_is_said_to():
    program = Program(Trace(ARRIVALS), Server(1, step=1))
    program.model.hold = pyo.Constraint(expr=program.model.finish[3] >= 4)
    outcome = program.solve()
    assert not outcome.is_trajectory and not outcome.is_schedule
    assert "job 3 has left its regime" in outcome.verdict
    # Started at 3, it runs at speed 2 for a tenth, and then at 3.
    assert outcome.replayed_finish[3] == pytest.approx(3.1 + 0.8 / 3)


def test_a_job_that_finishes_too_soon_is_no_schedule():
    program = Program(Trace(ARRIVALS))
    program.model.after_previous[3].deactivate()
    assert not program.solve().is_schedule


def test_another_objective_with_integer_variables():
    program = Program(Trace(ARRIVALS), Server(0.8))
    model = program.model
    model.tick = pyo.Var(model.jobs, domain=pyo.Integers)
    model.on_tick = pyo.Constraint(model.jobs, rule=lambda m, job: m.finish[job] == m.tick[job])
    model.total_finish.deactivate()
    model.last = pyo.Objective(expr=model.finish[5])
    assert program.solve().objective == pytest.approx(12)


def test_a_model_with_no_optimum_is_the_users_to_mend():
    program = Program(Trace(ARRIVALS))
    program.model.rush = pyo.Constraint(expr=program.model.finish[5] <= 5)
    with pytest.raises(InputError, match="infeasible"):
        program.solve()
    assert mpr.solve(Trace(ARRIVALS)).finish[5] > 5
