"""The instance of the slow-server model. Each command is a module beside this one."""

from pydantic import Field, field_validator

from queueing.station.slow_server import SlowServer
from queueopt.schema import Keys, Whole
from queueopt.units import Measured, Rate


class Instance(Keys):
    """One queue with a fast and a slow server, the slow one used only past a threshold."""

    for_some_commands = ("threshold",)

    arrival_rate: Rate = Field(description="The rate of the Poisson arrivals.")
    service_rates: tuple[Rate, Rate] = Field(
        description="The rates of the two exponential servers: fast, then slow."
    )
    threshold: Whole | None = Field(
        default=None,
        description="The threshold to judge: a free slow server takes a job only when more than "
        "this many are waiting. Left out: the optimal one.",
    )

    @field_validator("service_rates")
    @classmethod
    def _fast_server_first(cls, rates: tuple[float, float]) -> tuple[float, float]:
        if rates[0] < rates[1]:
            slow, fast = (f'"{r.text}"' if isinstance(r, Measured) else f"{r:g}" for r in rates)
            raise ValueError(f"give the fast server first, as in [{fast}, {slow}]")
        return rates

    def queue(self) -> SlowServer:
        return SlowServer(self.arrival_rate, *self.service_rates)
