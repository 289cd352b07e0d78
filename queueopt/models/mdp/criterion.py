"""The keys that say what is optimised, as the library's arguments."""

from collections.abc import Hashable
from typing import Any

from queueing import InputError
from queueopt.answer import attributes
from queueopt.models.mdp import Instance
from queueopt.models.mdp.from_python import Given
from queueopt.models.mdp.reading import Reading
from queueopt.tables import Wanted, read_table


def limits_of(instance: Instance) -> dict[str, Any]:
    return attributes(instance, "at_most", "at_least")


def criterion_of(instance: Instance, reading: Reading) -> dict[str, Any]:
    """What `mdp.solve` and `mdp.evaluate` both take."""
    keys = attributes(instance, "discount", "discount_rate", "horizon", "tolerance", "max_sweeps")
    return {**keys, "terminal": _terminal(instance, reading), "until": _until(instance, reading)}


def _until(instance: Instance, reading: Reading) -> str | list[Hashable] | None:
    if not isinstance(instance.until, list):
        return instance.until
    return [
        state
        for name in instance.until
        for state in reading.labels.get(name) or [reading.state("until", name)]
    ]


def _terminal(instance: Instance, reading: Reading) -> Any:
    given = instance.terminal
    if given is None or isinstance(given, Given):
        return given and given.thing
    if isinstance(given, dict):
        rows = list(given.items())
    else:
        noun = reading.model._noun
        cells = read_table(given).select(
            Wanted("state", ("state",), position=1, key="the heading state"),
            Wanted("value", ("value", "terminal", noun), position=2, key="the heading value"),
        )
        rows = list(zip(cells.labels("state"), cells.numbers("value").tolist(), strict=True))
        reading.notes.extend(cells.notes)
        reading.warnings.extend(cells.warnings)
    values: dict[Hashable, float] = {}
    for name, value in rows:
        if values.setdefault(reading.state("terminal", name), value) != value:
            raise InputError(f'terminal has two values for state "{name}". Keep one.')
    return values
