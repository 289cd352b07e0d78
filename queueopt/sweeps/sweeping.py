"""Plan a sweep, run the points that are still to do, and gather the answer."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from queueing import InputError, SolverError, progress
from queueopt import running
from queueopt.answer import Answer, Question, Run
from queueopt.loading.instances import instance_of, model_of
from queueopt.loading.key_errors import UNKNOWN_KEY
from queueopt.loading.sources import Draft
from queueopt.sweeps.curves import Wanted
from queueopt.sweeps.grid import Grid, grid_of
from queueopt.sweeps.journal import Journal
from queueopt.sweeps.points import FAILED, INVALID, OK, UNSTABLE, Assignment, Outcome, evaluate
from queueopt.sweeps.summary import summary
from queueopt.workers import Workers

SWEPT_COMMANDS = ("solve", "verify", "simulate")
_FATAL = Outcome(FAILED, "every worker that took this point died, perhaps of its size.")


def sweep_task(
    draft: Draft,
    vary: Mapping[str, Iterable[Any] | str],
    command: str,
    run: Run,
    jobs: int | None,
    scheduler: str | None,
    plot: str | Iterable[str] = (),
    against: str | None = None,
) -> running.Task:
    wanted = Wanted([plot] if isinstance(plot, str) else list(plot), against)
    with running.attributed_to(draft.name):
        _check_options(command, run)
        workers = Workers(jobs, scheduler)
        grid, model = grid_of(vary), model_of(draft)
        _load_files(draft, grid)
        running.handler_of(model, command)
    # A row's message needs no file name.
    assignment = Assignment(
        replace(draft, name=None), command, run if command == "simulate" else None
    )
    journal = Journal(assignment, grid)

    def work() -> Answer:
        outcomes = journal.finished()
        notes = [f"Resumed: {len(outcomes):,} points were already done."] if outcomes else []
        _complete(outcomes, assignment, grid, journal, workers)
        ordered = [outcomes[index] for index in range(len(outcomes))]
        if not any(outcome.status in (OK, UNSTABLE) for outcome in ordered):
            journal.discard()
            raise (InputError if ordered[0].status == INVALID else SolverError)(ordered[0].message)
        if journal.fault:
            notes.append(
                f"This sweep could not have resumed: {journal.path.parent} cannot be written "
                f"({journal.fault}). Set XDG_CACHE_HOME to a folder that can."
            )
        answer = summary(assignment, grid, ordered, wanted)
        return replace(answer, notes=[*answer.notes, *notes])

    question = Question("sweep", model, draft.name, draft.keys, draft.input_paths())
    return running.Task(question, work, delivered=journal.discard)


def _check_options(command: str, run: Run) -> None:
    if command not in SWEPT_COMMANDS:
        raise InputError(f'a sweep cannot run "{command}". Use {", ".join(SWEPT_COMMANDS)}.')
    if command != "simulate" and run != Run():
        raise InputError(
            "seed, customers and precision are for simulations. Add --command simulate."
        )


def _load_files(draft: Draft, grid: Grid) -> None:
    """Read every file that some point names into the draft's folder, for workers with no disk."""
    first = {key: values[0] for key, values in grid.axes.items()}
    may_name_files = [
        {key: value}
        for key, values in grid.axes.items()
        for value in values[1:]
        if isinstance(value, str | dict)
    ]
    same_keys = all(isinstance(v, int | float) for values in grid.axes.values() for v in values)
    for change in [{}, *may_name_files]:
        point = draft.with_overrides(first | change)
        try:
            instance_of(point)
        except InputError as error:
            # Any other fault may be this point's alone, and its own row will say so.
            if same_keys and str(error).startswith(UNKNOWN_KEY):
                raise
    draft.folder.files.update({name: file.in_memory() for name, file in draft.folder.files.items()})


def _complete(
    outcomes: dict[int, Outcome],
    assignment: Assignment,
    grid: Grid,
    journal: Journal,
    workers: Workers,
) -> None:
    points = grid.points()
    missing = {index: point for index, point in enumerate(points) if index not in outcomes}
    finishing = workers.outcomes(evaluate, assignment, missing, if_fatal=_FATAL)
    try:
        with closing(finishing):
            progress.report("Sweeping", len(outcomes), len(points))
            for index, outcome in finishing:
                if outcome.status != FAILED:  # the fault may have been the machine's
                    journal.record(index, outcome)
                outcomes[index] = outcome
                progress.report("Sweeping", len(outcomes), len(points))
    except KeyboardInterrupt:
        if journal.fault:
            raise
        raise KeyboardInterrupt(
            f"{len(outcomes):,} of {len(points):,} points are kept: run the same sweep to resume."
        ) from None
