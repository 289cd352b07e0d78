"""`simulate`: the queue under a threshold, beside its exact solution.

It is a fork with a shared queue, whose link 1 is the slow server and whose bias is the threshold.
"""

from networks import simulation as simulator
from networks.model.network import Network
from networks.model.parts import Node, Source
from queueing import LimitError
from queueing.fork.model import MAX_BIAS, Fork
from queueopt.answer import Answer, Run, attributes
from queueopt.models.common.simulated import Analytic, main_sentence, simulated_answer
from queueopt.models.network import simulated_delays
from queueopt.models.slow_server import Instance


def simulate(instance: Instance, run: Run) -> Answer:
    queue = instance.queue()
    threshold = queue.optimal_threshold() if instance.threshold is None else instance.threshold
    exact = queue.performance(threshold)
    # A threshold that the queue never reaches is as good as any higher one.
    rule = Fork((queue.slow_rate, queue.fast_rate), bias=min(threshold, MAX_BIAS), queues="shared")
    network = Network((Node.forking("servers", rule),), (Source(0, queue.arrival_rate),))
    simulation = simulator.simulate(network, **vars(run))
    slow, fast = simulation.queues.values()
    if threshold > MAX_BIAS and len(fast.lengths) > MAX_BIAS:
        raise LimitError(
            f"the threshold {threshold:,} is past the limit of {MAX_BIAS:,} for a simulation whose "
            "queue grows that long. Use solve, which is exact."
        )
    measures = {
        "mean_in_system": simulation.mean_in_system,
        "mean_delay": simulation.mean_delay,
        "mean_waiting": fast.mean_waiting,
        "threshold": threshold,
        "fast_utilisation": fast.utilisation,
        "slow_utilisation": slow.utilisation,
        **simulated_delays.values(simulation),
    }
    solved = attributes(exact, "mean_in_system", "mean_delay", "mean_waiting")
    solved |= {"fast_utilisation": exact.fast_busy, "slow_utilisation": exact.slow_busy}
    analytic = Analytic("the exact solution", solved)
    which = "the optimal threshold" if instance.threshold is None else "the threshold"
    return simulated_answer(
        measures,
        "mean_delay",
        run,
        simulation,
        analytic=analytic,
        headline=f"{main_sentence(measures, 'mean_delay', analytic)} That is with {which} "
        f"{threshold}.{simulated_delays.tail_sentence(simulation)}",
        checks=simulated_delays.checks(simulation),
        plots=[simulated_delays.delay_plot(simulation)],
    )
