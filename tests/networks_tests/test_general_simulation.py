"""General networks, simulated, against values from Markov chains and closed forms."""

import math

import pytest

from networks import ClassKeys, NodeKeys, RetryKeys, from_keys, simulate
from queueing import UnstableError
from queueing.distributions import Deterministic, Exponential, Gamma
from queueing.schedules import Schedule

N = NodeKeys


def run(customers=300_000, classes=None, horizon=None, seed=0, visits=0, **nodes):
    network = from_keys(nodes, classes=classes, horizon=horizon)
    return simulate(network, customers=customers, seed=seed, visits=visits)


def assert_covered(*pairs):
    """Each within 1.6 half-widths, which an honest interval misses twice in a thousand times."""
    for estimate, truth in pairs:
        assert abs(estimate.value - truth) <= 1.6 * estimate.half_width < 0.1 * truth, estimate
        assert estimate.reliable


def erlang_b(load, servers):
    blocking = 1.0
    for count in range(1, servers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking


def test_erlang_c_with_its_service_level_and_the_law_of_the_wait():
    desk = N(arrival_rate=10 / 3, service_rate=1 / 3, servers=14, within=1 / 3)
    queue = run(2_000_000, S=desk).queues["S"]
    waits, decay = 0.1741319336, 14 / 3 - 10 / 3
    assert_covered(
        (queue.wait_probability, waits),
        (queue.service_level, 0.8883500192),
        (queue.mean_sojourn, 3 + waits / decay),
        (queue.wait_percentiles[95], math.log(waits / 0.05) / decay),
    )
    assert (queue.wait_percentiles[50].value, queue.wait_percentiles[50].half_width) == (0, 0)
    assert queue.lost_share is queue.abandoned_share is None


def test_finite_room():
    queue = run(S=N(arrival_rate=0.9, service_rate=1, room=10)).queues["S"]
    assert_covered((queue.mean_number, 3.9694405986), (queue.lost_share, 0.0508137313))


def test_erlang_b_holds_for_any_service_and_with_overflow():
    found = run(
        S=N(arrival_rate=8, service=Gamma(1, 0.5), servers=10, room=10, when_full={"to": "T"}),
        T=N(service_rate=1, servers="unlimited"),
    )
    assert_covered((found.queues["S"].lost_share, 0.1216610643), (found.throughput, 8))
    assert_covered((found.queues["T"].mean_number, 8 * 0.1216610643))
    assert found.ledger.lost == 0


def test_erlang_a():
    found = run(S=N(arrival_rate=10, service_rate=1, servers=9, patience=Exponential(2)))
    queue = found.queues["S"]
    assert_covered(
        (queue.mean_number, 11.5768737294),
        (queue.abandoned_share, 0.1576873729),
        (found.abandoned_share, 0.1576873729),
        (queue.wait_probability, 0.7579399451),
        (queue.mean_wait, 2 * 0.1576873729),
    )


def test_a_fixed_patience():
    """Barrer's (1957) formula for one server."""
    queue = run(S=N(arrival_rate=1.5, service_rate=1, patience=2)).queues["S"]
    rise = math.exp(2 * (1.5 - 1))
    assert_covered((queue.abandoned_share, (1 - 1.5) * 1.5 * rise / (1 - 1.5**2 * rise)))


def test_users_who_think():
    found = run(
        classes={"users": ClassKeys(population=10, start="think")},
        think=N(service_rate=0.1, servers="unlimited", to="S"),
        S=N(service_rate=0.5, servers=2, to="think"),
    )
    users = found.classes["users"]
    assert_covered(
        (users.throughput, 0.7596278470),
        (users.mean_delay, 10 / 0.7596278470),
        (found.queues["S"].mean_number, 2.4037215301),
    )
    assert found.mean_in_system.value == pytest.approx(10)


def test_two_closed_classes_share_processors():
    def shared(first, second, to):
        classes = {"a": N(service=first, to=to[0]), "b": N(service=second, to=to[1])}
        return N(discipline="processor-sharing", classes=classes)

    found = run(
        classes={
            "a": ClassKeys(population=20, start="think"),
            "b": ClassKeys(population=2, start="P"),
        },
        think=N(service_rate=0.2, servers=math.inf, to="P"),
        P=shared(Deterministic(0.1), Gamma(0.4, 0.5), "QQ"),
        Q=shared(Exponential(0.2), Exponential(0.1), ["think", "P"]),
    )
    assert_covered(
        (found.classes["a"].throughput, 3.2855644969),
        (found.classes["b"].throughput, 1.4668151092),
        (found.queues["P"].mean_number, 2.6707324750),
        (found.queues["Q"].mean_number, 2.9014450403),
    )


def test_a_line_that_blocks():
    found = run(
        A=N(arrival_rate=1, service_rate=1.5, room=4, to="B"),
        B=N(service_rate=1.2, room=2, when_full="block"),
    )
    assert_covered(
        (found.throughput, 0.8400393723),
        (found.queues["A"].mean_number, 1.8436491749),
        (found.queues["B"].mean_number, 1.1402584170),
        (found.queues["A"].utilisation, 0.8400393723 / 1.5),
    )
    assert found.queues["B"].lost_share.value == 0


@pytest.mark.parametrize(
    ("discipline", "sojourns"),
    [
        ("priority", (2.5714285714, 7.2380952381)),
        ("preemptive", (1.4285714286, 8.0952380952)),
        ("processor-sharing", (1 / 0.3, 2 / 0.3)),
    ],
)
def test_priorities(discipline, sojourns):
    own = {"a": N(arrival_rate=0.3, service_rate=1), "b": N(arrival_rate=0.2, service_rate=0.5)}
    classes = {"b": ClassKeys(), "a": ClassKeys(priority=1)}
    found = run(classes=classes, S=N(discipline=discipline, classes=own))
    for name, sojourn, service in zip("ab", sojourns, (1, 2), strict=True):
        here = found.queues["S"].classes[name]
        assert_covered(
            (found.classes[name].mean_delay, sojourn), (here.mean_wait, sojourn - service)
        )


@pytest.mark.parametrize(
    ("rate", "rates", "biases", "numbers"),
    [
        (2.4, [1, 1, 1], [0, 0, 0], [1.82844] * 3),
        (2, [1, 1, 0.5], [0, 1, 3], [3.095, 2.186, 1.029]),
    ],
)
def test_a_fork_of_three_links_and_the_same_as_a_dispatcher(rate, rates, biases, numbers):
    forked = run(F=N(arrival_rate=rate, links=["exit"] * 3, service_rates=rates, biases=biases))
    stations = {name: N(service_rate=each) for name, each in zip("xyz", rates, strict=True)}
    chosen = run(D=N(arrival_rate=rate, choose=list("xyz"), biases=biases), **stations)
    for found in (forked, chosen):
        assert_covered(*zip((q.mean_number for q in found.queues.values()), numbers, strict=True))


def test_the_power_of_two_choices_nears_its_limit():
    """Mitzenmacher (2001): among many servers, a share load^(2^k - 1) hold k or more."""
    stations = {f"s{n}": N(service_rate=1) for n in range(300)}
    found = run(D=N(arrival_rate=0.7 * 300, choose=list(stations), sample=2), **stations)
    limit = sum(0.7 ** (2**k - 1) for k in range(1, 8)) / 0.7
    assert found.mean_delay.value == pytest.approx(limit, rel=0.015)


def test_turns_over_three_make_erlang_gaps():
    stations = {name: N(service_rate=1) for name in "xyz"}
    dealt = run(D=N(arrival_rate=2.1, choose=list("xyz"), policy="round-robin"), **stations)
    root = 0.5
    for _ in range(200):
        root = (2.1 / (2.1 + 1 - root)) ** 3
    assert_covered((dealt.mean_delay, 1 / (1 - root)))


def test_least_work_over_equal_servers_is_one_shared_line():
    links = N(arrival_rate=2.4, links=["exit"] * 3, service_rates=[1] * 3, policy="least-work")
    blocking = erlang_b(2.4, 3)
    assert_covered((run(F=links).mean_delay, 1 + blocking / (1 - 0.8 * (1 - blocking)) / 0.6))


def test_split_and_join():
    found = run(
        S=N(arrival_rate=0.6, split=["x", "y"], join="J"),
        x=N(service_rate=1, to="J"),
        y=N(service_rate=1, to="J"),
        J=N(),
    )
    assert_covered((found.mean_delay, 3.5625), (found.mean_in_system, 0.6 * 3.5625))


def test_nested_splits_wait_for_the_slowest_of_all():
    delay = {"service_rate": 1, "servers": "unlimited"}
    found = run(
        100_000,
        S=N(arrival_rate=1, split=["T", "x"], join="J"),
        T=N(split=["y", "y"], join="K"),
        x=N(**delay, to="J"),
        y=N(**delay, to="K"),
        K=N(to="J"),
        J=N(),
    )
    assert_covered((found.mean_delay, 1 + 1 / 2 + 1 / 3))


def test_a_pool_round_a_delay_is_a_station_of_that_many_servers():
    found = run(
        P=N(arrival_rate=10, pool=9, until="exit", to="D", patience=Exponential(2)),
        D=N(service_rate=1, servers="unlimited"),
    )
    pool = found.queues["P"]
    assert_covered((pool.mean_number, 11.5768737294), (pool.abandoned_share, 0.1576873729))
    assert_covered((pool.utilisation, 10 * (1 - 0.1576873729) / 9))


def test_slow_retries_are_a_further_poisson_stream():
    """Cohen's (1957) limit: with a long back-off, Erlang's formula holds at the swollen load."""
    retry = RetryKeys(times=2, after=Exponential(100))
    found = run(S=N(arrival_rate=4, service_rate=1, servers=4, room=4, retry=retry))
    lost = 0.0
    for _ in range(200):
        lost = erlang_b(4 * (1 + lost + lost**2), 4)
    assert found.queues["S"].lost_share.value == pytest.approx(lost, rel=0.02)
    assert found.lost_share.value == pytest.approx(lost**3, rel=0.05)


def test_a_schedule_of_rates_up_to_a_horizon():
    rates = Schedule(2, [10, 2])
    found = run(horizon=4, S=N(arrival_rate=rates, service_rate=1, servers="unlimited"))
    numbers = dict(zip(found.timeline.times, found.timeline.overall["mean_in_system"], strict=True))
    assert_covered((numbers[2], 8.6466471676), (numbers[4], 2.8995258770))
    assert found.timeline.queues["S"]["mean_number"][-1] == numbers[4]
    assert found.ledger.in_queues == round(found.replays * numbers[4].value)


def test_a_service_is_not_cut_short_when_the_servers_go():
    keys = N(
        arrivals=[0, 1, 1.5, 9], work=[3, 1, 2, 1], service_rate=1, servers=Schedule(2, [1, 0, 2])
    )
    found = run(100, horizon=20, visits=4, S=keys)
    assert found.visits["departure"].tolist() == [3, 5, 6, 10]
    assert found.visits["wait"].tolist() == [0, 3, 2.5, 0]
    assert found.queues["S"].utilisation.value == pytest.approx(7 / (3 + 2 * 16))


def test_a_change_of_class_counts_under_the_class_that_entered():
    own = {"a": N(arrival_rate=0.4, becomes={"b": 0.5}, to="T")}
    found = run(
        S=N(service_rate=1, classes=own),
        T=N(
            discipline="processor-sharing",
            classes={"a": N(service_rate=1), "b": N(service_rate=0.5)},
        ),
    )
    assert list(found.classes) == ["a"]
    assert_covered(
        (found.classes["a"].mean_delay, 1 / 0.6 + 1.5 / 0.4),
        (found.queues["T"].classes["b"].mean_number, 1.0),
    )


def test_a_population_spills_along_its_route():
    keys = {"service_rate": 1, "room": 2, "when_full": "block"}
    closed = {"parts": ClassKeys(population=3, start="A")}
    found = run(classes=closed, A=N(**keys, to="B"), B=N(**keys, to="A"))
    assert_covered((found.throughput, 3 / 4))  # as with no blocking: four states, all as likely


@pytest.mark.parametrize("horizon", [None, 500])
def test_a_deadlock_of_blocking_names_its_cycle(horizon):
    keys = {"service_rate": 1, "room": 1, "when_full": "block"}
    with pytest.raises(UnstableError, match=r'cycle "A" -> "B" -> "A"'):
        run(horizon=horizon, A=N(arrival_rate=1, **keys, to="B"), B=N(**keys, to={"A": 0.5}))


def test_pools_taken_in_two_orders_deadlock_unless_one_gives_up():
    def two_orders(**patience):
        first = {"a": N(arrival_rate=0.1, to="D"), "b": N(to="E")}
        second = {"b": N(arrival_rate=0.1, to="D"), "a": N(to="E")}
        return run(
            20_000,
            P=N(pool=1, until="exit", classes=first, **patience),
            Q=N(pool=1, until="exit", classes=second),
            D=N(service_rate=2, classes={"a": N(to="Q"), "b": N(to="P")}),
            E=N(service_rate=2),
        )

    with pytest.raises(UnstableError, match=r'cycle "P" -> "Q" -> "P"'):
        two_orders()
    assert two_orders(patience=3).ledger.abandoned > 0


@pytest.mark.parametrize(("slow", "is_stable"), [(0.6, False), (0.4, True)])
def test_growth_is_noticed_with_every_load_below_one(slow, is_stable):
    """The network of Lu and Kumar (1991): the two slow steps together must take less than 1."""

    def step(mean, becomes, to, **more):
        return N(service=Exponential(mean), becomes=becomes, to=to, **more)

    ranks = {
        name: ClassKeys(priority=rank) for name, rank in zip("abcd", (2, 1, 2, 1), strict=True)
    }
    first = {"a": step(0.1, "b", "T", arrival_rate=1), "d": step(slow, None, "exit")}
    second = {"b": step(slow, "c", "T"), "c": step(0.1, "d", "S")}
    nodes = {
        "S": N(discipline="preemptive", classes=first),
        "T": N(discipline="preemptive", classes=second),
    }
    if is_stable:
        assert run(100_000, ranks, **nodes).warnings == ()
    else:
        with pytest.raises(UnstableError, match="kept growing"):
            run(100_000, ranks, **nodes)


def test_a_certain_overload_is_refused_at_once_and_its_advice_works():
    own = {"a": N(arrival_rate=0.6), "b": N(arrival_rate=0.6)}
    with pytest.raises(UnstableError, match=r'"S" is overloaded: its load is at least 1\.2'):
        run(10**12, S=N(service_rate=1, classes=own))
    assert_covered((run(S=N(service_rate=1, classes=own, room=1)).lost_share, 1.2 / 2.2))


def test_a_loss_too_rare_for_the_run_is_marked():
    lost = run(10_000, S=N(arrival_rate=0.5, service_rate=1, room=30)).queues["S"].lost_share
    assert (lost.value, lost.reliable) == (0, False)
