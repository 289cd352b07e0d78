"""Compressed files, unpacked a block at a time and never past the limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from queueing.errors import InputError
from queueopt.tables import limits

_BLOCK_BYTES = 2**20
_KEPT_BYTES = 2**26  # a larger content is measured to its end before any of it is kept
_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown method.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError)

Stream = IO[bytes] | io.BufferedIOBase


def unpack(content: bytes) -> bytes:
    """What a gzip, bzip2, xz or one-file zip archive holds. Other content is returned as it is."""
    if content.startswith(b"\x1f\x8b"):
        return _drained(lambda: gzip.open(io.BytesIO(content)))
    if _BZIP2.match(content):
        return _drained(lambda: bz2.open(io.BytesIO(content)))
    if content.startswith(b"\xfd7zXZ\0"):
        return _drained(lambda: lzma.open(io.BytesIO(content)))
    if content.startswith(_ZIP) and not is_workbook(content):
        with open_zip(content) as archive:
            return _drained(lambda: archive.open(_only_member(archive)))
    return content


def is_workbook(content: bytes) -> bool:
    if not content.startswith(_ZIP):
        return False
    with open_zip(content) as archive:
        return "xl/workbook.xml" in archive.namelist()


@contextmanager
def open_zip(content: bytes) -> Iterator[zipfile.ZipFile]:
    """The archive in `content`, once the sizes that it declares are within the limit."""
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        methods = {member.compress_type for member in archive.infolist()}
        if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:  # the others unpack all at once
            raise InputError("the archive is packed in an unusual way. Unpack it first.")
        yield archive


def blocks(stream: Stream) -> Iterator[bytes]:
    with stream:
        while block := stream.read(_BLOCK_BYTES):
            yield block


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile):
        raise InputError(
            "the file cannot be unpacked: it is cut short, damaged or locked with a password. "
            "Copy or save it again."
        ) from None


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith(("/", ".DS_Store"))
        and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise InputError(
            "the file is neither an .xlsx workbook nor an archive of one table. "
            "Unpack it, or save it as .xlsx or CSV."
        )
    return members[0]


def _drained(opened: Callable[[], Stream]) -> bytes:
    kept = []
    size = lines = 0
    with _refusing_damage():
        for block in blocks(opened()):
            size += len(block)
            lines += limits.count_lines(block)
            limits.check_unpacked(size)
            limits.check_shape(lines - 1)
            if size <= _KEPT_BYTES:
                kept.append(block)
        if size <= _KEPT_BYTES:
            return b"".join(kept)
        kept.clear()
        with opened() as stream:
            return stream.read(size)
