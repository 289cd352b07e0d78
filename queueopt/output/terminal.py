"""A result as text: the answer in a sentence, its figures, and then the evidence."""

from collections.abc import Iterator
from io import StringIO

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

from queueopt.answer import Answer, Listing, Sketch
from queueopt.output.listings import printable, rows_of

_MOST_ROWS = 40
_UNLIMITED = 10_000


def renderable(answer: Answer) -> RenderableType:
    return _Unwrapped(Group(*_parts(answer)))


def as_text(answer: Answer) -> str:
    text = StringIO()
    Console(file=text, force_terminal=False, force_jupyter=False).print(
        renderable(answer), crop=False
    )
    return text.getvalue().rstrip("\n")


class _Unwrapped:
    """Wraps lines for a terminal only: in a pipe or a file each stays whole, for grep."""

    def __init__(self, content: RenderableType) -> None:
        self.content = content

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = options.max_width if console.is_terminal else _UNLIMITED
        for line in console.render_lines(self.content, options.update_width(width), pad=False):
            while line and not line[-1].text.strip():
                line.pop()
            if line:
                line[-1] = Segment(line[-1].text.rstrip(), line[-1].style)
            yield from line
            yield Segment.line()


def _parts(answer: Answer) -> Iterator[RenderableType]:
    yield Text(printable(answer.headline), style="bold")
    for part in answer.shown:
        yield ""
        if part.title:
            yield Text(printable(part.title), style="italic")
        if isinstance(part, Sketch):
            yield Text(printable(part.text), no_wrap=True)
        else:
            yield from _table(part, answer)
    yield ""
    for label, style, sentences in (
        ("Warning", "bold yellow", answer.warnings),
        ("Checked", "green", answer.checks),
        ("Note", "cyan", answer.notes),
    ):
        for sentence in sentences:
            yield Text.assemble((f"{label}: ", style), printable(sentence))


def _table(listing: Listing, answer: Answer) -> Iterator[RenderableType]:
    rows = rows_of(listing, _MOST_ROWS, answer)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, safe_box=True)
    for name, right in zip(rows.header, rows.right_aligned, strict=True):
        table.add_column(Text(name), justify="right" if right else "left", overflow="fold")
    for row in rows.cells:
        table.add_row(*map(Text, row))
    yield table
    if rows.left_out:
        yield Text(f"... and {rows.left_out:,} more rows: see --tables or --json.", style="dim")
