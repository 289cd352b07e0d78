"""A routed backbone's tables: links, pairs, next hops and upgrades."""

from typing import Any

import numpy as np

from networks.backbones.forwarding import Performance
from networks.backbones.planning import Planning
from networks.backbones.routing import pairs_of
from queueopt.answer import Columns, Listing
from queueopt.digits import worded

_MOST_UPGRADES = 10
Records = list[dict[str, Any]]


def link_table(found: Performance) -> Columns:
    return {
        "queue": list(found.backbone.links),
        "flow": found.flows,
        "utilisation": found.utilisations,
        "mean_number": found.numbers,
        "service_rate": found.backbone.rates,
    }


def pair_records(found: Performance) -> Records:
    """The slowest first."""
    pairs = sorted(pairs_of(found), key=lambda pair: -pair[-1])
    return [dict(zip(("source", "target", "demand", "mean_delay"), p, strict=True)) for p in pairs]


def next_hop_table(found: Performance) -> Columns:
    """A row for each link of each rule. A router's rules toward one destination count from 1."""
    backbone, rules = found.backbone, found.forwarding
    entries = backbone.tails[rules.first] * len(backbone.routers) + rules.row
    order = np.lexsort((-rules.weight, entries))
    numbers = 1 + np.arange(len(order)) - np.searchsorted(entries[order], entries[order])
    places = rules.biases[order].argsort(axis=1)
    rank, turn = np.nonzero(np.take_along_axis(rules.is_used[order], places, axis=1))
    rule, place = order[rank], places[rank, turn]
    routers, links = np.array(backbone.routers, object), rules.links[rule, place]
    columns = {
        "router": routers[backbone.tails[links]],
        "destination": routers[backbone.destinations[rules.row[rule]]],
        "rule": numbers[rank],
        "share": rules.weight[rule].round(12),
        "next_hop": routers[backbone.heads[links]],
        "link": np.array(backbone.links, object)[links],
        "bias": rules.biases[rule, place],
        "flow": found.rule_flows[rule] * found.shares[rule, place],
    }
    return {name: cells.tolist() for name, cells in columns.items()}


def upgrade_records(planning: Planning, by_peak: bool) -> Records:
    """The links whose further rate lowers the least delay most, or the least peak."""
    delay, peak = planning.upgrade_gains()
    elasticities = delay * planning.backbone.rates / planning.least_delay.bounds[1]
    order = np.lexsort((-delay, -peak.round(12))) if by_peak else np.argsort(-delay, kind="stable")
    return [
        {
            "link": planning.backbone.links[link],
            "delay_gain": float(delay[link]),
            "peak_gain": float(peak[link]),
            "delay_elasticity": float(elasticities[link]),
        }
        for link in order[:_MOST_UPGRADES]
        if delay[link] > 0
    ]


def columns_of(records: Records) -> Columns:
    return {key: [record[key] for record in records] for key in records[0]}


def listing(title: str, columns: Columns) -> Listing:
    return Listing(title, worded(columns))
