"""Whatever goes wrong in a command leaves it as one of our errors, with the file's name."""

from collections.abc import Iterator
from contextlib import contextmanager

from queueing import LimitError, QueueoptError, SolverError


@contextmanager
def attributed_to(name: str | None) -> Iterator[None]:
    """Put the instance file's name in front of the message of any failure in the block."""
    try:
        try:
            yield
        except MemoryError:
            raise LimitError(
                "this machine's memory ran out. Make the instance smaller, or free some memory."
            ) from None
        except ArithmeticError as error:
            raise SolverError(
                f"the numbers are beyond double precision ({error}). "
                "Choose units that bring the rates and times nearer to 1."
            ) from error
    except QueueoptError as error:
        if name is not None and not str(error).startswith(name):
            error.args = (f"{name}: {error}",)
        raise
