"""Notice which of an instance's keys a command never looks at, so that none is ignored in silence.

A key that is looked at and then ignored escapes this. Its model must say so, as with `warn`.

One file serves every command. So a key that only asks more of some commands, or tunes them, and
says nothing of the system, may stand in a file unread: its table lists it in `for_some_commands`.
"""

import re
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from queueopt.loading.overrides import dotted

_MOST_NAMED = 8


class KeyUse:
    """What one command read of each table of keys, and what it said through `warn`."""

    def __init__(self, is_from_file: Callable[[str], bool]) -> None:
        self.is_from_file = is_from_file
        # By id, with the table itself so that the id stays its own.
        self.tables: dict[int, tuple[BaseModel, set[str]]] = {}
        self.said: list[str] = []

    def read_of(self, table: BaseModel) -> set[str]:
        if id(table) not in self.tables:
            self.tables[id(table)] = table, set()
        return self.tables[id(table)][1]

    def warnings(self, instance: BaseModel, command: str, given: Sequence[str] = ()) -> list[str]:
        """Those that the model has not already `given`."""
        new = [text for text in dict.fromkeys(self.said) if not any(text in old for old in given)]
        keys = [
            key
            for key in map(dotted, self._unread(instance, ()))
            if not any(_says_so(text, key) for text in (*given, *new))
        ]
        if len(keys) == 1:
            new.append(f"{keys[0]} has no effect here: {command} does not use it.")
        elif keys:
            named = ", ".join(keys[:_MOST_NAMED]) + (" and more" if keys[_MOST_NAMED:] else "")
            new.append(f"{named} have no effect here: {command} does not use them.")
        return new

    def _unread(self, value: Any, place: tuple[str | int, ...]) -> Iterator[tuple[str | int, ...]]:
        """The optional keys in `value` that differ from their defaults, and were never read."""
        if isinstance(value, BaseModel):
            for key, field in type(value).model_fields.items():
                if key not in value.model_fields_set:
                    continue
                if key in self.read_of(value):
                    yield from self._unread(getattr(value, key), (*place, key))
                elif key in getattr(type(value), "for_some_commands", ()) and self.is_from_file(
                    dotted((*place, key))
                ):
                    continue
                elif not field.is_required() and (
                    getattr(value, key) != field.get_default(call_default_factory=True)
                ):
                    yield (*place, key)
        elif isinstance(value, Mapping | list | tuple):
            for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
                if isinstance(item, BaseModel):
                    yield from self._unread(item, (*place, part))


def _says_so(text: str, key: str) -> bool:
    """Whether `text` says that the key has no effect, or that the table which holds it has none."""
    name, table = re.escape(key), re.escape(key.partition(".")[0])
    return bool(re.search(rf"\b{name}\b.* no effect|^{table} has no effect", text))


_use: ContextVar[KeyUse | None] = ContextVar("key_use", default=None)


@contextmanager
def recording(use: KeyUse | None) -> Iterator[None]:
    """Note in `use` each key that is read inside the block; with None, note none."""
    token = _use.set(use)
    try:
        yield
    finally:
        _use.reset(token)


def warn(*sentences: str) -> None:
    """Warn about the input from code that all commands share, `export` included."""
    if (use := _use.get()) is not None:
        use.said += sentences


class Watched(BaseModel):
    """A table of keys that reports what is read of it: by name, all at once, or from a copy."""

    model_config = ConfigDict(defer_build=True)
    for_some_commands: ClassVar[tuple[str, ...]] = ()

    if not TYPE_CHECKING:  # which would then allow any attribute

        def __getattribute__(self, name):
            if (use := _use.get()) is not None:
                use.read_of(self).add(name)
            return super().__getattribute__(name)

    def __iter__(self) -> Generator[tuple[str, Any], None, None]:
        return ((key, getattr(self, key)) for key in type(self).model_fields)

    def model_dump(self, **options: Any) -> dict[str, Any]:
        for _, value in self:
            if isinstance(value, Watched):
                value.model_dump()
        return super().model_dump(**options)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        if (use := _use.get()) is not None:
            use.tables[id(copy)] = copy, use.read_of(self)
        return copy
