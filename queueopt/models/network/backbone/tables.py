"""A routed backbone's tables: links, pairs, next hops and upgrades."""

from typing import Any

import numpy as np

from networks.backbones.forwarding import Performance
from networks.backbones.planning import Planning
from networks.backbones.routing import pairs_of
from queueopt.answer import Columns, Listing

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
    """A row for each rule. A fork is written with the link that its bias avoids as the other."""
    backbone, rules = found.backbone, found.forwarding
    # To the first link at a bias b is to the second, with the roles exchanged, at -1 - b.
    swapped = rules.bias < 0
    main = np.where(swapped, rules.first, rules.second)
    other = np.where(swapped, rules.second, rules.first)
    order = np.lexsort((-rules.weight, rules.row, backbone.tails[main]))
    routers, links = np.array(backbone.routers, object), np.array(backbone.links, object)
    of_forks = {
        "other_link": links[other],
        "bias": np.where(swapped, -1 - rules.bias, rules.bias).astype(object),
        "other_share": np.where(swapped, 1 - found.first_shares, found.first_shares).astype(object),
    }
    columns = {
        "router": routers[backbone.tails[main]],
        "destination": routers[backbone.destinations[rules.row]],
        "share": rules.weight,
        "next_hop": routers[backbone.heads[main]],
        "link": links[main],
        **{
            name: np.where(rules.is_fork, cells, np.array(None)) for name, cells in of_forks.items()
        },
        "flow": found.rule_flows,
    }
    return {name: cells[order].tolist() for name, cells in columns.items()}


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


def listing(title: str, columns: Columns, name: str) -> Listing:
    return Listing(title, {key.replace("_", " "): cells for key, cells in columns.items()}, name)
