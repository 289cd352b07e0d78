"""The `departures` model: how much the count of departures from a queue varies."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from queueing.departures import BirthDeath, Station
from queueing.single_server import SingleServer
from queueing.single_server.formulas import is_exponential
from queueopt.models.common.distribution_keys import DistributionKeys
from queueopt.schema import Count, Keys
from queueopt.units import Rate, RateOrZero, Span

Rates = Annotated[list[Rate], Field(min_length=1)]

# The keys that each way of describing the queue needs, and those that it may have.
_FORMS: tuple[tuple[set[str], set[str]], ...] = (
    ({"arrival_rate", "service_rate", "capacity"}, {"servers", "abandonment_rate"}),
    ({"births", "deaths"}, set()),
    ({"interarrival", "service"}, {"capacity"}),
)


class Instance(Keys):
    """The long-run variance of the departures from a queue."""

    arrival_rate: Rate | None = Field(None, description="The rate of Poisson arrivals.")
    service_rate: Rate | None = Field(None, description="The rate of each server.")
    servers: Count | None = Field(None, description="The number of servers. Left out: 1.")
    capacity: Count | None = Field(
        None, description="The most customers present, those in service included."
    )
    abandonment_rate: RateOrZero | None = Field(
        None, description="The rate at which each waiting customer gives up, and is not counted."
    )
    births: Rates | None = Field(
        None, description="For any birth-death queue: the rates up from states 0, 1, ..., K - 1."
    )
    deaths: Rates | None = Field(None, description="The rates down from states 1, 2, ..., K.")
    interarrival: DistributionKeys | None = Field(
        None, description="For the limits of one general server: the law of the gaps."
    )
    service: DistributionKeys | None = Field(None, description="The law of its service time.")
    horizon: Span | None = Field(
        None, description="Also give the variance of the count over a time of this length."
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None} - {"horizon"}
        if not any(needed <= given <= needed | optional for needed, optional in _FORMS):
            raise ValueError(
                "give arrival_rate, service_rate and capacity; or births and deaths; or "
                "interarrival and service. The instance has "
                + (", ".join(sorted(given)) or "none of them")
            )
        return self

    def system(self) -> Station | BirthDeath | SingleServer:
        if self.births and self.deaths:
            return BirthDeath(self.births, self.deaths)
        if self.interarrival and self.service:
            gaps, service = self.interarrival.build(), self.service.build()
            if not (self.capacity and is_exponential(gaps) and is_exponential(service)):
                return SingleServer(gaps, service)
            return Station(
                arrival_rate=1 / gaps.mean, service_rate=1 / service.mean, capacity=self.capacity
            )
        assert self.arrival_rate and self.service_rate and self.capacity
        return Station(
            arrival_rate=self.arrival_rate,
            service_rate=self.service_rate,
            capacity=self.capacity,
            servers=self.servers or 1,
            abandonment_rate=self.abandonment_rate or 0.0,
        )
