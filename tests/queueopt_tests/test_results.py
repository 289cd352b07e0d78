"""A result in a notebook: its tables, pandas, pickling, and the digits and units of its text."""

import pickle
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import queueopt
from queueing.estimates import Estimate
from queueopt.answer import Answer, Listing, Question
from queueopt.digits import RATE, TIME, Within, number, timed_in
from tests.command_line import INSTANCES, error_of, run, run_json

GAPS = {"kind": "exponential", "mean": 60}
WITH_UNITS = {
    "slow-server": {
        "arrival_rate": ("30/min", 0.5),
        "service_rates": (["1/s", "15/min"], [1, 0.25]),
    },
    "loss-pair": {"arrival_rate": ("30/min", 0.5), "service_rates": (["1/s", "15/min"], [1, 0.25])},
    "fork": {
        "arrival_rate": ("30/min", 0.5),
        "service_rates": (["1/s", "15/min"], [1, 0.25]),
        "delay": ("500 ms", 0.5),
    },
    "resequencing": {
        "arrival_rates": ("30/min", 0.5),
        "service_rates": (["1/s", "15/min"], [1, 0.25]),
        "deadline": ("0.1 min", 6),
    },
    "departures": {
        "births": (["30/min"], [0.5]),
        "deaths": (["1/s"], [1]),
        "horizon": ("1 min", 60),
    },
    "wait-dependent": {
        "interarrival": (GAPS | {"mean": "1 min"}, GAPS),
        "service": (GAPS, GAPS),
        "gain": (0.5, 0.5),
        "offset": ("-0.5 min", -30),
    },
}


def result_of(**fields):
    answer = {"method": "m", "headline": "It is so.", "values": {"x": 1.0}, "checks": []}
    return queueopt.Result(Question("solve", "fork", None, {}, ()), Answer(**answer | fields))


def test_tables_come_from_the_model_its_records_and_its_named_listings():
    result = result_of(
        values={
            "bursts": [{"peak": {"jobs": 3}}, {"end": "2025-03-04 09:00:00.5"}],
            "classes": {"web": {"flow": 2.0}},
            "half_width": {"classes": {"web": {"flow": 0.5}}, "x": 1.0},
        },
        tables={"periods": lambda: {"load": [0.5]}, "costly": lambda: 1 / 0},
        shown=[
            Listing("The queues, by size", {"wait": [Estimate(2.0, 0.1), None]}, "queues"),
            Listing("Shares", {"load": ["50%"]}),
        ],
    )
    assert list(result.tables) == ["main", "periods", "costly", "bursts", "classes", "queues"]
    assert result.tables["periods"].to_dicts() == [{"load": 0.5}]
    assert result.tables["bursts"].rows() == [
        (3, None),
        (None, datetime(2025, 3, 4, 9, 0, 0, 500_000)),
    ]
    assert result.tables["classes"].to_dicts() == [
        {"name": "web", "flow": 2, "half_width.flow": 0.5}
    ]
    assert result.tables["queues"].row(0, named=True) == {"wait": 2.0, "half_width.wait": 0.1}
    with pytest.raises(KeyError, match="Use one of: main, periods"):
        result.to_pandas("period")


def test_the_command_saves_every_table(tmp_path):
    run_json("solve", INSTANCES / "loss-pair.toml", "--tables", tmp_path / "new")
    tables = queueopt.solve(INSTANCES / "loss-pair.toml").tables
    assert {file.stem for file in (tmp_path / "new").iterdir()} == set(tables)
    assert all(
        pl.read_csv(tmp_path / "new" / f"{name}.csv").equals(tables[name]) for name in tables
    )


def test_the_command_saves_one_table_by_name(tmp_path):
    command = "solve", INSTANCES / "network.toml", "--set", "confirm=0", "--table-name"
    run_json(*command, "queues", "--table", tmp_path / "out.csv")
    assert pl.read_csv(tmp_path / "out.csv").columns[0] == "name"
    assert "Add --table OUT" in error_of(*command, "queues")
    mistyped = run(*command, "queue", "--table", tmp_path / "not.csv")
    assert (mistyped.exit_code, "delay" in mistyped.stdout) == (2, True)
    assert "one of: main, queues" in mistyped.stderr
    assert not (tmp_path / "not.csv").exists()


def test_pandas_keeps_clock_times_gaps_and_text():
    noon = datetime(2024, 5, 6, 12, tzinfo=ZoneInfo("Asia/Kolkata"))
    table = {"at": pl.Series([noon, None]), "jobs": [1, None], "name": ["a", "b"]}
    frame = result_of(table=table).to_pandas()
    assert frame.iloc[0].tolist() == [noon, 1, "a"]
    assert frame["at"][0].hour == 12
    assert frame.iloc[1].isna().tolist() == [True, True, False]


@pytest.mark.parametrize("name", ["fork", "sample-path", "network-closed", "slow-server"])
def test_a_result_is_the_same_after_pickling(name):
    result = queueopt.solve(INSTANCES / f"{name}.toml")
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert (copy, str(copy)) == (result, str(result))
    assert all(copy.tables[key].equals(table) for key, table in result.tables.items())

    def drawn(each):
        figures = each.figures().values()
        return [[len(axes.get_children()), *axes.get_ylim()] for f in figures for axes in f.axes]

    assert drawn(copy) == drawn(result)


@pytest.mark.parametrize(
    ("arguments", "about", "text"),
    [
        ((6.412073, TIME), False, "6.412073 s"),
        ((6.412073, RATE), True, "about 6.41/s"),
        ((64120.73,), True, "about 64121"),
        ((999.7,), True, "about 1000"),
        ((Within(6.412073, 0.002),), False, "6.412"),
        ((Estimate(6.412073, 0.123, reliable=False), TIME), False, "6.41 ± 0.12 s (?)"),
    ],
)
def test_a_figure_has_its_digits_and_its_unit(arguments, about, text):
    with timed_in("s"):
        assert number(*arguments, about=about) == text
    assert "s" not in number(*arguments, about=about)


@given(st.floats(1e-30, 1e30), st.floats(1e-12, 10))
def test_rounding_adds_no_more_than_the_error(value, relative):
    assert float(number(Within(value, relative * value))) == approx(value, max(relative, 5e-7))


def test_a_listing_takes_digits_from_its_answer_and_units_from_its_names():
    columns = {"mean wait": [1.23456], "flow": [Within(1.23456)], "error": [1.23456e-9]}
    result = result_of(values={"exact": False}, shown=[Listing("", columns)], time_unit="s")
    _, _, header, _, row = str(result).splitlines()
    assert header.split("   ") == ["mean wait (s)", "flow (/s)", "  error"]
    assert row.split() == ["1.23", "1.23456", "1.2e-09"]


@pytest.mark.parametrize("model", WITH_UNITS)
def test_units_give_the_answer_in_seconds(model):
    typed, plain = (
        queueopt.solve({"model": model} | {key: v[side] for key, v in WITH_UNITS[model].items()})
        for side in (0, 1)
    )
    assert (typed.time_unit, plain.time_unit) == ("s", None)
    assert all(typed[key] == plain[key] for key in plain.keys() - {"headline", "notes"})
    assert typed.headline != plain.headline
