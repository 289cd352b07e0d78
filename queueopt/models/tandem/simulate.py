"""`simulate`: the long run of a generated line, or the event replay of a given trace."""

import math

import numpy as np

import mpr
from mpr.model.trace import draw_jobs
from mpr.tandem.event_replay import replay_stays, trajectory_of
from mpr.tandem.line import Line
from queueing import UnstableError
from queueing.distributions import Exponential
from queueing.numerics.arrays import Floats
from queueopt.answer import Answer, Run, number
from queueopt.models.common.simulated import Analytic
from queueopt.models.sample_path import describing
from queueopt.models.sample_path.long_run import long_run_answer, replay_answer
from queueopt.models.tandem.instance import GenerateLine, Instance

_SATURATING_JOBS = 100_000


def simulate(instance: Instance, run: Run) -> Answer:
    def replay(arrivals: Floats, work: Floats) -> mpr.Trajectory:
        line = Line.of(arrivals, work, **instance.layout())
        return trajectory_of(line, replay_stays(line))

    if instance.generate is None:
        jobs = instance.load()
        solution = mpr.solve_tandem(jobs.arrivals, jobs.work, **instance.layout())
        check = describing.replay_check(solution.check_gap, solution.check_tolerance)
        replayed = replay(jobs.arrivals, jobs.work)
        return replay_answer(replayed, solution, check, jobs, jobs.work.sum(axis=1))

    saturated = _saturated_line(instance, instance.generate)
    services = np.array([law.build().mean for law in instance.generate.work])
    services /= instance.layout()["speeds"]
    _require_steady_state(instance.generate, services, saturated)
    analytic = None if _blocks(saturated) else _jackson(instance.generate, services)
    return long_run_answer(instance.generate, replay, run, analytic)


def _saturated_line(instance: Instance, keys: GenerateLine) -> Line:
    """The line with an endless supply of jobs, whose output is the most that it can pass."""
    laws = [stage.build() for stage in keys.work]
    _, work = draw_jobs(_SATURATING_JOBS, keys.interarrival.build(), laws, seed=0)
    return Line.of(np.zeros(len(work)), work, **instance.layout())


def _blocks(line: Line) -> bool:
    return bool((line.places < len(line.arrivals)).any())


def _require_steady_state(keys: GenerateLine, services: Floats, saturated: Line) -> None:
    interarrival, variability = keys.interarrival.build(), [law.build().scv for law in keys.work]
    load, is_random = services.max() / interarrival.mean, interarrival.scv or any(variability)
    if load > 1 or (load == 1 and is_random):
        raise UnstableError(
            f"stage {services.argmax() + 1} is overloaded: its load is {number(load)}. "
            "Raise its entry in speeds, or lengthen generate.interarrival."
        )
    if math.inf in variability:
        raise UnstableError(
            "generate.work has an infinite variance, so the long-run mean wait is infinite. "
            "Give it a lighter tail, or use solve on a trace of fixed length."
        )
    if any(variability) and _blocks(saturated):
        capacity = _SATURATING_JOBS / replay_stays(saturated)[-1, -1]
        if capacity * interarrival.mean <= 1:
            raise UnstableError(
                f"the line is overloaded: blocking lets it pass about {capacity:.3g} jobs in a "
                f"unit of time, and {1 / interarrival.mean:.3g} arrive. Raise buffers or speeds."
            )


def _jackson(keys: GenerateLine, services: Floats) -> Analytic | None:
    """With no blocking, exponential stages behave as independent M/M/1 queues (Burke, 1956)."""
    if not all(isinstance(law.build(), Exponential) for law in [keys.interarrival, *keys.work]):
        return None
    rate = 1 / keys.interarrival.build().mean
    sojourn = float((services / (1 - rate * services)).sum())
    values = {
        "mean_sojourn": sojourn,
        "mean_wait": sojourn - float(services.sum()),
        "mean_in_system": rate * sojourn,
    }
    return Analytic("the product form", values)
