"""Run the command line inside the test's own process, which saves starting Python each time."""

import json
from pathlib import Path

from typer.testing import CliRunner

from queueopt.cli import app

ROOT = Path(__file__).parent.parent
INSTANCES = ROOT / "instances"


def run(*arguments, stdin=None):
    words = [str(argument) for argument in arguments]
    return CliRunner().invoke(app, words, input=stdin, catch_exceptions=False, prog_name="queueopt")


def run_json(*arguments, status=0, stdin=None):
    outcome = run(*arguments, "--json", stdin=stdin)
    assert outcome.exit_code == status, outcome.stderr
    assert outcome.stderr == ""
    return json.loads(outcome.stdout, parse_constant=_refuse)


def error_of(*arguments, status=2):
    """The message of a command that must fail, having printed nothing else."""
    outcome = run(*arguments)
    assert (outcome.exit_code, outcome.stdout) == (status, ""), outcome.output
    return outcome.stderr


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")
