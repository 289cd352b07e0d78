"""Each fork solved alone, as if the flow that reaches it were Poisson."""

from collections.abc import Sequence
from contextlib import suppress

from networks.model.network import Network
from networks.model.parts import Node
from queueing import QueueoptError, UnstableError, fork
from queueing.fork.solver import Solver
from queueing.station.exponential import MAX_LOAD


class Splits:
    """A `traffic.Split` that remembers each fork's last solution."""

    def __init__(
        self,
        network: Network,
        solver: Solver = "exact",
        band: int | None = None,
        earlier: "Splits | None" = None,
    ) -> None:
        self.nodes, self.solver, self.band = network.nodes, solver, band
        self.last: dict[int, tuple[float, fork.ForkSolution]] = dict(
            earlier.last if earlier else {}
        )

    def __call__(self, place: int, flow: float) -> Sequence[float]:
        node = self.nodes[place]
        if (shares := node.policy.fixed_shares) is not None:
            return shares
        # A guess may overload a fork that is stable at the fixed point. Both links are then busy.
        if flow < MAX_LOAD * node.capacity:
            with suppress(UnstableError):
                return self.solution(place, node, flow).shares
        first, second = node.fork.service_rates
        return 1 / (1 + second / first), 1 / (1 + first / second)

    def solution(
        self, place: int, node: Node, flow: float, overflow: float | None = None
    ) -> fork.ForkSolution:
        if overflow is None and place in self.last:
            last_flow, solution = self.last[place]
            if last_flow == flow and solution.fork == node.fork:
                return solution
        try:
            solution = fork.solve(
                flow, node.fork, solver=self.solver, band=self.band, overflow=overflow
            )
        except QueueoptError as error:
            raise type(error)(f'node "{node.name}": {error}') from None
        self.last[place] = flow, solution
        return solution
