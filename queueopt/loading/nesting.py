"""The limit on how deep keys may lie. Python's TOML parser takes quadratic time in the depth."""

import re

from queueing import LimitError

MAX_DEPTH = 64

# A string that never closes runs to the end, so that no text is searched twice.
_PART = r"""(?:[\w-]+|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|'[^'\n]*'?)"""
_NEXT_PART = rf"(?:[ \t]*\.[ \t]*{_PART})"
_TOKEN = re.compile(
    r'"""[^"\\]*(?:(?:\\[\s\S]|"(?!""))[^"\\]*)*(?:"{3,5})?'
    r"|'''[^']*(?:'(?!'')[^']*)*(?:'{3,5})?"
    rf"|#.*|{_PART}{_NEXT_PART}{{0,{MAX_DEPTH - 1}}}({_NEXT_PART})?"
)


def require_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise LimitError(
            f"the keys are nested too deeply, past the limit of {MAX_DEPTH} levels. "
            "Compare them with an example."
        )


def require_shallow_toml(text: str) -> None:
    """Refuse a key or a table's name of too many dotted parts, before it is parsed."""
    if any(token.lastindex for token in _TOKEN.finditer(text)):
        require_depth(MAX_DEPTH + 1)
