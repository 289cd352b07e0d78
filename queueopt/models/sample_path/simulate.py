"""`simulate`: the long run of a generated trace, or the replay of a given one."""

from dataclasses import replace

import mpr
from mpr.long_run import steady_state
from mpr.pool.solving import as_pool
from queueing import InputError
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Run
from queueopt.key_use import warn
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.deciding import Decision
from queueopt.models.sample_path.generating import GenerateJobs
from queueopt.models.sample_path.long_run import long_run_answer, replay_answer
from queueopt.models.sample_path.setting import Setting, load, patience_columns
from queueopt.models.sample_path.solve import answer_of

_OF_THE_LP = ("check_gap", "costliest_jobs", "speed_sensitivity")


def simulate(instance: Instance, run: Run) -> Answer:
    for key in ("target", "compare_with"):
        if getattr(instance, key) is not None:
            raise InputError(f"simulate runs the file's own speed: remove {key}, or use solve.")
    if instance.generate:
        return _long_run(instance, instance.generate, run)

    jobs, trace, setting = load(instance)
    if instance.formulation == "published":
        warn("formulation has no effect on simulate, which checks its replay by the compact LP.")
    pool = setting.pool()
    if pool.is_one_server:
        alone = mpr.solve(trace, pool.server, regimes=instance.regimes)
        solution = as_pool(trace, pool, alone)
        answer = replay_answer(mpr.replay(trace, pool.server), alone, jobs, trace.work)
    else:
        solution = mpr.solve_pool(trace, pool)
        answer = replay_answer(mpr.replay_pool(trace, pool), solution, jobs, trace.work)
    solved = answer_of(solution, jobs, setting, Decision(solution))
    further = {key: value for key, value in solved.values.items() if key not in _OF_THE_LP}
    return replace(
        answer,
        headline=solved.headline,
        values=further | dict(answer.values),
        warnings=solved.warnings,
        shown=[part for part in solved.shown if not part.title.endswith("duals")],
        table={**(solved.table or {}), **(answer.table or {})},
        plots=[*answer.plots, *(plot for plot in solved.plots if plot.name == "timeline")],
    )


def _long_run(instance: Instance, keys: GenerateJobs, run: Run) -> Answer:
    patience_columns(instance)
    pool, within = Setting(instance, None).pool(), instance.within
    interarrival, [work] = keys.laws()
    pooled = not pool.is_one_server or within is not None

    def replay(arrivals: Floats, sizes: Floats) -> mpr.Trajectory | mpr.PoolTrajectory:
        trace = mpr.Trace(arrivals, sizes[:, 0])
        return mpr.replay_pool(trace, pool) if pooled else mpr.replay(trace, pool.server)

    exact = steady_state.of_pool(interarrival, work, pool, within)
    answer = long_run_answer(keys, replay, run, exact, pooled=pooled, within=within)
    unused = ("by_period", "origin", "energy_power", "sensitivities", "formulation", "regimes")
    idle = [key for key in unused if getattr(instance, key) != Instance.model_fields[key].default]
    warnings = [f"{key} has no effect on a long run: use solve." for key in idle]
    return replace(answer, warnings=[*answer.warnings, *warnings])
