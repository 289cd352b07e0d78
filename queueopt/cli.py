"""The command line. It imports no numerical library until a command needs one."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from queueing.errors import ExportWarning, InputError
from queueopt.cli_options import (
    Customers,
    File,
    Jobs,
    Json,
    Precision,
    Report,
    Scheduler,
    Seed,
    Settings,
    Table,
    TableName,
    Tables,
)
from queueopt.exit_status import REFUTED, exit_status
from queueopt.output.listings import printable
from queueopt.output.named_tables import MAIN
from queueopt.output.progress_bars import progress_bar
from queueopt.output.writing import check_target, make_folder
from queueopt.result import REPORT_SUFFIXES, TABLE_SUFFIXES
from queueopt.version import __version__

if TYPE_CHECKING:
    from queueopt.loading.sources import Draft
    from queueopt.running import Task


app = typer.Typer(
    help="Size and control queues. Start with `queueopt examples`.",
    epilog="Exit status: 0 done; 1 the file's own rule is not optimal; "
    "2 bad input or an unstable system; 3 a solver or a check failed.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"queueopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


@app.command()
def solve(
    file: File,
    settings: Settings = None,
    as_json: Json = False,
    table: Table = None,
    table_name: TableName = None,
    tables: Tables = None,
    report: Report = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Give the model's answer.

    A topology's failures are shared out by --jobs or --scheduler.
    """
    from queueopt import running
    from queueopt.workers import Workers

    def prepare() -> "Task":
        return running.task("solve", _draft(file, settings), workers=Workers(jobs, scheduler))

    _deliver(prepare, as_json, table, table_name, tables, report)


@app.command()
def verify(
    file: File,
    settings: Settings = None,
    as_json: Json = False,
    table: Table = None,
    table_name: TableName = None,
    tables: Tables = None,
    report: Report = None,
) -> None:
    """Find the optimal rule, with bounds, and what the file's own loses."""
    from queueopt import running

    _deliver(
        lambda: running.task("verify", _draft(file, settings)),
        as_json,
        table,
        table_name,
        tables,
        report,
    )


@app.command()
def simulate(
    file: File,
    settings: Settings = None,
    seed: Seed = 0,
    customers: Customers = None,
    precision: Precision = None,
    as_json: Json = False,
    table: Table = None,
    table_name: TableName = None,
    tables: Tables = None,
    report: Report = None,
) -> None:
    """Estimate the same measures, with 95% intervals."""
    from queueopt import running

    def prepare() -> "Task":
        run = running.checked_run(seed, customers, precision)
        return running.task("simulate", _draft(file, settings), run)

    _deliver(prepare, as_json, table, table_name, tables, report)


@app.command()
def sweep(
    file: File,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES", help="START:STOP:COUNT or a,b,c. Repeat it for a grid of keys."
        ),
    ],
    command: Annotated[
        str, typer.Option(metavar="NAME", help="What to run: solve, verify or simulate.")
    ] = "solve",
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plot: Annotated[
        list[str] | None,
        typer.Option(metavar="MEASURE", help="A column to list and to draw. It may be repeated."),
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="MEASURE", help="Draw against this column, not the varied key."),
    ] = None,
    seed: Seed = 0,
    customers: Customers = None,
    precision: Precision = None,
    as_json: Json = False,
    table: Table = None,
    table_name: TableName = None,
    tables: Tables = None,
    report: Report = None,
) -> None:
    """Make one table over a grid of keys.

    Run an interrupted sweep again, and it resumes.
    """
    from queueopt import running
    from queueopt.sweeps.grid import varied_keys
    from queueopt.sweeps.sweeping import sweep_task

    def prepare() -> "Task":
        run = running.checked_run(seed, customers, precision)
        draft, varied = _draft(file, settings), varied_keys(vary)
        return sweep_task(draft, varied, command, run, jobs, scheduler, plot or (), against)

    _deliver(prepare, as_json, table, table_name, tables, report)


@app.command()
def fit(
    file: File,
    out: Annotated[
        str | None, typer.Argument(metavar="[OUT]", help="Write the instance here, as .toml.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
    table: Table = None,
    table_name: TableName = None,
    tables: Tables = None,
    report: Report = None,
) -> None:
    """Fit arrivals and work to a trace, and judge the fit by its waits."""

    def prepare() -> "Task":
        from queueopt.fitting.task import fit_task

        return fit_task(_draft(file, settings), out)

    _deliver(prepare, as_json, table, table_name, tables, report)


@app.command()
def export(
    file: File,
    out: Annotated[
        str,
        typer.Argument(
            metavar="OUT", help="An LP as .lp or .mps; a network as .graphml, .gml or .json."
        ),
    ],
    settings: Settings = None,
) -> None:
    """Write the model's LP or its network to a file."""
    from queueopt import running

    with exit_status(), progress_bar(), warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", ExportWarning)
        running.export(_draft(file, settings), out)
    typer.echo(printable(f"Wrote {out}."))
    for doubt in doubts:
        typer.echo(printable(f"Warning: {doubt.message}"))


@app.command()
def examples(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to copy them.")
    ] = None,
) -> None:
    """List the shipped instances, or copy them to DIR."""
    from queueopt.examples import copy_to, descriptions

    with exit_status():
        if folder is not None:
            typer.echo(printable(f"Copied {copy_to(folder)} files to {folder}."))
            return
        described = descriptions()
        width = max(map(len, described))
        for name, description in described.items():
            typer.echo(f"{name:{width}}  {description}")
        typer.echo("\nCopy them with `queueopt examples DIR`. Each file says how to run it.")


def _draft(file: str, settings: list[str] | None) -> "Draft":
    from queueopt import running
    from queueopt.loading.overrides import parse_value, split_setting

    pairs = (split_setting(setting, "--set") for setting in settings or ())
    return running.draft_of(file, {key: parse_value(text) for key, text in pairs})


def _deliver(
    prepare: Callable[[], "Task"],
    as_json: bool,
    table: str | None,
    table_name: str | None,
    tables: str | None,
    report: str | None,
) -> None:
    """Refuse a bad output before the work, then do it and hand over each form asked for."""
    with exit_status():
        if table_name is not None and table is None:
            raise InputError("--table-name says which table --table saves. Add --table OUT.")
        task = prepare()
        for path, suffixes in ((table, TABLE_SUFFIXES), (report, REPORT_SUFFIXES)):
            if path is not None:
                check_target(path, suffixes, task.question.input_paths)
        if tables is not None:
            make_folder(Path(tables))
        with progress_bar():
            result = task.result()
            for name in result.tables if tables is not None else ():
                result.write_table(Path(str(tables), f"{name}.csv"), name)
            if report is not None:
                result.write_report(report)
            is_known = table_name is None or table_name in result.tables
            if table is not None and is_known:
                result.write_table(table, table_name or MAIN)
        if as_json:
            typer.echo(result.to_json())
        else:
            from rich.console import Console

            Console().print(result, crop=False)
        if not is_known:  # only now, so that a long run's answer is not lost
            raise InputError(
                f'there is no table named "{table_name}". Set --table-name to one of: '
                f"{', '.join(result.tables)}."
            )
        task.delivered()
    if result.refuted:
        raise typer.Exit(REFUTED)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console's code page may lack ± or a name
    # The libraries make a great many objects that live to the end. Searching them for garbage, as
    # they are imported and again at exit, would be a quarter of a small instance's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        with exit_status():  # for what a command imports before its own work
            app(prog_name="queueopt")
    finally:
        try:
            print(end="", flush=True)  # noqa: T201
        except OSError:  # it has been reported, and Python would try it again on leaving
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
