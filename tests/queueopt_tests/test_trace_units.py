"""Keys with units beside a log with units of its own, in every model that plans on a trace."""

import re
import tomllib

import pytest

import queueopt
from queueing import InputError

IN_MS = "arrival_ms,service_ms\n0,100\n50,100\n60,100\n"
PACKETS = "time,size\n1770000000.001,1000\n1770000000.0012,1000\n1770000000.004,500\n"
SIZES = {"columns": {"arrival": "time", "work": "size"}}


@pytest.fixture
def solve(tmp_path):
    def solve(text, model="sample-path", **keys):
        (tmp_path / "log.csv").write_text(text)
        return queueopt.solve({"model": model, "trace": tmp_path / "log.csv", **keys})

    return solve


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"within": 60}, "within = 60 is"),
        ({"patience": 60, "room": {"work": 250}}, "room.work = 250 and patience = 60 are"),
        ({"servers": "least", "target": {"mean_wait": 5}}, "target.mean_wait = 5 is"),
        ({"servers": {"period": 40, "values": [1, 2]}}, "servers.period = 40 is"),
    ],
)
def test_a_plain_span_whose_unit_another_key_changes_is_named(solve, keys, named):
    assert not any("converted" in each for each in solve(IN_MS, **keys)["warnings"])
    assert any(named in each for each in solve(IN_MS, by_period="1 s", **keys)["warnings"])


def test_the_advice_gives_a_plain_span_its_meaning_back(solve):
    keys = {"model": "staffing", "period": "1 s", "target": {"service_level": 1}}
    doubted = solve(IN_MS, within=60, **keys)
    mended = solve(IN_MS, within=re.search(r'"(.*?)"', doubted["warnings"][0])[1], **keys)
    assert (list(doubted["servers"]), list(mended["servers"]), mended["warnings"]) == ([1], [2], [])


def test_a_plan_says_that_its_speeds_are_now_for_a_second(solve):
    keys = {"model": "plan", "period": "1 s", "target": {"deadline": "1 s"}, **SIZES}
    result = solve("time,size\n0,5\n", read={"time_unit": "ms"}, **keys)
    assert result["constant_speed"] == pytest.approx(5)
    assert "in a second" in result["warnings"][0]


def test_plans_and_staffing_take_speeds_with_units(solve):
    keys = {"period": "1 s", **SIZES}
    plan = solve(PACKETS, "plan", unit="1 Mbit/s", target={"deadline": "2 ms"}, **keys)
    assert list(plan["speeds"]) == [1e6]  # 2,000 bytes in 2.2 ms need 7.3 Mbit/s
    assert "(8 Mbit/s)" in plan["headline"]
    keys |= {"speed": "8 Mbit/s", "target": {"service_level": 1}}
    staffed = [solve(PACKETS, "staffing", within=each, **keys) for each in ("0.7 ms", "0.9 ms")]
    assert [each["server_periods"] for each in staffed] == [2, 1]


def test_a_least_speed_of_data_is_given_in_bits_too(solve):
    result = solve(PACKETS, speed="1 Mbit/s", target={"mean_wait": 0}, **SIZES)
    assert re.search(r"is 5000\d{3}\S* \(40(\.0\d*)? Mbit/s\)", result["headline"])


@pytest.mark.parametrize(
    ("speed", "start"), [("8 Mbit/s", "2026-02-02 02:40:00.0012"), (1e6, "1770000000.0012 ")]
)
def test_a_burst_in_seconds_since_1970_can_be_found_again(solve, speed, start):
    assert start in str(solve(PACKETS, speed=speed, **SIZES))


def test_a_room_typed_as_a_time_is_not_taken_for_bytes(solve):
    keys = {"speed": "8 Mbit/s", **SIZES}
    with pytest.raises(InputError, match="no time") as refusal:
        solve(PACKETS, room={"work": "1.5 ms"}, **keys)
    advice = tomllib.loads(re.search(r"room.work = \d+", str(refusal.value))[0])
    assert advice == {"room": {"work": 1500}}
    assert solve(PACKETS, **advice, **keys)["lost"] == 1


@pytest.mark.parametrize(
    ("text", "speed", "words"),
    [(IN_MS, "50 tokens/s", "the work is a time"), ("arrival\n0\n1\n", "1 Mbit/s", "no sizes")],
)
def test_a_speed_that_does_not_fit_the_work_is_refused(solve, text, speed, words):
    with pytest.raises(InputError, match=words):
        solve(text, speed=speed)


def test_milliseconds_that_were_taken_as_seconds_are_doubted(solve):
    text, keys = "time,size\n0,20\n300,20\n600,20\n", {"speed": "50 tokens/s", **SIZES}
    advice = tomllib.loads(re.search(r'read\S* = "ms"', solve(text, **keys)["warnings"][0])[0])
    assert solve(text, **keys, **advice)["mean_wait"] == pytest.approx(0.1)
    assert solve(text, read={"time_unit": "s"}, **keys)["warnings"] == []
