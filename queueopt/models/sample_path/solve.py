"""`solve`: the trajectory from the LP, at the file's speed or the least that meets its target."""

from typing import Any

import mpr
from mpr.sizing.target import achieved
from queueopt.answer import Answer, number
from queueopt.models.common.trace_keys import LoadedTrace
from queueopt.models.sample_path import Instance, describing, duals, plots
from queueopt.models.sample_path.describing import timed

_SIZING_METHODS = {
    "one-lp": "The least speed is the optimum of one LP.",
    "search": "The least scale was found by bisection.",
}
_NOT_PROVED_LEAST = (
    "With speeds set at the start of a service, a faster server can do worse. None of 200 slower "
    "scales meets the target, but one between them might."
)


def solve(instance: Instance) -> Answer:
    jobs, trace = instance.load()
    server, sizing, solution = instance.server(), None, None
    if instance.target:
        target = instance.target.build()
        sizing = mpr.size(trace, target, server, max_scale=instance.target.max_scale)
        server = sizing.server
        if (instance.formulation, instance.regimes) == ("compact", "recursion"):
            solution = sizing.solution
    solution = solution or mpr.solve(
        trace, server, formulation=instance.formulation, regimes=instance.regimes
    )

    values = describing.measures(solution)
    headline = describing.sojourn_sentence(solution, jobs)
    checks = [describing.replay_check(solution)]
    if instance.formulation == "published":
        checks.append("So does the recursion of Theorem 1, which the published LP encodes.")
    warnings = [*jobs.warnings, *describing.clock_warnings(solution, jobs)]
    warnings += duals.chaos_warnings(solution)
    if sizing:
        values = {"speed_scale": sizing.scale} | values | achieved(target, solution.sojourn)
        headline = f"{_sizing_sentence(sizing, target, jobs)} {headline}"
        checks.append(_sizing_check(sizing))
        warnings += [] if sizing.is_least else [_NOT_PROVED_LEAST]

    trajectories: dict[str, mpr.Trajectory] = {"this server": solution}
    listed: dict[str, dict[str, Any]] = {"value": values}
    if instance.compare_with is not None:
        constant = mpr.solve(trace, mpr.Server(instance.compare_with))
        name, compared = f"constant {number(instance.compare_with)}", describing.measures(constant)
        trajectories[name], listed = constant, {"this server": values, name: compared}
        values["constant"] = {**compared, "check_gap": constant.check_gap}
        headline += (
            f" A constant speed of {number(instance.compare_with)} gives "
            f"{timed(constant.mean_sojourn, jobs)} on the same trace."
        )
        checks.append(f"The constant server's LP and replay differ by {constant.check_gap:.2g}.")

    values |= {"check_gap": solution.check_gap, **duals.dual_values(solution, server, jobs)}
    table = describing.job_table(solution, jobs, trace.work)
    part = plots.charted_jobs(solution)
    service = table["start"][part] - jobs.origin, table["finish"][part] - jobs.origin
    return Answer(
        method=_method(instance, server),
        headline=headline,
        values=values,
        checks=checks,
        warnings=warnings,
        notes=[*jobs.notes, _speed_note(server), _program_note(instance, server, solution)],
        shown=[describing.measure_listing(listed), *duals.dual_listings(values, server)],
        table=table | (duals.dual_columns(solution) if instance.sensitivities else {}),
        plots=[
            plots.queue_plot(trajectories, jobs),
            plots.job_chart(jobs, part, service[1], {"in service": service}),
            plots.tail_plot(trajectories, jobs),
            duals.cost_plot(solution, jobs),
        ],
    )


def _method(instance: Instance, server: mpr.Server) -> str:
    if instance.formulation == "published":
        return "published-sdq-lp"
    return "gg1-lp" if server.is_constant else "sdq-lp"


def _sizing_sentence(sizing: mpr.Sizing, target: mpr.Target, jobs: LoadedTrace) -> str:
    words = {
        "mean_sojourn": "a mean sojourn",
        "cvar_sojourn": f"a mean over the longest {100 * (1 - target.level):g}% of sojourns",
    }
    wanted = " and ".join(f"{words[key]} of {timed(to, jobs)}" for key, to in target.limits.items())
    if sizing.server.is_constant:
        return f"The least speed for {wanted} is {sizing.server.speeds[0]:.9g}."
    least = "least scale" if sizing.is_least else "least scale found"
    return f"The {least} of the speeds for {wanted} is {sizing.scale:.9g}."


def _sizing_check(sizing: mpr.Sizing) -> str:
    below = ", and misses it a millionth slower" if sizing.is_least else ""
    return f"{_SIZING_METHODS[sizing.method]} A replay meets the target there{below}."


def _speed_note(server: mpr.Server) -> str:
    if server.is_constant:
        return f"The speed is {number(server.speeds[0])} throughout."
    when = "is set as each service starts"
    if server.changes == "continuously":
        when = "follows the queue during a service"
    if server.step:
        profile = f"{number(server.speeds[0])}, plus {number(server.step)} for each waiting job"
    else:
        listed = ", ".join(map(number, server.speeds[:6])) + (", ..." if server.speeds[6:] else "")
        profile = f"{listed} with 0, 1, ... waiting, the last repeating"
    return f"The speed is {profile}. It {when}."


def _program_note(instance: Instance, server: mpr.Server, solution: mpr.Solution) -> str:
    if instance.formulation == "published":
        return "The times are the optimum of the published slack program, with its repairs."
    if instance.regimes == "lp-only":
        return f"Regimes and times came from LPs alone: HiGHS solved {solution.programs:,}."
    blocks = f", solved in {solution.programs:,} blocks" if solution.programs > 1 else ""
    if server.is_constant:
        return f"The times are the optimum of the GG1-LP{blocks}."
    return f"The times are the optimum of the SDQ-LP{blocks}. A recursion chose its regimes."
