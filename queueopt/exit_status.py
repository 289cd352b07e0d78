"""How a command ends when it fails: a sentence on standard error, and an exit status."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from queueing import InputError, QueueoptError
from queueopt.output.listings import printable

REFUTED, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130


@contextmanager
def exit_status() -> Iterator[None]:
    """Report any failure inside the block, and leave with its status."""
    try:
        yield
    except BrokenPipeError:
        raise
    except KeyboardInterrupt as interrupt:
        message, status = " ".join(["Interrupted.", *interrupt.args]), INTERRUPTED
    except QueueoptError as error:
        message, status = str(error), BAD_INPUT if isinstance(error, InputError) else FAILED
    except Exception as error:
        if os.environ.get("QUEUEOPT_DEBUG"):
            raise
        message, status = _unforeseen(error), FAILED
    else:
        return
    typer.echo(printable(message), err=True)
    sys.exit(status)


def _unforeseen(error: Exception) -> str:
    """Whose fault it is: the installation's, the machine's, or ours."""
    if isinstance(error, ImportError):
        library = f"the library {error.name.partition('.')[0]}" if error.name else "a library"
        return (
            f"queueopt needs {library}, which is missing or damaged here ({error}). "
            "Install queueopt again with pip, which brings what it needs."
        )
    if isinstance(error, MemoryError):
        return "This machine's memory ran out. Make the instance smaller, or free some memory."
    if isinstance(error, OSError) and error.errno:
        action = f"use {error.filename}" if error.filename else "read or write"
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        return (
            f"The system could not {action}: {error.strerror}. "
            f"{'Make room on the disk' if is_full else 'Mend that'}, and run the command again."
        )
    return (
        f"queueopt failed, through a fault of its own ({type(error).__name__}: {error}). "
        "Run it again with QUEUEOPT_DEBUG=1, and report what that prints."
    )
