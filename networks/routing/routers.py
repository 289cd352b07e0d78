"""What a topology's graph says of its routers and links: their names, places and numbers."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from typing import Any

import networkx as nx

from networks.model.names import quoted
from networks.reading.graphs import node_names
from queueing import InputError, require
from queueing.spelling import nearest

POSITION_KEYS = (("Longitude", "Latitude"), ("lon", "lat"), ("longitude", "latitude"), ("x", "y"))


class Routers:
    """A router goes by its attribute `name` or `label`, or by its id.

    Routers that share a label are told apart by their ids, as in "Rome#4". Where it leaves no
    doubt, a name is found in any case of letters.
    """

    def __init__(self, topology: nx.Graph) -> None:
        self.ids = node_names(topology)
        candidates = (
            {router: str(text) for router, text in topology.nodes(data=key) if text is not None}
            for key in ("name", "label")
        )
        self._labels = max(candidates, key=lambda labels: len(set(labels.values())))
        self.are_all_labelled = len(set(self._labels.values())) == len(topology)
        labels = self.ids | self._labels
        uses = Counter(labels.values())
        self.names = {
            router: label if uses[label] == 1 else f"{label}#{self.ids[router]}"
            for router, label in labels.items()
        }
        if len(set(self.names.values())) < len(topology):
            self.names = self.ids
        by_name = {name: router for router, name in self.names.items()}
        self.by_id = by_name | {name: router for router, name in self.ids.items()}
        self._known = self.by_id | by_name if self.are_all_labelled else self.by_id
        spellings = Counter(map(_folded, self._known))
        self._by_spelling = {
            _folded(name): at for name, at in self._known.items() if spellings[_folded(name)] == 1
        }

    def __contains__(self, name: str) -> bool:
        return name in self._known or _folded(name) in self._by_spelling

    def find(self, name: Any, key: str) -> Any:
        """The router that `key` names."""
        if str(name) in self._known:
            return self._known[str(name)]
        if sharing := [self.names[at] for at, label in self._labels.items() if label == str(name)]:
            raise InputError(
                f'{key} names "{name}", which is the label of {quoted(sharing)}. Name one of these.'
            )
        if _folded(str(name)) in self._by_spelling:
            return self._by_spelling[_folded(str(name))]
        near = nearest(str(name), self._known)
        hint = f'Did you mean "{near}"?' if near else "Name one of the topology's nodes."
        raise InputError(f'{key} names "{name}", which is not a router. {hint}')

    def find_by_id(self, name: Any, key: str) -> Any:
        """As `find`, for the graph's own tables, where an id goes before another's label."""
        return self.by_id[str(name)] if str(name) in self.by_id else self.find(name, key)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def link_number(
    given: float | str, attributes: Mapping[str, Any], tail: str, head: str, positive: bool = True
) -> float:
    """A link's rate or length: `given`, or the attribute that it names."""
    if not isinstance(given, str):
        return require.positive("link_rate", given)
    name = f'"{given}" of the link from "{tail}" to "{head}"'
    if given not in attributes:
        others = f"It has {quoted(list(map(str, attributes)))}." if attributes else "It has none."
        raise InputError(f"the attribute {name} is missing. {others}")
    return (require.positive if positive else require.non_negative)(name, attributes[given])


def position(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Where to draw a router, as topohub or the Internet Topology Zoo gives it."""
    if "pos" in attributes:
        return {"pos": attributes["pos"]}
    for east, north in POSITION_KEYS:
        if east in attributes and north in attributes:
            return {"pos": [attributes[east], attributes[north]]}
    return {}
