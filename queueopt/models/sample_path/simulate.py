"""`simulate`: the long run of a generated trace, or the event replay of a given one."""

import math

import mpr
from queueing import InputError, UnstableError
from queueing.distributions import Distribution, Exponential
from queueopt.answer import Answer, Run, number
from queueopt.models.common.simulated import Analytic
from queueopt.models.sample_path import describing
from queueopt.models.sample_path.instance import Instance
from queueopt.models.sample_path.long_run import long_run_answer, replay_answer


def simulate(instance: Instance, run: Run) -> Answer:
    for key in ("target", "compare_with"):
        if getattr(instance, key) is not None:
            raise InputError(f"simulate runs the file's own speed: remove {key}, or use solve.")
    server = instance.server()
    if instance.generate is None:
        jobs, trace = instance.load()
        solution = mpr.solve(trace, server, regimes=instance.regimes)
        check = describing.replay_check(solution.check_gap, solution.check_tolerance)
        return replay_answer(mpr.replay(trace, server), solution, check, jobs, trace.work)

    interarrival, work = instance.generate.interarrival.build(), instance.generate.stages[0].build()
    _require_steady_state(interarrival, work, server)
    return long_run_answer(
        instance.generate,
        lambda arrivals, sizes: mpr.replay(mpr.Trace(arrivals, sizes[:, 0]), server),
        run,
        _analytic(interarrival, work, server),
    )


def _require_steady_state(
    interarrival: Distribution, work: Distribution, server: mpr.Server
) -> None:
    if server.step:
        return
    offered, speed = work.mean / interarrival.mean, server.speeds[-1]
    if offered > speed or (offered == speed and (work.scv or interarrival.scv)):
        raise UnstableError(
            f"the server is overloaded: work arrives at a rate of {number(offered)}, and a long "
            f"queue is served at {number(speed)}. Raise speed above {number(offered)}."
        )
    if math.isinf(work.scv):
        raise UnstableError(
            "generate.work has an infinite variance, so the long-run mean wait is infinite. "
            "Give it a lighter tail, or use solve on a trace of fixed length."
        )


def _analytic(
    interarrival: Distribution, work: Distribution, server: mpr.Server
) -> Analytic | None:
    service = work.mean / server.speeds[0]
    if server.is_constant and isinstance(interarrival, Exponential):
        load = service / interarrival.mean
        wait = service * load * (1 + work.scv) / (2 * (1 - load))
        method, sojourn, known = (
            "the Pollaczek-Khinchine formula",
            wait + service,
            {"mean_wait": wait},
        )
    elif server.step == server.speeds[0] and server.changes == "continuously":
        # Work is done at a rate proportional to the number present, and all of it gets done.
        method, sojourn, known = "conservation of work", service, {}
    else:
        return None
    values = {"mean_sojourn": sojourn, "mean_in_system": sojourn / interarrival.mean, **known}
    return Analytic(method, values)
