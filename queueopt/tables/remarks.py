"""What the reader tells the user about a table, and the wording that its messages share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

_LONGEST_QUOTE = 60
_MOST_LISTED = 12


@dataclass
class Remarks:
    """Sentences gathered during a read. A note says what was done; a warning, what is in doubt."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)


def quoted(text: str) -> str:
    """A user's text in quotes, cut short, with nothing in it that a terminal would obey."""
    short = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."
    return '"' + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in short) + '"'


def listed(items: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    if len(items) > _MOST_LISTED:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED:,} more"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, thing: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count:,} {thing}" + ("" if count == 1 else "s")
