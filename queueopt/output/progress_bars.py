"""Progress bars on standard error, for a terminal only and only for work that takes a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from queueing import progress

_QUIET_SECONDS = 0.7


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the latest step that the libraries report from inside the block."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task("Working", total=None)

    def show(step: str, done: float, total: float) -> None:
        # A task that reaches its total would stop the clock, though more steps may follow.
        bar.update(task, description=step, completed=min(done, 0.999 * total), total=total)

    delay = threading.Timer(_QUIET_SECONDS, bar.start)
    delay.start()
    try:
        with progress.listening(show):
            yield
    finally:
        delay.cancel()
        delay.join()
        if bar.live.is_started:
            bar.stop()
