"""A running simulation: calls the kernel in short slices, and serves its pauses."""

from collections.abc import Iterable

import numpy as np

from networks.model.network import Network
from networks.simulation.deadlock import require_no_deadlock
from networks.simulation.flattening import lay_out
from networks.simulation.kernel import state as at
from networks.simulation.kernel.events import run_events
from networks.simulation.kernel.state import NONE, Records
from networks.simulation.results import Ledger
from queueing import InputError, LimitError, SolverError
from queueing.estimates import LIVE_MARKS
from queueing.numerics.arrays import Floats

MAX_PRESENT = 2**24
MAX_VISITS = 1_000_000  # to queues, by the average customer
_SLICE = 2**21  # moves between two chances to interrupt
_FIRST_CUSTOMERS = 64
_ENDLESS = 2**62


class Engine:
    def __init__(self, network: Network, seed: int) -> None:
        self.network = network
        self.layout = lay_out(network, seed)
        self.state = self.layout.state
        self._clock = self.state.clock[0]
        self.visits = 0
        self._totals = np.zeros(self.layout.sums.classes.end)
        self._marks: dict[int, Floats] = {}
        self._logged: list[Records] = []
        self._log_limit = _ENDLESS
        self._add_customer_records()

    def admit(self, customers: int) -> Floats:
        """Run until this many more have arrived or gone round. Returns the sums over them."""
        return self._run(customers, _ENDLESS)

    def replay(self, times: int) -> Floats:
        """Run this many times from empty: to the horizon, or until the traces are played out."""
        return self._run(_ENDLESS, times)

    def count_a_replay(self, most: int) -> int:
        """Run one replay, and count its arrivals and rounds, up to `most`."""
        self._run(most, 1)
        return most - int(self._clock["arrivals_due"])

    def mark(self, arrived: int) -> None:
        """Remember the time spent at each length so far, in case the warm-up ends here."""
        self._marks[arrived] = self.state.lengths.copy()
        if len(self._marks) > LIVE_MARKS:
            del self._marks[min(self._marks)]

    def lengths_since(self, arrived: int) -> Floats:
        """The time at each length (first axis) of each queue, since a mark or the start."""
        return self.state.lengths - (self._marks[arrived] if arrived else 0.0)

    def log_at(self, queues: Iterable[int], most: int = _ENDLESS) -> None:
        """From now on, log the stays that end at these queues and no others, up to `most`."""
        fresh = self.state.fresh.view(np.uint8)[: self.state.queues.nbytes].view(at.QUEUE)
        for table in (self.state.queues, fresh):
            table["logged"] = np.isin(table["index"], list(queues))
        self._log_limit = most

    def take_log(self) -> Records:
        """What was logged since the last call."""
        self._empty_log()
        log, self._logged = np.concatenate(self._logged), []
        return log

    def ledger(self) -> Ledger:
        """Fails unless the running counts agree with the queues and the records still in use."""
        records, queues = self.state.customers, self.state.queues
        by_class = self.layout.sums.classes.of(self._totals).astype(np.int64)
        opened = by_class[self.state.classes["start"] == at.REST].sum(axis=0).tolist()
        is_whole, is_waiting_for_copies = records["role"] == at.WHOLE, records["pending"] > 0
        is_on_way = queues["is_way"][self.state.visits["queue"][records["visit"]]] > 0
        on_ways = int((is_whole & is_on_way & ~is_waiting_for_copies).sum())
        ledger = Ledger(
            arrived=int(by_class[:, at.ENTERED].sum()),
            left=opened[at.FINISHED],
            in_queues=int(self._totals[at.LEFT_INSIDE] + is_whole.sum()) - on_ways,
            in_transit=int(self._totals[at.LEFT_ON_WAYS]) + on_ways,
            lost=opened[at.ALL_LOST],
            abandoned=opened[at.ALL_GAVE_UP],
        )
        gone = ledger.left + ledger.lost + ledger.abandoned
        placed = int(((records["role"] != at.SPARE) & ~is_waiting_for_copies).sum())
        if (
            ledger.arrived - gone != ledger.in_queues + ledger.in_transit
            or placed != queues["present"].sum()
        ):
            raise SolverError(
                f"the simulation lost track of customers: {ledger}, with {placed:,} on record. "
                "Please report this, with the network and the seed."
            )
        return ledger

    def _run(self, arrivals: int, replays: int) -> Floats:
        clock = self._clock
        clock["arrivals_due"], clock["replays_due"] = arrivals, replays
        finished = False
        while not finished:
            clock["effort"] = _SLICE
            finished = run_events(self.state)
            self._resupply()
            if clock["fault"] or (
                clock["may_deadlock"] and clock["agenda"] == clock["freed"] == NONE
            ):
                self._require_movement()
            if not finished:
                self._require_few_visits()
        sums = self.state.sums.copy()
        self.state.sums.fill(0.0)
        self._totals += sums[: len(self._totals)]
        self.visits += int(self.layout.sums.visits.of(sums)[:, at.SERVED].sum())
        return sums

    def _require_movement(self) -> None:
        fault, self._clock["fault"] = self._clock["fault"], at.NO_FAULT
        if fault == at.NO_ROOM:
            raise InputError("the populations do not fit in the room on their routes. Add room.")
        require_no_deadlock(self.network, self.state, self.layout.unit)
        if fault == at.STALLED:
            raise SolverError(
                "the simulation has nothing left to do. Please report this, with the network."
            )

    def _require_few_visits(self) -> None:
        sums, layout = self.state.sums, self.layout.sums
        visits = self.visits + layout.visits.of(sums)[:, at.SERVED].sum()
        customers = (
            (layout.classes.of(sums) + layout.classes.of(self._totals))[:, : at.FINISHED + 1]
            .sum(axis=0)
            .max()
        )
        # One customer may be unlucky, so the first few are allowed for in advance.
        if visits > MAX_VISITS * (customers + 10):
            raise LimitError(
                f"customers make more visits to queues than the limit of {MAX_VISITS:,} each. "
                "Raise the chance of leaving the network's loops."
            )

    def _resupply(self) -> None:
        self.layout.streams.top_up()
        if self._clock["spares"] < self._clock["least_spares"]:
            self._add_customer_records()
        if self._clock["log_size"] >= self._clock["log_room"]:
            self._empty_log()
            if sum(map(len, self._logged)) >= self._log_limit:
                self.log_at(())

    def _empty_log(self) -> None:
        self._logged.append(self.state.log[: self._clock["log_size"]].copy())
        self._clock["log_size"] = 0

    def _add_customer_records(self) -> None:
        clock, held = self._clock, len(self.state.customers)
        if held >= MAX_PRESENT:
            raise self._overflow()
        customers = at.aligned_zeros(
            max(2 * held, _FIRST_CUSTOMERS, 2 * clock["least_spares"]), at.CUSTOMER
        )
        customers[:held], fresh = self.state.customers, customers[held:]
        fresh["index"] = np.arange(held, len(customers))
        fresh["behind"] = np.append(fresh["index"][1:], clock["spare"])
        fresh["child"] = fresh["token"] = NONE
        clock["spare"], clock["customers"] = held, len(customers)
        clock["spares"] += len(fresh)
        self.state.put("customers", customers)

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
