"""The arguments and options that several commands share."""

from typing import Annotated

import typer


def _count(text: str) -> int:
    """A whole number, which may be written as 1e7."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="An instance (.toml, .json), a bare data file, or - for stdin."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key, dotted for nesting. VALUE is TOML or bare text; KEY= removes it.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Table = Annotated[
    str | None, typer.Option(metavar="OUT", help="Save the main table as .csv or .parquet.")
]
TableName = Annotated[
    str | None, typer.Option(metavar="NAME", help="The table for --table, if not the main one.")
]
Tables = Annotated[
    str | None, typer.Option(metavar="DIR", help="Save every table in this folder, as NAME.csv.")
]
Report = Annotated[
    str | None, typer.Option(metavar="OUT.html", help="Save one self-contained page with plots.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same simulation.")]
Customers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How many customers to simulate; with --precision, the most.",
        parser=_count,
    ),
]
Precision = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Simulate until the main measure is known to this share, such as 0.01.",
    ),
]
