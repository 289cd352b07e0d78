import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queueing import InputError, LimitError, UnstableError
from queueing.distributions import Deterministic, Exponential, Gamma, Pareto, Uniform, Weibull
from queueing.single_server import SingleServer
from queueing.wait_dependent import (
    Branch,
    RandomFactor,
    Smoothing,
    branches_of,
    for_band,
    for_gap_variance,
    for_wait_variance,
    log_form,
    moment_form,
    never_idle,
    solve,
    stability,
)
from queueing.wait_dependent.simulation import simulate
from tests.queueing_tests.near import bears_out

BOTH_EXPONENTIAL = SingleServer(Exponential(1), Exponential(1))
CONSTANT_SERVICE = SingleServer(Exponential(1), Deterministic(0.5))
RULES = st.sampled_from(["look-ahead", "causal"])
QUEUES = st.builds(
    SingleServer,
    st.sampled_from([Exponential(1), Uniform(0, 3), Weibull(2, 1.5)]),
    st.sampled_from([Exponential(2), Deterministic(1), Uniform(0.5, 1), Gamma(1, 3)]),
)


def moments(solution):
    return solution.wait.mean, solution.wait.variance, solution.departure_gap_variance


def formulas(found):
    return found.mean_wait, found.wait_variance, found.departure_gap_variance


def test_reference_random_factor():
    queue, policy = SingleServer(Exponential(1), Exponential(2)), RandomFactor((0.9, 1))
    branches = branches_of(queue, policy)
    assert (*vars(moment_form(branches)).values(),) == pytest.approx((20, 63.1579), abs=5e-5)
    assert (*vars(log_form(branches)).values(),) == pytest.approx((18.9824, 56.9473), abs=5e-5)
    wait = solve(queue, policy).wait
    assert (round(wait.mean, 4), round(wait.variance, 3)) == (20.0158, 62.826)


@pytest.mark.parametrize(
    ("gain", "offset", "expected", "step"),
    [
        (0.1, 2.9, (30, 9.526316, 1.105263), 2.221053),
        (0.02, 0.98, (50, 49.505051, 1.020202), 2.040808),
    ],
)
def test_reference_rules_that_never_idle(gain, offset, expected, step):
    policy = Smoothing(gain, offset)
    found = never_idle(BOTH_EXPONENTIAL, policy)
    assert found.holds
    assert (*formulas(found), found.service_step_variance) == pytest.approx(
        (*expected, step), abs=5e-7
    )
    assert moments(solve(BOTH_EXPONENTIAL, policy)) == pytest.approx(formulas(found), rel=1e-8)


def test_reference_rule_that_idles():
    policy = Smoothing(0.1, 0.2)
    invalid, found = never_idle(BOTH_EXPONENTIAL, policy), solve(BOTH_EXPONENTIAL, policy)
    assert not invalid.holds
    assert formulas(invalid) == pytest.approx((3, 9.526, 1.105), abs=5e-4)
    assert moments(found) == pytest.approx((3.61924, 6.60072, 1.22846), abs=1e-5)
    assert abs(found.wait.no_wait - 0.06880) <= found.wait.no_wait_error < 2e-4


def test_reference_negative_service_and_clipping():
    policy = Smoothing(0.1, 2.9)
    # The value is from inverting the characteristic function of a service time.
    assert solve(BOTH_EXPONENTIAL, policy).negative_service_share == pytest.approx(0.105535, 1e-3)
    assert never_idle(BOTH_EXPONENTIAL, policy).gap_covariance() == pytest.approx(-0.005263, 1e-4)
    clipped = simulate(BOTH_EXPONENTIAL, policy, clip=True, customers=3_000_000)
    assert bears_out(clipped.mean_wait, 30.285, 0.006)
    assert bears_out(clipped.wait_variance, 10.83, 0.02)
    assert bears_out(clipped.departure_gap_variance, 1.05, 0.0012)


@pytest.mark.parametrize(
    ("queue", "band", "rule", "settings", "variances", "tails"),
    [
        (
            BOTH_EXPONENTIAL,
            (20, 40),
            "look-ahead",
            (0.02669914, 0.77427514),
            (36.96115, 1.02706),
            (0.0498, 0.0499),
        ),
        (
            CONSTANT_SERVICE,
            (10, 20),
            "look-ahead",
            (0.0500808, 1.20113114),
            (9.240288, 0.025684),
            (0.06, 0.035),
        ),
        (CONSTANT_SERVICE, (10, 20), "causal", (0.05565988, 1.3348982), (9.240288, 0.028627), None),
    ],
)
def test_reference_designs(queue, band, rule, settings, variances, tails):
    policy = for_band(queue, band, 0.05, rule=rule)
    assert (policy.gain, policy.offset) == pytest.approx(settings, abs=5e-9)
    expected = pytest.approx((sum(band) / 2, *variances), abs=5e-7, rel=1e-7)
    assert formulas(never_idle(queue, policy)) == expected
    if tails:
        below, above = solve(queue, policy).wait.tail(band)
        assert (1 - below, above) == pytest.approx(tails, abs=4e-4)


@pytest.mark.parametrize(("rule", "simulated"), [("look-ahead", 0.0258), ("causal", 0.02877)])
def test_rare_idling_adds_a_little_to_the_gap_variance(rule, simulated):
    found = solve(CONSTANT_SERVICE, for_band(CONSTANT_SERVICE, (10, 20), 0.05, rule=rule))
    assert found.departure_gap_variance == pytest.approx(simulated, abs=9e-5)


@pytest.mark.parametrize(
    ("branches", "verdict"),
    [
        ([(1, 1, -0.1, 1)], "stable"),
        ([(1, 1, 0, 1)], "unstable"),
        ([(1, 1, 0, 0)], "bounded"),
        ([(0.5, 0.25, 1), (0.5, 2, 1)], "stable"),
        ([(0.01, 0, 5), (0.99, 3, 5)], "stable"),
        ([(1, 2, -1)], "unstable"),
        ([(0.5, 0.5, 1), (0.5, 2, 1)], "undecided"),
        ([(1, -1, 1)], "bounded"),
        ([(1, -1, 1, 1, True)], "stable"),
        ([(1, -0.5, 1)], "stable"),
        ([(0, 0, 1), (1, 2, 1)], "unstable"),
    ],
)
def test_stability(branches, verdict):
    assert stability([Branch(*branch) for branch in branches]) == verdict


def test_a_stable_wait_can_have_an_infinite_mean():
    branches = [Branch(0.5, 0.25, 1), Branch(0.5, 2, 1)]
    assert moment_form(branches).mean == math.inf
    assert log_form(branches).mean == pytest.approx(2.885, abs=5e-4)
    with pytest.raises(UnstableError, match="mean is not finite"):
        solve(SingleServer(Deterministic(1), Deterministic(2)), RandomFactor((0.25, 2)))


def test_the_moment_form_is_exact_when_factor_and_increment_go_together():
    """W' is 1 or W / 2 + 3, so W is 6 - 5 / 2^n with the chance 2^-(n + 1)."""
    found = moment_form([Branch(0.5, 0, 1), Branch(0.5, 0.5, 3)])
    assert (found.mean, found.variance) == pytest.approx((6 - 10 / 3, 25 * (4 / 7 - 4 / 9)))


def test_a_finite_mean_with_an_infinite_variance():
    found = solve(SingleServer(Deterministic(1), Deterministic(2)), RandomFactor((0.25, 1.6)))
    assert found.wait.mean == pytest.approx(1 / 0.075)
    assert (found.wait.variance, found.departure_gap_variance) == (None, None)


@settings(max_examples=8)
@given(QUEUES, st.floats(0.05, 1), st.floats(-1, 2), RULES)
def test_simulation_bears_out_the_solution_with_idling(queue, gain, drift, rule):
    offset = (
        drift + Smoothing(gain, 0, rule).gap_weight * queue.interarrival.mean - queue.service.mean
    )
    assert_borne_out(queue, Smoothing(gain, offset, rule))


@pytest.mark.parametrize("factors", [(0.9, 1), (-1.5, 0.8), (0, 1.05)])
def test_simulation_bears_out_random_factors(factors):
    assert_borne_out(BOTH_EXPONENTIAL, RandomFactor(factors, (0.4, 0.6), offset=-0.2))


def assert_borne_out(queue, policy):
    solved = solve(queue, policy)
    wait, time = solved.wait, solved.wait.quantile(0.8)
    found = simulate(queue, policy, times=[time], customers=400_000)
    assert bears_out(found.mean_wait, wait.mean, wait.mean_error)
    assert bears_out(found.wait_variance, wait.variance, wait.variance_error)
    assert bears_out(found.departure_gap_variance, solved.departure_gap_variance)
    assert bears_out(found.no_wait_share, wait.no_wait, wait.no_wait_error + 1e-5)
    assert bears_out(found.negative_service_share, solved.negative_service_share, 1e-3)
    assert bears_out(found.wait_tail[0], wait.tail(time), wait.tail_error)


@settings(max_examples=8)
@given(QUEUES, st.floats(0.05, 1), RULES)
def test_simulation_bears_out_the_never_idle_formulas(queue, gain, rule):
    policy = Smoothing(gain, 100, rule)
    exact, found = never_idle(queue, policy), simulate(queue, policy, customers=200_000)
    assert bears_out(found.mean_wait, exact.mean_wait, 1e-9)
    assert bears_out(found.wait_variance, exact.wait_variance, 1e-9)
    assert bears_out(found.departure_gap_variance, exact.departure_gap_variance)
    assert bears_out(found.departure_gap_covariance, exact.gap_covariance())
    assert bears_out(found.service_step_variance, exact.service_step_variance)
    # No customer is lost, so over many gaps the output varies just as the input does.
    covariances = sum(exact.gap_covariance(lag) for lag in range(1, 600))
    assert exact.departure_gap_variance + 2 * covariances == pytest.approx(
        queue.interarrival.variance
    )


@given(QUEUES, st.floats(-8, 0), RULES)
def test_the_designs_invert_the_formulas(queue, power, rule):
    wanted = never_idle(queue, Smoothing(0.99 * 10**power, 5, rule))
    by_wait = for_wait_variance(queue, wanted.wait_variance, mean_wait=wanted.mean_wait, rule=rule)
    assert (by_wait.gain, by_wait.offset) == pytest.approx((0.99 * 10**power, 5), rel=1e-9, abs=0)
    by_gaps = for_gap_variance(queue, wanted.departure_gap_variance, rule=rule)
    assert by_gaps.gain == pytest.approx(by_wait.gain, rel=1e-6, abs=0)
    assert never_idle(queue, by_gaps).holds


@pytest.mark.parametrize(
    ("queue", "policy", "expected"),
    [
        (BOTH_EXPONENTIAL, Smoothing(1, -5), (math.exp(-5), math.exp(-5) * (2 - math.exp(-5)))),
        (BOTH_EXPONENTIAL, Smoothing(0.5, 1e12), (2e12 + 1, 5 / 3)),
        (BOTH_EXPONENTIAL, Smoothing(0.5, 1e30), (2e30, 5 / 3)),
        (SingleServer(Exponential(1), Deterministic(1e30)), Smoothing(0.5, 0), (2e30, 1 / 3)),
        (BOTH_EXPONENTIAL, Smoothing(0.5, -1e12), (0, 0)),
        (BOTH_EXPONENTIAL, Smoothing(1e-6, 1), (1e6 + 1, 999_999.5)),
        (CONSTANT_SERVICE, Smoothing(1, 1), (1.5, 0)),
        (
            SingleServer(Exponential(1e-9), Exponential(1e-9)),
            Smoothing(0.1, 9.9e-9),
            (1e-7, 18.1e-18 / 1.9),
        ),
    ],
)
def test_extremes_are_within_their_stated_errors(queue, policy, expected):
    wait = solve(queue, policy).wait
    assert abs(wait.mean - expected[0]) <= wait.mean_error <= 1e-4 * expected[0] + 1e-10
    assert abs(wait.variance - expected[1]) <= wait.variance_error <= 1e-4 * expected[1] + 1e-10


@pytest.mark.parametrize(
    ("attempt", "error", "message"),
    [
        (lambda: simulate(BOTH_EXPONENTIAL, Smoothing(0.5, 1e30)), LimitError, "rounding"),
        (lambda: Smoothing(0, 1), InputError, "gain is 0"),
        (lambda: Smoothing(1e-12, 1), LimitError, "limit of 1e-09"),
        (lambda: Smoothing(0.5, 1, "psychic"), InputError, "causal"),
        (lambda: RandomFactor((1, 0.5), (0.5, 0.6)), InputError, "sum to 1.1"),
        (lambda: for_band(BOTH_EXPONENTIAL, (20, 21), 0.05), InputError, "narrower than 3.28971"),
        (lambda: for_band(BOTH_EXPONENTIAL, (40, 20), 0.05), InputError, "lower end first"),
        (lambda: for_band(BOTH_EXPONENTIAL, (20, 40), 0.5), InputError, "tail is 0.5"),
        (lambda: for_wait_variance(BOTH_EXPONENTIAL, 1.5, rule="causal"), InputError, "below 2"),
        (lambda: for_gap_variance(BOTH_EXPONENTIAL, 1), InputError, "above 1"),
        (lambda: solve(BOTH_EXPONENTIAL, RandomFactor((1.1,))), UnstableError, "grows for ever"),
        (lambda: simulate(BOTH_EXPONENTIAL, RandomFactor((0.5, 2))), UnstableError, "not decided"),
        (lambda: solve(BOTH_EXPONENTIAL, RandomFactor((1,))), InputError, "single-server"),
        (
            lambda: solve(SingleServer(Pareto(1, 2), Exponential(1)), Smoothing(1, 1)),
            InputError,
            "infinite",
        ),
    ],
)
def test_bad_input_is_named(attempt, error, message):
    with pytest.raises(error, match=message):
        attempt()
