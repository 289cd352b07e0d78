"""Bytes to text, in whichever encoding and with whichever line ends a file was saved."""

import codecs
from typing import NamedTuple

from queueing.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_FALLBACK = "Windows-1252"
_SAMPLE_BYTES = 4096
# Python lists these among its codecs, but no editor saves a file in them.
_NOT_FILE_ENCODINGS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"}


class Decoded(NamedTuple):
    text: str  # every line ends in "\n"
    note: str | None  # a sentence, if the encoding was not UTF-8


def decode(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """The text of the file `name`. A byte-order mark outranks `encoding`, which outranks a guess.

    Fails if the bytes are not text in the encoding that was marked or given.
    """
    known = _marked(content) or encoding or _wide(content) or "UTF-8"
    try:
        text = content.decode(check_encoding(known))
        note = None if check_encoding(known) == "utf-8" else f"{name} was read as {known} text."
    except UnicodeDecodeError as error:
        if known != "UTF-8" or encoding or _marked(content):
            line = content[: error.start].decode(known, "replace").count("\n") + 1
            raise InputError(
                f"{name}: line {line} is not {known} text. Save the file again as UTF-8."
            ) from None
        text = _from_code_page(content)
        note = f"{name} is not UTF-8, and was read as {_FALLBACK} text."
    if "\0" in text:
        raise InputError(f"{name}: the file is not text, or is damaged. Save it again as UTF-8.")
    # Files that were joined carry a mark each, and DOS ends a file with Ctrl-Z.
    return Decoded(_plain_line_ends(text.replace("\N{BYTE ORDER MARK}", "").rstrip("\x1a")), note)


def check_encoding(encoding: str) -> str:
    """Python's name for `encoding`. Fails if it is not an encoding of text."""
    try:
        known = codecs.lookup(encoding).name
        if known not in _NOT_FILE_ENCODINGS:
            "".encode(known)
            return known
    except (LookupError, ValueError):
        pass
    raise InputError(f'{encoding!r} is not a text encoding: give one such as "utf-8" or "cp1251"')


def _marked(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)


def _wide(content: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark: digits and punctuation leave null bytes in fixed places."""
    sample = content[:_SAMPLE_BYTES]
    if b"\0" not in sample:
        return None
    nulls = [sample[place::4].count(0) / max(len(sample) // 4, 1) > 0.4 for place in range(4)]
    return {
        (False, True, False, True): "UTF-16-LE",
        (True, False, True, False): "UTF-16-BE",
        (False, True, True, True): "UTF-32-LE",
        (True, True, True, False): "UTF-32-BE",
    }.get((nulls[0], nulls[1], nulls[2], nulls[3]))


def _from_code_page(content: bytes) -> str:
    """Windows-1252; but if most accents are valid UTF-8, only the stray bytes are read so."""
    # Windows itself maps the five bytes that the code page lacks to the same code points.
    letters = "".join(bytes([code]).decode(_FALLBACK, "ignore") or chr(code) for code in range(256))
    valid = content.decode("utf-8", "ignore")
    accents = len(valid) - len(valid.encode("ascii", "ignore"))
    if accents < len(content) - len(valid.encode()):
        return content.decode("latin-1").translate(letters)
    strays = {0xDC00 + code: letters[code] for code in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)


def _plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    # Two returns before a line feed are what a CSV writer leaves in a Windows text stream.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
