"""`simulate`: the long run of a generated trace, or the event replay of a given one."""

import mpr
from mpr.long_run import steady_state
from queueing import InputError
from queueopt.answer import Answer, Run
from queueopt.models.sample_path import Instance
from queueopt.models.sample_path.long_run import long_run_answer, replay_answer


def simulate(instance: Instance, run: Run) -> Answer:
    for key in ("target", "compare_with"):
        if getattr(instance, key) is not None:
            raise InputError(f"simulate runs the file's own speed: remove {key}, or use solve.")
    server = instance.server()
    if instance.generate is None:
        jobs, trace = instance.load()
        solution = mpr.solve(trace, server, regimes=instance.regimes)
        return replay_answer(mpr.replay(trace, server), solution, jobs, trace.work)

    interarrival, [work] = instance.generate.laws()
    return long_run_answer(
        instance.generate,
        lambda arrivals, sizes: mpr.replay(mpr.Trace(arrivals, sizes[:, 0]), server),
        run,
        steady_state.of_server(interarrival, work, server),
    )
