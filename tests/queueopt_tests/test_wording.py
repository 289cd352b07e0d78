"""What the text of an answer or a refusal says: its order, its words, its digits and its units."""

import re

import numpy as np
import pytest

import queueopt
from queueing import UnstableError
from queueing.estimates import BATCHES, Batches, Estimate
from queueopt.digits import Within, number
from tests.command_line import INSTANCES

SERIES = {"a": {"arrival_rate": 1, "service_rate": 2, "to": "b"}, "b": {"service_rate": 3}}


@pytest.mark.parametrize("name", ["calls", "station"])
def test_a_size_comes_with_its_neighbours_first(name):
    path = INSTANCES / f"{name}.toml"
    result = queueopt.solve(path)
    assert str(result).splitlines()[2] == "The answer and its neighbours"
    assert [row["meets"] for row in result["neighbours"]] == [False, False, True, True, True]
    fewest = result["neighbours"][0]
    alone = queueopt.solve(path, overrides={"servers": fewest["servers"], "target": None})
    assert alone["service_level"] == pytest.approx(fewest["service_level"])


def test_a_rival_set_up_leaves_the_neighbours_in_place():
    text = str(queueopt.solve(INSTANCES / "calls.toml", overrides={"compare_with.servers": 9}))
    assert text.index("its neighbours") < text.index("this set-up")
    assert text.count("Measures") == 1


def test_nights_in_a_load_are_said():
    day = np.arange(101.0)
    jobs = {"model": "sample-path", "work": [0.5] * 202}
    notes = queueopt.solve(jobs | {"arrivals": [*day, *(day + 900)]}).notes
    [note] = (note for note in notes if "lull" in note)
    assert re.search(r"1 long lull.* 80% .* the load is 0\.505", note)
    steady = np.random.default_rng(0).exponential(1, 202).cumsum()
    assert "lull" not in str(queueopt.solve(jobs | {"arrivals": steady}))


@pytest.mark.parametrize("name", ["web-service", "fork-least-work", "resequencing", "loss-pair"])
def test_a_simulation_shows_no_raw_keys(name):
    text = str(queueopt.simulate(INSTANCES / f"{name}.toml", customers=3000))
    assert not re.findall(r"\S*\w_\w\S*|\S*\[\d\]", text)
    assert name != "web-service" or "p99.9 delay (s)" in text


def test_an_interval_that_passes_0_is_marked_unless_batches_do_too():
    sums = np.zeros(BATCHES)
    sums[::8] = 1

    def estimate(cells):
        return Batches(np.c_[cells, np.ones(BATCHES)], 1000, 0, independent=True).ratio(0, 1)

    assert estimate(sums).low < 0
    assert str(estimate(sums)).endswith("(?)")
    assert estimate(sums - 0.1).reliable
    assert estimate(sums + 1).reliable


def test_figures_show_the_digits_that_they_have():
    approximate = [number(value, about=True) for value in (1.5, 3, 0.047, 999.6, 120, 6.7e-5)]
    assert [text.removeprefix("about ") for text in approximate] == [
        *("1.50", "3.00", "0.0470", "1000", "120", "6.70e-05")
    ]
    assert (number(Within(0.06, 6e-4)), number(1.5)) == ("0.060", "1.5")
    assert str(Estimate(3616.2, 502.4)) == "3620 ± 500"
    assert str(Estimate(3.6891e-5, 7.8e-7)) == "3.689e-05 ± 7.8e-07"
    text = str(queueopt.solve(INSTANCES / "network.toml", overrides={"confirm": 0}))
    assert re.search(r"E +1\.50 +0\.750 +3\.00", text)


def test_an_overload_says_what_its_rates_are_in():
    def refusal(rate):
        nodes = {"a": {"arrival_rate": rate, "service_rate": 0.01}}
        with pytest.raises(UnstableError) as raised:
            queueopt.solve({"model": "network", "nodes": nodes})
        return str(raised.value)

    assert "are per second" in refusal("50/s")
    assert '"180/h" is 0.05/s' in refusal("180/h")
    assert "second" not in refusal(50)


def test_a_key_of_several_forms_names_the_number_too():
    with pytest.raises(queueopt.InputError, match="give a number, or 'least'"):
        queueopt.solve(INSTANCES / "calls.toml", overrides={"servers": "seven"})


def test_a_check_speaks_of_forks_only_where_there_are_some():
    assert "fork" not in " ".join(queueopt.solve({"model": "network", "nodes": SERIES}).checks)


def test_a_key_of_another_command_is_warned_of_only_if_it_was_given_for_this_run():
    def warnings(**overrides):
        path = INSTANCES / "loss-pair.toml"
        return " ".join(queueopt.simulate(path, overrides=overrides, customers=3000).warnings)

    assert "no effect" not in warnings(arrival_rate=0.5)
    assert "target_blocking has no effect" in warnings(target_blocking=0.02)


def test_an_approximation_is_drawn_beside_its_simulation():
    result = queueopt.solve(INSTANCES / "network-approximate.toml", overrides={"confirm": 3000})
    figures = result.figures()
    legend = figures["mean_numbers"].axes[0].get_legend()
    assert {text.get_text() for text in legend.get_texts()} == {"approximate", "simulated"}
    flow = f"{result['queues']['app1']['flow']:.3g}"
    labels = [text.get_text() for text in figures["network"].axes[0].texts]
    assert labels.count(flow) == 4  # from the balancer to each server, and on from each
