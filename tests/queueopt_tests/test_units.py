import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

import queueopt
from queueing import InputError
from queueing.schedules import Schedule
from queueopt import units
from queueopt.units import Amount, Rate, Span, Speed


def read(kind, text):
    return TypeAdapter(kind).validate_python(text)


@pytest.mark.parametrize(
    ("kind", "text", "value", "dimension"),
    [
        (Span, "30 min", 1800, "s"),
        (Span, "1h 30 mins", 5400, "s"),
        (Span, "1 Day", 86400, "s"),
        (Span, "300ms", 0.3, "s"),
        (Rate, "200/h", 200 / 3600, "1/s"),
        (Rate, "200 calls an hour", 200 / 3600, "1/s"),
        (Rate, "90 per 15 min", 0.1, "1/s"),
        (Rate, "40 rps", 40, "1/s"),
        (Speed, "50 tokens/s", 50, "1/s"),
        (Speed, "10 Mbit/s", 1.25e6, "bytes/s"),
        (Speed, "10Mbps", 1.25e6, "bytes/s"),
        (Speed, "2 MiB/s", 2**21, "bytes/s"),
        (Amount, "64 kB", 64_000, "bytes"),
        (Amount, "2 min", 120, "s"),
    ],
)
def test_a_unit_is_converted_and_remembered(kind, text, value, dimension):
    found = pickle.loads(pickle.dumps(read(kind, text)))
    assert (found, found.dimension, found.text) == (value, dimension, text)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (Span, "3 m"),
        (Span, "-2 s"),
        (Span, "1,5 h"),
        (Span, "200/h"),
        (Span, "1e999 s"),
        (Rate, "3 min"),
        (Rate, "3 min/call"),
        (Rate, "2k/s"),
        (Rate, "2 kreq/s"),
        (Rate, "1/0 s"),
        (Rate, "10 Mbit/s"),
        (Speed, "10 mbit/s"),
        (Speed, "5 Mpps"),
        (Amount, "64 parsecs"),
    ],
)
def test_a_doubtful_unit_is_refused(kind, text):
    with pytest.raises(ValidationError):
        read(kind, text)


@given(st.text("0123456789.e+- /pershminkMBbit", max_size=14))
def test_any_text_is_a_number_or_a_refusal(text):
    for kind in (Span, Speed, Amount):
        try:
            assert read(kind, text) > 0
        except ValidationError as refusal:
            assert refusal.errors()


def test_an_instance_with_units_says_that_its_times_are_seconds():
    def solved(arrival_rate, mean):
        service = {"kind": "exponential", "mean": mean}
        keys = {"arrival_rate": arrival_rate, "service": service}
        return queueopt.solve({"model": "network", "nodes": {"A": keys}})

    typed, plain = solved(1 / 360, "3 min"), solved(1 / 6, 3)
    assert typed["mean_delay"] == pytest.approx(60 * plain["mean_delay"]) == 360
    assert units.NOTE in typed["notes"]
    assert units.NOTE not in plain["notes"]


def test_a_schedule_holds_on_or_repeats():
    times = [0, 1.9, 2, 4, 6, 9]
    assert Schedule(2, [3, 0, 6]).at(times).tolist() == [3, 3, 0, 6, 6, 6]
    assert Schedule(2, [3, 0, 6], repeat=True).at(times).tolist() == [3, 3, 0, 6, 3, 0]
    assert Schedule(2, [3, 0, 6], repeat=True).long_run_mean == 3
    with pytest.raises(InputError, match="no list of values"):
        Schedule(2, [])
