"""Whatever is typed as a key, a value or an instance gets an answer or a refusal, and quickly."""

import subprocess
import sys
import tomllib
from contextlib import nullcontext, suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from queueing import InputError, LimitError
from queueing.spelling import nearest
from queueopt.loading.nesting import MAX_DEPTH, require_shallow_toml
from queueopt.sweeps.grid import grid_of, varied_keys
from tests.command_line import INSTANCES, ROOT, error_of, run

PAIR = INSTANCES / "loss-pair.toml"
DEEP = ".".join("a" * 40_000)
PIECES = [
    *("arrival_rate", "service_rates", "model", "format_version", "a", "0", "1", "-2.5", "1e999"),
    *("nan", "true", "12:30:00", "1979-05-27", "/h", " min", "٣", "²", "\0", "\ud800", "9" * 5000),
    *("0x" + "f" * 5000, "[" * 500, '"""', "'''", *".=[]{},:#\"'\\ \n"),
]
TEXT = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
KEY = st.sampled_from(["arrival_rate", "service_rates[1]", "model", "format_version"]) | TEXT


def assert_answered_or_refused(outcome):
    assert outcome.exit_code in (0, 2), outcome.output[:300]


@settings(max_examples=300)
@given(KEY, TEXT)
@example("arrival_rate", "0x" + "f" * 5000)
@example("format_version", "0x" + "f" * 5000)
@example(f"service_rates[{'9' * 5000}]", "1")
def test_any_override(key, value):
    assert_answered_or_refused(run("solve", PAIR, "--json", f"--set={key}={value}"))


@settings(max_examples=300)
@given(KEY, TEXT)
def test_any_varied_key(key, values):
    with suppress(InputError):
        assert grid_of(varied_keys([f"{key}={values}"])).points()


@settings(max_examples=200)
@given(st.lists(st.tuples(KEY, TEXT).map(" = ".join) | TEXT, max_size=2))
def test_any_lines_of_toml(tmp_path, lines):
    text = "\n".join(['model = "loss-pair"', "service_rates = [2, 1]", *lines])
    (tmp_path / "any.toml").write_bytes(text.encode(errors="surrogatepass"))
    assert_answered_or_refused(run("solve", tmp_path / "any.toml", "--json"))


@pytest.mark.parametrize(
    "line",
    [f"{DEEP} = 1", f"[{DEEP}]", f"x = {{ {DEEP} = 1 }}", " . ".join(["'a'", '"."'] * 999) + "=1"],
    ids=["key", "table", "inline", "quoted"],
)
def test_a_key_of_many_parts_is_refused_unparsed(line, tmp_path, monkeypatch):
    monkeypatch.delattr(tomllib, "loads")
    (tmp_path / "deep.toml").write_text(f'model = "fork"\n{line}\n')
    assert "limit of 64 levels" in error_of("solve", tmp_path / "deep.toml")


def test_an_override_of_many_parts_is_refused():
    assert "limit of 64 levels" in error_of("solve", PAIR, "--set", f"{DEEP}=1")
    assert "arrival_rate" in error_of("solve", PAIR, "--set", f"arrival_rate={{ {DEEP} = 1 }}")


@given(
    st.sampled_from(['x = "{}"', "x = '{}'", 'x = """\n"{}\\\n""""', "x = '''{}\n''''", "# '{}"]),
    st.integers(MAX_DEPTH - 1, MAX_DEPTH + 2),
)
def test_only_the_parts_of_keys_are_counted(quoted, parts):
    text = quoted.format(DEEP[:299]) + f"\n{DEEP[: 2 * parts - 1]} = [{'1.5, ' * 99}]"
    assert "a" in tomllib.loads(text)
    with pytest.raises(LimitError) if parts > MAX_DEPTH else nullcontext():
        require_shallow_toml(text)


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        *[("bais", "bias"), ("Arrival-Rate", "arrival_rate"), ("servce_rates", "service_rate")],
        *[("arrival", "arrival_rate"), ("prob", "probabilities"), ("rate_arrival", "arrival_rate")],
        *[
            ("servers", None),
            ("priority", None),
            ("rate", None),
            ("abandon_rate", None),
            ("", None),
        ],
    ],
)
def test_a_suggestion_is_made_only_when_it_is_close(word, meant):
    known = ["bias", "arrival_rate", "service_rate", "service", "probabilities"]
    assert nearest(word, known) == meant


def test_a_mistyped_key_is_reported_before_any_heavy_import():
    script = """
import sys, queueopt
from queueopt import registry
for model in registry.MODELS:
    for command in (queueopt.solve, queueopt.simulate, lambda k: queueopt.sweep(k, {"z": [1]})):
        try:
            command({"model": model, "zzz": 1})
        except queueopt.InputError as error:
            assert 'unknown key "zzz"' in str(error), (model, error)
print(*{"scipy", "numba", "pyomo", "highspy", "polars", "matplotlib", "networkx"} & {*sys.modules})
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert (ended.stdout, ended.stderr) == ("\n", "")
