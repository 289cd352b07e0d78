"""On a terminal, long work shows a progress bar, and Ctrl-C ends it with nothing left behind."""

import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.command_line import INSTANCES, ROOT

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")

HANG_SECONDS = 180  # only a guard: each job below would run for far longer
ENDLESS = ["--customers", "5e9"]
LONG_JOBS = {
    "simulate": ["simulate", INSTANCES / "network.toml", *ENDLESS],
    "sweep": [
        *("sweep", INSTANCES / "loss-pair.toml", "--command", "simulate", "--jobs", "2"),
        *("--vary", "arrival_rate=1:2:100000"),
    ],
    "solve": ["solve", "long.toml"],
}
LONG_TRACE = """
model = "sample-path"
speed = { base = 1, step = 0.1 }
generate = { jobs = 3_000_000, interarrival = { kind = "exponential", mean = 1 } }
"""


def read_until(terminal, wanted):
    shown = b""
    while wanted not in shown:
        assert select.select([terminal], [], [], HANG_SECONDS)[0], shown
        shown += os.read(terminal, 4096)
    return shown.decode(errors="replace")


@pytest.mark.parametrize("name", LONG_JOBS)
def test_ctrl_c(name, tmp_path):
    (tmp_path / "long.toml").write_text(LONG_TRACE)
    terminal, its_end = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "queueopt", *LONG_JOBS[name], "--table", "out.csv"],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm", "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=its_end,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(its_end)
        try:
            read_until(terminal, b"%")
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the workers too
            shown = read_until(terminal, b"Interrupted.")
            assert process.wait(HANG_SECONDS) == 130
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            os.close(terminal)
        assert process.stdout.read() == b""
    assert "Traceback" not in shown
    assert [file.name for file in tmp_path.iterdir()] == ["long.toml"]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=["term", "kill"])
def test_the_workers_end_with_their_sweep(ending, tmp_path):
    terminal, its_end = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "queueopt", *LONG_JOBS["sweep"]],
        env=os.environ | {"TERM": "xterm", "PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": tmp_path},
        stdout=subprocess.PIPE,
        stderr=its_end,
        start_new_session=True,
    ) as process:
        os.close(its_end)
        try:
            while not list(tmp_path.rglob("*.jsonl")):
                read_until(terminal, b"%")
            process.send_signal(ending)
            # The workers share the pipe, which ends only when the last of them has.
            assert process.communicate(timeout=HANG_SECONDS)[0] == b""
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            os.close(terminal)
    assert process.returncode == (143 if ending == signal.SIGTERM else -signal.SIGKILL)
