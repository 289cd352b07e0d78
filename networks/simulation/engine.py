"""A running simulation: calls the kernel in short slices, and serves its pauses."""

import numpy as np

from networks.model.network import Network
from networks.simulation.events import run_events
from networks.simulation.flattening import lay_out
from networks.simulation.results import Ledger
from networks.simulation.state import ARRIVED, CUSTOMER, LEFT, NONE, SERVED, Records
from queueing import LimitError, SolverError
from queueing.estimates import LIVE_MARKS
from queueing.numerics.arrays import Floats

MAX_PRESENT = 2**24
MAX_VISITS = 1_000_000  # to queues, by the average customer
_SLICE = 2**20  # events between two chances to interrupt
_FIRST_CUSTOMERS = 64
_ENDLESS = 2**62


class Engine:
    def __init__(self, network: Network, seed: int) -> None:
        self.network = network
        self.layout = lay_out(network, seed)
        self.state = self.layout.state
        self._clock = self.state.clock[0]
        self.visits = self._arrived = self._left = 0
        self._marks: dict[int, Floats] = {}
        self._logged: list[Records] = []
        self._add_customer_records()

    def admit(self, customers: int) -> Floats:
        """Run until this many more have arrived. Returns the sums over that stretch."""
        return self._run(customers, _ENDLESS)

    def replay(self, times: int) -> Floats:
        """Play the traces this many times, each from an empty network until it is empty again."""
        return self._run(_ENDLESS, times)

    def mark(self, arrived: int) -> None:
        """Remember the time spent at each length so far, in case the warm-up ends here."""
        self._marks[arrived] = self.state.lengths.copy()
        if len(self._marks) > LIVE_MARKS:
            del self._marks[min(self._marks)]

    def lengths_since(self, arrived: int) -> Floats:
        """The time at each length (first axis) of each queue, since a mark or the start."""
        return self.state.lengths - (self._marks[arrived] if arrived else 0.0)

    def take_log(self) -> Records:
        """The departures from queues marked `logged`, since the last call."""
        self._empty_log()
        log, self._logged = np.concatenate(self._logged), []
        return log

    def ledger(self) -> Ledger:
        """Fails unless the running counts agree with the customer records still in use."""
        present, rows = self.state.queues["present"], len(self.network.queue_names)
        ledger = Ledger(
            self._arrived, self._left, int(present[:rows].sum()), int(present[rows:].sum())
        )
        in_use = len(self.state.customers) - self._spare_records()
        if not ledger.arrived - ledger.left == ledger.in_queues + ledger.in_transit == in_use:
            raise SolverError(
                f"the simulation lost track of customers: {ledger}, with {in_use:,} on record. "
                "Please report this, with the network and the seed."
            )
        return ledger

    def _run(self, arrivals: int, replays: int) -> Floats:
        clock = self._clock
        clock["arrivals_due"], clock["replays_due"] = arrivals, replays
        finished = False
        while not finished:
            clock["effort"] = _SLICE
            finished = run_events(*self.state)
            if clock["effort"] <= 0:
                self._resupply()
                self._require_few_visits()
        self._arrived += int(self.state.totals[ARRIVED])
        self._left += int(self.state.totals[LEFT])
        self.visits += int(self.state.tallies[:, SERVED].sum())
        sums = self.layout.sums.copy()
        self.layout.sums.fill(0.0)
        return sums

    def _require_few_visits(self) -> None:
        visits = self.visits + self.state.tallies[:, SERVED].sum()
        # One customer may be unlucky, so the first few are allowed for in advance.
        if visits > MAX_VISITS * (self._arrived + self.state.totals[ARRIVED] + 10):
            raise LimitError(
                f"customers make more visits to queues than the limit of {MAX_VISITS:,} each. "
                "Raise the chance of leaving the network's loops."
            )

    def _resupply(self) -> None:
        self.layout.streams.top_up()
        if self._clock["spare"] == NONE:
            self._add_customer_records()
        if self._clock["log_size"] == len(self.state.log):
            self._empty_log()

    def _empty_log(self) -> None:
        self._logged.append(self.state.log[: self._clock["log_size"]].copy())
        self._clock["log_size"] = 0

    def _add_customer_records(self) -> None:
        held = len(self.state.customers)
        if held >= MAX_PRESENT:
            raise self._overflow()
        customers = np.zeros(max(2 * held, _FIRST_CUSTOMERS), CUSTOMER)
        customers[:held] = self.state.customers
        customers["behind"][held:-1] = np.arange(held + 1, len(customers))
        customers["behind"][-1] = NONE
        self._clock["spare"] = held
        self.state = self.state._replace(customers=customers)

    def _spare_records(self) -> int:
        behind, record, count = self.state.customers["behind"], self._clock["spare"], 0
        while record != NONE and count <= len(behind):
            record, count = behind[record], count + 1
        return count

    def _overflow(self) -> LimitError:
        names = self.network.queue_names
        fullest = int(self.state.queues["present"].argmax())
        cause = (
            f'Most are at "{names[fullest]}", which seems overloaded: raise its service rate.'
            if fullest < len(names)
            else "Most are in transit: shorten the delays, or lower the rates."
        )
        return LimitError(
            f"the customers in the network at once are past the limit of {MAX_PRESENT:,}. {cause}"
        )
