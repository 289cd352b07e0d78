"""Take one instance through one command of its model."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from queueing import InputError, LimitError, QueueoptError, SolverError, UnstableError, require
from queueing.errors import ExportWarning
from queueopt import digits, registry, units
from queueopt.answer import Answer, Question, Run
from queueopt.key_use import KeyUse, recording
from queueopt.loading.instances import instance_of, model_of
from queueopt.loading.sources import Draft, Source, read_source
from queueopt.output import writing
from queueopt.result import Result
from queueopt.schema import Keys
from queueopt.workers import Workers, chosen, using


@contextmanager
def attributed_to(name: str | None) -> Iterator[None]:
    """Let a failure leave the block as one of our errors, with the file's name in front."""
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


@contextmanager
def _with_units(instance: Keys) -> Iterator[None]:
    """The libraries know no units, so say what the figures of a refusal are in."""
    try:
        yield
    except InputError as error:
        remark = units.remark_on(str(error), instance, is_of_rates=isinstance(error, UnstableError))
        error.args = (f"{error}{remark}",)
        raise


def draft_of(source: Source, overrides: Mapping[str, Any] | None) -> Draft:
    draft = read_source(source)
    with attributed_to(draft.name):
        return draft.with_overrides(overrides or {})


def checked_run(seed: int, customers: int | None, precision: float | None) -> Run:
    if precision is not None and not 0 < require.finite("precision", precision) < 1:
        raise InputError(f"precision is {precision:g}: give a share between 0 and 1, such as 0.01.")
    require.whole("seed", seed)
    return Run(
        int(seed),
        None if customers is None else require.whole("customers", customers, 1),
        precision,
    )


def handler_of(model: str, command: str) -> Callable[..., Any]:
    handler = registry.command_of(model, command)
    if handler is None:
        served = [name for name in registry.COMMANDS if registry.command_of(model, name)]
        raise InputError(f'{command} does not apply to model "{model}". Use {" or ".join(served)}.')
    return handler


@dataclass(frozen=True)
class Task:
    """A command whose instance has been checked. Its inputs are known, and no work is done yet."""

    question: Question
    work: Callable[[], Answer]
    # Called once the result is safe with whoever asked for it.
    delivered: Callable[[], None] = lambda: None

    def result(self) -> Result:
        with attributed_to(self.question.name):
            return Result(self.question, self.work())


def task(
    command: str, draft: Draft, run: Run | None = None, workers: Workers | None = None
) -> Task:
    """`solve` or `verify`; or `simulate`, with a `run`."""
    with attributed_to(draft.name):
        model = model_of(draft)
        # The keys first: a command's module imports the solvers, which takes a while.
        instance, handler = instance_of(draft), handler_of(model, command)

    def work() -> Answer:
        converted = [units.NOTE] if units.has_units(instance) else []
        use = KeyUse(draft.is_from_file)
        with (
            digits.timed_in("s" if converted else None),
            recording(use),
            _with_units(instance),
            using(workers or chosen()),
        ):
            answer: Answer = handler(instance) if run is None else handler(instance, run)
            time_unit = digits.time_unit()
        return replace(
            answer,
            warnings=(
                *answer.warnings,
                *use.warnings(instance, command, answer.warnings),
                *(workers.warnings if workers else ()),
            ),
            notes=(*draft.notes, *converted, *answer.notes),
            time_unit=time_unit,
        )

    return Task(Question(command, model, draft.name, draft.keys, draft.input_paths()), work)


def export(draft: Draft, out: str | os.PathLike[str]) -> None:
    with attributed_to(draft.name):
        instance, handler = instance_of(draft), handler_of(model_of(draft), "export")
        inputs, use = draft.input_paths(), KeyUse(draft.is_from_file)
        with (
            writing.atomically(out, inputs=inputs) as scratch,
            recording(use),
            _with_units(instance),
        ):
            handler(instance, scratch)
    for warning in use.warnings(instance, "export"):
        warnings.warn(warning, ExportWarning, stacklevel=3)
