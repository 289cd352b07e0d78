"""A topology's tables: a list of edges, and demands as a list or as a square matrix."""

from collections import Counter
from dataclasses import replace
from typing import TypeAlias

import networkx as nx
import numpy as np
import polars as pl

from networks.model.names import quoted
from networks.routing.routers import Routers
from queueing import InputError
from queueopt.datafile import DataFile
from queueopt.models.network.graph_formats.sndlib import AS_LISTED
from queueopt.models.network.topologies.keys import TopologyColumns, TopologyKeys, with_full_keys
from queueopt.tables import ReadOptions, Wanted, read_table
from queueopt.tables.remarks import Remarks
from queueopt.tables.selection import Selection, find_columns
from queueopt.tables.shape.grid import Grid

Demands: TypeAlias = dict[str, dict[str, float]]

_STARTS = ("source", "src", "from", "origin", "source_node", "src_node", "from_node")
_ENDS = ("target", "dst", "dest", "destination", "to", "target_node", "dst_node", "to_node")
_TAILS = (*_STARTS, "tail", "u", "a", "node1", "node_a", "a_end", "router1", "router_a")
_HEADS = (*_ENDS, "head", "v", "b", "z", "node2", "node_b", "z_end", "router2", "router_b")
_RATES = ("rate", "demand", "traffic", "value", "volume", "demand_value", "flow", "bandwidth")
_NOTHING = ("-", "–", "—", "x", "X")


def edge_list(keys: TopologyKeys, said: Remarks) -> nx.MultiGraph:
    """Every further column is an attribute. Those that the keys name are read as numbers."""
    file, chosen = keys.graph, keys.columns or TopologyColumns()
    ends = [
        Wanted("tail", _TAILS, chosen.tail, position=1, key="topology.columns.tail"),
        Wanted("head", _HEADS, chosen.head, position=2, key="topology.columns.head"),
    ]
    grid, remarks = read_table(file, keys.read).grid(*ends)
    options = keys.read or ReadOptions()
    cells = Selection(file.name, grid, remarks, options, ends)
    edges = list(zip(cells.labels("tail"), cells.labels("head"), strict=True))
    attributes: list[dict[str, object]] = [{} for _ in range(grid.height)]
    named = [key for key in (keys.link_rate, keys.length) if isinstance(key, str)]
    taken = find_columns(file.name, grid, ends).values()
    for index in (index for index in range(len(grid.columns)) if index not in taken):
        name = (grid.headings and grid.headings[index]) or f"column {index + 1}"
        if used := [key for key in named if key.casefold() == name.casefold()]:
            name = name if used[0] in (grid.headings or ()) else used[0]
        values = grid.columns[index].to_list()
        if name in named and grid.holds_values(index):
            numbers = _numbers(file, grid, remarks, options, index)
            values = [None if np.isnan(number) else number for number in numbers]
        for own, value in zip(attributes, values, strict=True):
            if value is not None:
                own[name] = value
    graph = nx.MultiDiGraph(**{AS_LISTED: True})
    for (tail, head), row in zip(edges, cells.rows, strict=True):
        graph.edges[tail, head, graph.add_edge(tail, head)].update(attributes[row - 1])
    _pass_on(cells.notes, cells.warnings, said)
    return graph


def demand_table(file: DataFile, keys: TopologyKeys, routers: Routers, said: Remarks) -> Demands:
    chosen, options = keys.columns or TopologyColumns(), keys.read or ReadOptions()
    is_needed = keys.destination is None
    wanted = [
        Wanted("source", _STARTS, chosen.source, position=1, key="topology.columns.source"),
        Wanted("target", _ENDS, chosen.target, is_needed, 2, "topology.columns.target"),
        Wanted("rate", _RATES, chosen.rate, position=3, key="topology.columns.rate"),
    ]
    grid, remarks = read_table(file, options).grid(*wanted)
    if grid.headings is None and options.header is None and grid.height > 1:
        # Over a matrix with NA on its diagonal, the names may have been taken for a title.
        headed = read_table(file, options.model_copy(update={"header": True})).grid()
        if set((headed[0].headings or ())[1:]) == set(grid.columns[0]):
            grid, remarks = headed
    if not (chosen.source or chosen.target or chosen.rate) and (square := _square(grid, routers)):
        return _matrix(file, square, routers, remarks, options, said)
    if grid.headings is None and len(grid.columns) > 3 and not chosen.rate:
        raise InputError(
            f"{file.name}: the table names neither its columns nor any routers. Put the routers' "
            "names above a matrix, or name the column of rates with topology.columns.rate."
        )
    cells = Selection(file.name, grid, remarks, options, wanted)
    rates = cells.numbers("rate")
    if (rates < 0).any():
        raise cells.error("rate", int(rates.argmin()), "which cannot be a demand. Give 0 or more.")
    sources = cells.labels("source").to_list()
    targets = cells.labels("target") if "target" in cells else [str(keys.destination)] * len(rates)
    demands: Demands = {}
    repeated = []
    for source, target, rate in zip(sources, targets, rates.tolist(), strict=True):
        row = demands.setdefault(source, {})
        if target in row:
            repeated.append(f'"{source}" to "{target}"')
        row[target] = row.get(target, 0.0) + rate
    if repeated:
        said.warn(
            f"{file.name} lists pairs more than once, such as {repeated[0]}, and their rates were "
            "added. If the rows are of different times, keep only one time."
        )
    _pass_on(cells.notes, cells.warnings, said)
    return demands


def _square(grid: Grid, routers: Routers) -> Grid | None:
    """The grid under its routers' names, if they stand above it, in the header or the first row."""
    if grid.headings is None:
        top = tuple(cells[0] or "" for cells in grid.columns)
        labels = grid.columns[0][1:].to_list()
        if len(top) == 3 and top[0] in routers and list(top[1:]) != labels:
            return None  # a source, a target and a rate
        grid = replace(grid.without(pl.Series(np.arange(grid.height) == 0)), headings=top)
    names = (grid.headings or ())[1:]
    return grid if 2 * sum(name in routers for name in names) > len(names) else None


def _matrix(
    file: DataFile,
    grid: Grid,
    routers: Routers,
    remarks: Remarks,
    options: ReadOptions,
    said: Remarks,
) -> Demands:
    """A row for each source. Without a column of names, the rows go as the columns do."""
    targets = dict(enumerate(grid.headings or ()))
    sources = list(targets.values())
    if len(sources) != grid.height or not all(name in routers for name in sources):
        del targets[0]
        sources = [name or "" for name in grid.columns[0]]
    for names in (sources, targets.values()):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{file.name}: the matrix names {quoted(twice)} twice. Keep one.")
    demands: Demands = {source: {} for source in sources}
    for index, target in targets.items():
        if target or grid.columns[index].null_count() < grid.height:
            # Whatever stands on the diagonal, such as NA, is no demand.
            cells = grid.columns[index].set(pl.Series([name == target for name in sources]), None)
            own = grid.with_column(index, cells)
            rates = np.nan_to_num(_numbers(file, own, remarks, options, index))
            for source, rate in zip(sources, rates.tolist(), strict=True):
                demands[source][target] = rate
    _pass_on(remarks.notes, remarks.warnings, said)
    said.note(f"{file.name} is a matrix: each row is a source, and an empty cell is no demand.")
    return demands


def _numbers(
    file: DataFile, grid: Grid, remarks: Remarks, options: ReadOptions, index: int
) -> list[float]:
    """A column's numbers, with NaN for each cell that holds nothing."""
    cells = grid.columns[index]
    filled = (cells.is_not_null() & ~cells.is_in(_NOTHING)).to_numpy()
    numbers = np.full(grid.height, np.nan)
    if filled.any():
        wanted = [Wanted("number", (), index + 1)]
        selection = Selection(file.name, grid, remarks, options, wanted, filled)
        numbers[selection.rows - 1] = selection.numbers("number")
    return numbers.tolist()


def _pass_on(notes: list[str], warnings: list[str], said: Remarks) -> None:
    for note in notes:
        said.note(with_full_keys(note))
    for warning in warnings:
        said.warn(with_full_keys(warning))
