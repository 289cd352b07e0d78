"""A network with product form, whose populations are too many for the exact method."""

from dataclasses import replace

from networks.methods.product_form import assembly, demands
from networks.methods.product_form.assembly import Solved, Stay
from networks.methods.product_form.linearizer import TOLERANCE, Stays, linearize
from networks.methods.solution import Settings, Solution
from networks.methods.visits import solution_from
from networks.model.network import Network
from queueing import require

MAX_CHAINS = 60


def obstacle(network: Network) -> str | None:
    if not any(each.population for each in network.classes):
        return "the network has no closed class"
    return demands.obstacle(network)


def solve(network: Network, settings: Settings) -> Solution:
    found = demands.Demands(network)
    require.within_limit("closed populations", len(found.populations), MAX_CHAINS, "Merge some.")
    numbers, away = found.contended, found.away(found.contended)
    solved, steps = {}, 1
    if not numbers:
        throughputs = found.populations / away
    else:
        stays = Stays([found.station(number) for number in numbers])
        throughputs, seen, steps = linearize(
            found.populations, found.work[numbers, :-1], away, stays
        )
        for number, times, services in zip(
            numbers, stays.at(seen), stays.served(seen), strict=True
        ):
            pairs = zip(times.tolist(), services.tolist(), strict=True)
            solved[number] = Solved([Stay(own, max(time - own, 0.0)) for time, own in pairs])
    queues, classes, in_transit, gap = assembly.measures(found, throughputs, solved, None)
    solution = solution_from(network, queues, classes, None, in_transit)
    warnings = [*solution.warnings]
    if settings.overflow:
        warnings.append("overflow has no effect: mean value analysis gives means only.")
    check = f"The mean values settled to {TOLERANCE:.0e}, after {steps:,} steps."
    return replace(
        solution,
        exact=False,
        iterations=steps,
        residual=gap,
        checks=(check,),
        warnings=tuple(warnings),
    )
