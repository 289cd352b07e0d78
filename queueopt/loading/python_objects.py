"""Turn a dictionary's distributions, bursts and schedules into the keys that a file would have.

They can then be overridden, swept, resumed and shown in a report like any others.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from queueing import InputError
from queueopt.loading.nesting import require_depth
from queueopt.loading.overrides import dotted

_OURS = ("queueing.distributions", "queueing.scipy_laws")
_BY_FIELDS = ("queueing.bursts", "queueing.schedules")
_MOST_BITS = 10_000  # Python refuses to print a number that is much longer


def spelled_out(value: Any, place: tuple[str | int, ...] = ()) -> Any:
    """A copy of `value` with a table of keys in place of each such object.

    Fails if it is nested too deeply, or holds a number that no message could print.
    """
    require_depth(len(place))
    if isinstance(value, Mapping):
        return {key: spelled_out(item, (*place, str(key))) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [
            item if type(item) is float else spelled_out(item, (*place, index))
            for index, item in enumerate(value)
        ]
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise InputError(
            f"{dotted(place)} is too large for double precision: give a smaller number."
        )
    if isinstance(value, int | float | str):
        return value
    # By their modules' names, so that an instance without any imports neither NumPy nor SciPy.
    homes = [kind.__module__ for kind in type(value).__mro__]
    if any(home in _BY_FIELDS for home in homes):
        return spelled_out({each.name: getattr(value, each.name) for each in fields(value)}, place)
    if not any(home in _OURS or home.startswith("scipy.stats") for home in homes):
        return value
    from queueing.scipy_laws import from_frozen
    from queueopt.models.common.distribution_keys import keys_of

    try:
        return keys_of(value if set(homes) & set(_OURS) else from_frozen(value))
    except InputError as error:
        raise InputError(f"{dotted(place)}: {error}") from None
