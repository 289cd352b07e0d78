"""`simulate`: the long run of a generated line, or the event replay of a given trace."""

from dataclasses import replace

import mpr
from mpr.long_run import steady_state
from mpr.tandem.event_replay import replay_stays, trajectory_of
from mpr.tandem.line import Line
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Run
from queueopt.models.sample_path.long_run import long_run_answer, replay_answer
from queueopt.models.tandem import Instance


def simulate(instance: Instance, run: Run) -> Answer:
    sizing = instance.sizing()
    layout = instance.layout(sizing)

    def replay(arrivals: Floats, work: Floats) -> mpr.Trajectory:
        line = Line.of(arrivals, work, **layout)
        return trajectory_of(line, replay_stays(line))

    if instance.generate is None:
        jobs = instance.load()
        solution = mpr.solve_tandem(jobs.arrivals, jobs.work, **layout)
        replayed = replay(jobs.arrivals, jobs.work)
        answer = replay_answer(replayed, solution, jobs, jobs.work.sum(axis=1))
    else:
        exact = steady_state.of_line(*instance.generate.laws(), **layout)
        answer = long_run_answer(instance.generate, replay, run, exact)
    if sizing is None:
        return answer
    note = f"The buffers are {list(sizing.buffers)}, as `solve` sizes them."
    return replace(answer, notes=[*answer.notes, note])
