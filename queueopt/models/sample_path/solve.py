"""`solve`: the trajectory from the LP, at the file's set-up or the least that meets its target."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mpr
from mpr.pool import spells
from mpr.pool.solving import as_pool
from mpr.sizing.target import SHARES, achieved, counted_against
from queueing import InputError, SolverError
from queueopt.answer import Answer, number
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.common.trace_units import as_bit_rate, doubts_of_seconds
from queueopt.models.sample_path import Instance, account, describing, duals, plots
from queueopt.models.sample_path.deciding import Decision, decide
from queueopt.models.sample_path.describing import timed
from queueopt.models.sample_path.setting import Setting, load
from queueopt.models.sample_path.timeline import timeline_plot


def solve(instance: Instance) -> Answer:
    jobs, trace, setting = load(instance)
    decision = decide(setting, jobs, trace)
    pool = decision.solution.pool if decision else setting.pool()
    if (instance.formulation, instance.regimes) != ("compact", "recursion"):
        alone = mpr.solve(
            trace, pool.server, formulation=instance.formulation, regimes=instance.regimes
        )
        solution = as_pool(trace, pool, alone)
    else:
        solution = decision.solution if decision else mpr.solve_pool(trace, pool)
    answer = answer_of(solution, jobs, setting, decision or Decision(solution))
    if isinstance(pool.servers, mpr.Autoscaler):
        answer = _with_plan_bound(answer, solution, jobs)
    if rival := setting.rival(pool):
        answer = _with_rival(answer, solution, mpr.solve_pool(trace, rival), jobs, instance)
    return answer


def answer_of(
    solution: mpr.PoolSolution, jobs: LoadedTrace, setting: Setting, decision: Decision
) -> Answer:
    instance, server = setting.instance, solution.pool.server
    values = decision.values | account.pool_values(solution, instance)
    values |= account.observed(jobs, instance.within)
    values |= {"check_gap": solution.check_gap, **duals.dual_values(solution, jobs)}
    counted = None
    if (target := decision.target) and (measure := decision.measure):
        values |= achieved(target, solution)
        values["costliest_for_target"] = duals.costliest_for(solution, jobs, target, measure)
        counted = counted_against(target, solution, measure) if measure in SHARES else None
    bursts = spells.worst_bursts(solution, account.BURSTS, counted)
    values["bursts"] = account.bursts(solution, jobs, bursts)

    shown = [*decision.shown, describing.measure_listing({"value": values})]
    if instance.by_period:
        values["periods"] = account.periods(solution, jobs, setting)
        shown.append(account.period_listing(values["periods"]))
    shown += [account.burst_listing(values["bursts"])] if bursts else []

    checks = [describing.replay_check(solution)]
    if instance.formulation == "published":
        checks.append("So does the recursion of Theorem 1, which the published LP encodes.")
    opening, overloaded = account.overload(solution, jobs)
    sentences = [*opening, *decision.sentences, describing.sojourn_sentence(solution, jobs)]
    return Answer(
        method=_method(instance, solution.pool),
        headline=" ".join([*sentences, *account.fate_sentences(values, instance, jobs)]),
        values=values,
        checks=[*checks, *decision.checks],
        warnings=[
            *overloaded,
            *jobs.warnings,
            *_doubts(solution, jobs, instance),
            *decision.warnings,
        ],
        notes=[
            *jobs.notes,
            _speed_note(server, jobs),
            *account.pool_notes(solution, jobs),
            *account.lull_notes(solution, jobs),
            _program_note(instance, solution),
        ],
        shown=[*shown, *duals.dual_listings(values, server, decision.measure)],
        table=_table(solution, jobs, instance),
        plots=[
            *decision.plots,
            timeline_plot(solution, jobs, setting),
            plots.queue_plot({"this set-up": solution}, jobs),
            plots.burst_chart(solution, jobs, bursts[0] if bursts else None),
            plots.tail_plot({"this set-up": solution}, jobs),
            duals.cost_plot(solution, jobs),
        ],
    )


def _table(solution: mpr.PoolSolution, jobs: LoadedTrace, instance: Instance) -> dict[str, Any]:
    times: mpr.Trajectory | mpr.PoolTrajectory = solution
    if solution.pool.is_one_server:  # in which rounding lets no job overtake
        times = mpr.Trajectory(solution.arrivals, solution.wait, solution.sojourn)
    table = describing.job_table(times, jobs, jobs.work.ravel())
    table |= duals.dual_columns(solution) if instance.sensitivities else {}
    return table | account.further_columns(solution, jobs)


def _doubts(solution: mpr.PoolSolution, jobs: LoadedTrace, instance: Instance) -> Iterator[str]:
    yield from describing.clock_warnings(solution, jobs)
    yield from doubts_of_seconds(jobs, solution.load)
    yield from duals.chaos_warnings(solution)
    keys = instance, instance.compare_with
    scheduled = any(hasattr(getattr(each, "servers", 1), "period") for each in keys)
    if instance.origin != "clock" and not (scheduled or instance.by_period):
        yield "origin has no effect without by_period or a schedule of servers."
    if (scheduled or instance.by_period) and jobs.clock and jobs.clock.changes:
        yield (
            "The log's clock is put forward or back, but every period lasts as long as the others. "
            "After the change, they are off the clock by that much."
        )


def _with_plan_bound(answer: Answer, solution: mpr.PoolSolution, jobs: LoadedTrace) -> Answer:
    paid = f"The autoscaler pays for {timed(solution.server_time, jobs)} of server time"
    values = {"plan_bound": None, "worst_sojourn": solution.quantile_sojourn(1)}
    try:
        bound = mpr.autoscaler_bound(solution)
    except (InputError, SolverError) as why:
        answer = replace(answer, warnings=[*answer.warnings, f"There is no plan_bound: {why}"])
    else:
        values["plan_bound"] = bound.plan_bound
        paid += (
            f"; no rule that acts at the same looks could keep its worst sojourn of "
            f"{timed(bound.worst_sojourn, jobs)} for less than {timed(bound.plan_bound, jobs)}"
        )
        note = "plan_bound is the cost of a plan that knows the future, and has no start-up."
        answer = replace(answer, notes=[*answer.notes, note])
    return replace(
        answer, headline=f"{answer.headline} {paid}.", values={**answer.values, **values}
    )


def _with_rival(
    answer: Answer,
    solution: mpr.PoolSolution,
    rival: mpr.PoolSolution,
    jobs: LoadedTrace,
    instance: Instance,
) -> Answer:
    values, own = account.pool_values(rival, instance), "this set-up"
    key, name, subject = "compared", "the other", "The other set-up"
    if isinstance(instance.compare_with, float):
        speed = number(rival.pool.server.speeds[0])
        key, name, subject = "constant", f"constant {speed}", f"A constant speed of {speed}"
    both = {own: solution, name: rival}
    redrawn = {
        plot.name: plot for plot in (plots.queue_plot(both, jobs), plots.tail_plot(both, jobs))
    }
    listing = describing.measure_listing({own: dict(answer.values), name: values})
    mean = "" if key == "constant" else "a mean sojourn of "
    return replace(
        answer,
        headline=f"{answer.headline} {subject} gives {mean}{timed(rival.mean_sojourn, jobs)} on "
        "the same trace.",
        values={**answer.values, key: values | {"check_gap": rival.check_gap}},
        checks=[*answer.checks, f"The other's LP and replay differ by {rival.check_gap:.2g}."],
        shown=[listing if part.title == listing.title else part for part in answer.shown],
        plots=[redrawn.get(plot.name, plot) for plot in answer.plots],
    )


def _method(instance: Instance, pool: mpr.Pool) -> str:
    if instance.formulation == "published":
        return "published-sdq-lp"
    if not pool.server.is_constant:
        return "sdq-lp"
    return "gg1-lp" if pool.is_one_server else "ggc-lp"


def _speed_note(server: mpr.Server, jobs: LoadedTrace) -> str:
    if server.is_constant:
        speed = server.speeds[0]
        return f"The speed is {number(speed)}{as_bit_rate(speed, jobs)} throughout."
    when = "is set as each service starts"
    if server.changes == "continuously":
        when = "follows the queue during a service"
    if server.step:
        profile = f"{number(server.speeds[0])}, plus {number(server.step)} for each waiting job"
    else:
        listed = ", ".join(map(number, server.speeds[:6])) + (", ..." if server.speeds[6:] else "")
        profile = f"{listed} with 0, 1, ... waiting, the last repeating"
    return f"The speed is {profile}. It {when}."


def _program_note(instance: Instance, solution: mpr.PoolSolution) -> str:
    if instance.formulation == "published":
        return "The times are the optimum of the published slack program, with its repairs."
    if instance.regimes == "lp-only":
        return f"Regimes and times came from LPs alone: HiGHS solved {solution.programs:,}."
    blocks = f", solved in {solution.programs:,} blocks" if solution.programs > 1 else ""
    if not solution.pool.is_one_server:
        return f"The times are the optimum of an LP{blocks}. An event replay chose its rows."
    if solution.pool.server.is_constant:
        return f"The times are the optimum of the GG1-LP{blocks}."
    return f"The times are the optimum of the SDQ-LP{blocks}. A recursion chose its regimes."
