"""Comments among the rows of a text table."""

import re
from collections.abc import Callable, Iterator

from queueopt.tables.remarks import Remarks, counted

# A spreadsheet's errors start with # too, and stand for data.
_SHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]{3,10}[!?]|#+[,;\t])"
COMMENT = re.compile(rf"[ \t]*(?:(?!{_SHEET_ERROR})#|//|%[ %]|```|\+[-=]{{2}})")

_MARKS = (b"#", b"//", b"%", b"```", b"+--", b"+==")  # the last three frame a pasted table
_LIKE_DATA = re.compile(r"#(?![\s#])\D*\d")
_AFTER_ROW = re.compile(r"[ \t]# ")


def blank_comments(
    content: bytes, body: int, is_row: Callable[[str], bool], remarks: Remarks
) -> tuple[bytes, list[int]]:
    """`content` with no comments from the offset `body` on, and the lines that they left empty.

    Every line of `content` has its line end.
    """
    pieces: list[bytes | memoryview] = []
    emptied = []
    view = memoryview(content)
    copied, seen, quotes, line = 0, body, 0, content.count(b"\n", 0, body) + 1
    doubted = None
    for start, end in _marked_lines(content, body):
        quotes += content.count(b'"', seen, start)
        line += content.count(b"\n", seen, start)
        seen = start
        text = content[start:end].decode()
        kept = text if quotes % 2 else _without_comment(text, is_row)  # odd: inside a quoted cell
        if kept != text:
            pieces += [view[copied:start], kept.encode()]
            copied = seen = end
            if not kept:
                emptied.append(line)
                if doubted is None and _LIKE_DATA.match(text) and is_row(text):
                    doubted = line
    if not pieces:
        return content, []
    remarks.note(f"Skipped {counted(len(pieces) // 2, 'comment')} among the rows.")
    if doubted:
        remarks.warn(
            f"Line {doubted} looks like a row, but starts with # and was skipped as a comment. "
            "To read such lines, set read.comments = false."
        )
    return b"".join([*pieces, view[copied:]]), emptied


def _marked_lines(content: bytes, body: int) -> Iterator[tuple[int, int]]:
    """The start and end of each line in which a comment's mark comes first or after a space."""
    present = (re.escape(mark) for mark in _MARKS if content.find(mark[:1], body) >= 0)
    # With the mark first and the space looked for behind it, the search runs many times as fast.
    patterns = [re.compile(mark + rb"(?<=\s" + mark + rb")") for mark in present]
    marks = (match.start() for pattern in patterns for match in pattern.finditer(content, body))
    end = -1
    for at in sorted(marks):
        if at > end:
            end = content.find(b"\n", at)
            yield content.rfind(b"\n", 0, at) + 1, end


def _without_comment(text: str, is_row: Callable[[str], bool]) -> str:
    if COMMENT.match(text):
        return ""
    row = _AFTER_ROW.split(text, maxsplit=1)[0]
    return row if row and row.count('"') % 2 == 0 and is_row(row) else text
