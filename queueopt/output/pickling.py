"""Make an answer fit for `pickle`, which by itself refuses the closures that draw plots."""

import pickle
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from io import BytesIO
from typing import Any

import cloudpickle

from queueopt.answer import Answer, Columns, Listing, Plot, Question
from queueopt.drawing import Axes
from queueopt.output.named_tables import columns_of

_CACHED = type(cache(abs))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        """A closure under `functools.cache` would be looked up by its name."""
        if isinstance(thing, _CACHED) and "<locals>" in getattr(thing, "__qualname__", "<locals>"):
            return cache, (thing.__wrapped__,)
        return super().reducer_override(thing)


class _Drawings:
    """The plots' code and data. Only drawing unpacks them, so another version can read the rest."""

    def __init__(self, plots: list[Plot]) -> None:
        packed = BytesIO()
        _Pickler(packed).dump([plot.draw for plot in plots])
        self._packed = packed.getvalue()

    def __getstate__(self) -> dict[str, bytes]:
        return {"_packed": self._packed}

    @cached_property
    def _draws(self) -> Any:
        return pickle.loads(self._packed)

    def draw(self, place: int, axes: Axes) -> None:
        self._draws[place](axes)


def picklable(question: Question, answer: Answer) -> tuple[Question, Answer]:
    drawings = _Drawings(list(answer.plots))
    return replace(question, keys=_plain_tables(question.keys)), replace(
        answer,
        table=None if answer.table is None else _kept(answer.table),
        tables={name: _kept(columns_of(table)) for name, table in answer.tables.items()},
        shown=[
            replace(part, columns=_kept(part.columns)) if isinstance(part, Listing) else part
            for part in answer.shown
        ],
        plots=[
            replace(plot, draw=partial(drawings.draw, place))
            for place, plot in enumerate(answer.plots)
        ],
    )


def _kept(columns: Columns) -> Columns:
    """Arrays stay as they are; a dictionary's view or the like becomes a list."""
    return {name: c if hasattr(c, "dtype") else list(c) for name, c in columns.items()}


def _plain_tables(keys: Any) -> Any:
    if isinstance(keys, Mapping):
        return {key: _plain_tables(value) for key, value in keys.items()}
    return keys
