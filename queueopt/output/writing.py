"""Outputs appear whole or not at all, and never in an input's place."""

import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from queueing import InputError


def check_target(
    path: str | os.PathLike[str], suffixes: Sequence[str], inputs: Sequence[Path]
) -> Path:
    """The file that writing to `path` would replace. Fails if it must not or cannot be written.

    An empty `suffixes` allows any.
    """
    name = os.fspath(path)
    try:
        target = Path(path).resolve()
        if target.exists() and any(file.exists() and file.samefile(target) for file in inputs):
            raise InputError(f"{name} is one of the inputs. Choose another name for the output.")
        if suffixes and Path(path).suffix.lower() not in suffixes:
            raise InputError(f"{name}: end this output's name in {' or '.join(suffixes)}.")
        if target.exists() and not target.is_file():
            raise InputError(f"{name} is not a plain file. Choose another name for the output.")
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise InputError(f"{name} is read-only. Choose another name, or make it writable.")
        if not target.parent.is_dir():
            raise InputError(f"{name}: its folder does not exist. Create it, or choose another.")
        if not os.access(target.parent, os.W_OK):
            raise InputError(f"{name}: its folder cannot be written to. Choose another.")
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{name} cannot be written ({error}). Choose another name.") from None
    return target


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{folder} cannot be used as a folder ({error}). Choose another."
        ) from None


@contextmanager
def atomically(
    path: str | os.PathLike[str], suffixes: Sequence[str] = (), inputs: Sequence[Path] = ()
) -> Iterator[Path]:
    """A scratch file of the same name, which replaces `path` if the block ends without error."""
    target = check_target(path, suffixes, inputs)
    try:
        with _folder_beside(target) as folder:
            scratch = Path(folder, Path(path).name)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)} cannot be written ({error.strerror or error}). "
            "Make room, or choose another place."
        ) from None


@contextmanager
def _folder_beside(target: Path) -> Iterator[Path]:
    """Not `tempfile`'s: on Windows a file takes that folder's private permissions away with it."""
    is_private = target.exists() and not target.stat().st_mode & stat.S_IROTH
    folder = target.with_name(f".queueopt-{os.urandom(6).hex()}")
    folder.mkdir(0o700 if is_private else 0o777)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
