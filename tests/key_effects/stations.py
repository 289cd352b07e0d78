"""Cases of the models of one station."""

from tests.key_effects import Case, law
from tests.key_effects.files import ARRIVALS, trace_cases

RATES = {"arrival_rate": 1, "service_rates": [2, 0.5]}
OTHER_RATES = {"arrival_rate": 0.5, "service_rates": [3, 0.5]}
LAWS = {"interarrival": law(1), "service": law(0.5)}
OTHER_LAWS = {"interarrival.mean": 2, "service.mean": 0.25}
SERVICES = [
    (law(0.5), {"kind": "deterministic"}),
    ({"kind": "exponential", "rate": 2}, {"rate": 3}),
    ({"kind": "deterministic", "value": 0.5}, {"value": 0.25}),
    (law(0.5, "gamma") | {"scv": 2}, {"scv": 3}),
    (law(0.5, "weibull") | {"shape": 2}, {"shape": 3}),
    (law(0.5, "erlang") | {"phases": 2}, {"phases": 3}),
    ({"kind": "uniform", "low": 0, "high": 1}, {"low": 0.2, "high": 0.8}),
    (
        {"kind": "hyperexponential", "means": [0.2, 0.8], "probabilities": [0.5, 0.5]},
        {"means": [0.1, 0.8], "probabilities": [0.6, 0.4]},
    ),
    ({"kind": "discrete", "values": [0.5, 1]}, {"values": [0.25, 1]}),
    (
        {"kind": "scipy", "family": "expon", "parameters": {"scale": 0.5}},
        {"family": "uniform", "parameters.scale": 0.25},
    ),
]

CASES = [
    Case("loss-pair", RATES, OTHER_RATES | {"target_blocking": 0.3}),
    Case("slow-server", RATES | {"threshold": 2}, OTHER_RATES | {"threshold": 3}),
    Case(
        "resequencing",
        {"arrival_rates": 1, "service_rates": [2, 1]},
        {"arrival_rates": 2, "service_rates": [3, 1], "split": 0.5}
        | {"quantiles": [0.7], "deadline": 1},
    ),
    Case("single-server", LAWS, OTHER_LAWS),
    *(
        Case("single-server", LAWS | {"service": base}, {f"service.{k}": v for k, v in new.items()})
        for base, new in SERVICES
    ),
    Case("departures", LAWS, OTHER_LAWS | {"capacity": 3, "horizon": 5}),
    Case(
        "departures",
        {"arrival_rate": 1, "service_rate": 2, "capacity": 3},
        {"arrival_rate": 2, "service_rate": 1, "capacity": 4, "servers": 2}
        | {"abandonment_rate": 1, "horizon": 5},
    ),
    Case("departures", {"births": [1], "deaths": [2]}, {"births": [2], "deaths": [1]}),
    Case(
        "wait-dependent",
        LAWS | {"gain": 0.9, "offset": 0.1},
        OTHER_LAWS | {"gain": 1, "offset": 0.2, "rule": "causal", "negative_service": "clip"},
    ),
    Case("wait-dependent", LAWS | {"band": [2, 5], "tail": 0.05}, {"band": [2, 6], "tail": 0.1}),
    Case(
        "wait-dependent",
        LAWS | {"target.wait_variance": 1},
        {"target.wait_variance": 2, "target.mean_wait": 9},
    ),
    Case(
        "wait-dependent",
        LAWS | {"target.departure_gap_variance": 1},
        {"target.departure_gap_variance": 1.2},
    ),
    Case(
        "wait-dependent",
        LAWS | {"factors": [0.1, 0.5]},
        {"factors": [0.2, 0.5], "probabilities": [0.9, 0.1], "rule": "causal"},
    ),
    Case(
        "fork",
        {"arrival_rate": 0.5, "service_rates": [1, 2], "bias": 0},
        {"arrival_rate": 0.4, "service_rates": [1, 3], "bias": 1, "delay": 2, "band": 3}
        | {"policy": "random", "queues": "shared", "overflow": 0.01, "compare": True},
    ),
    Case("fork", RATES | {"policy": "random", "share": 0.8}, {"share": 0.9, "bias": 1, "band": 2}),
    Case("fork", RATES | {"policy": "round-robin", "turns": [3, 4]}, {"turns": [4, 5]}),
    Case("fork", LAWS | {"bias": 0}, OTHER_LAWS),
    Case("fork", {"arrivals": ARRIVALS, "service": law(1), "bias": 0}, {"arrivals": ARRIVALS[2:]}),
    *trace_cases("fork", {"service_rates": [2, 1], "bias": 0}),
]
