"""Which closed classes share their customers, by changing into each other."""

from networks.model.paths import Paths


def closed_groups(paths: Paths) -> list[list[int]]:
    """The classes that have a population, in groups whose total is fixed."""
    groups: list[set[int]] = []
    for start in paths.starts:
        group = {k for _, k in paths.from_([start]).intersection(paths.starts)}
        joined = [other for other in groups if other & group]
        groups = [other for other in groups if other not in joined] + [group.union(*joined)]
    return sorted(map(sorted, groups))
