"""What a solve has proved about a linear program."""

from enum import Enum

from queueing.errors import SolverError


class Status(Enum):
    """What was proved. A solve that proves none of these raises SolverError."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


class NoOptimumError(SolverError):
    """The program was proved to have no optimum; `status` says in which way."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return f"the linear program is {self.status.value}, so it has no optimum."
