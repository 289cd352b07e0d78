"""Hands the kernel all its tables as one pointer.

Numba passes a tuple of arrays by value, some 150 words for ours. Every function of the kernel would
have to be inlined to make up for that, and would be slow to compile. Here `state.queues[i]` is one
load and one addition, with no check of bounds and no counting from the end.
"""

import operator
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import NativeValue, models, register_model, unbox

from networks.simulation.kernel.state import TABLES, Records

_BYTES = ir.IntType(8).as_pointer()


class _StateType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        self.kinds = {name: from_dtype(np.dtype(kind)) for name, kind in TABLES.items()}
        # The name is the key of Numba's cache, so it spells out the whole layout.
        layout = repr([(name, np.dtype(kind).descr) for name, kind in TABLES.items()])
        super().__init__(f"State{sha256(layout.encode()).hexdigest()[:16]}")


class _TableType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"Table({name}, {_STATE})")


_STATE = _StateType()
register_model(_StateType)(models.OpaqueModel)
register_model(_TableType)(models.OpaqueModel)


class State:
    """The tables by name. In the kernel `clock` is its one record, and `len` is not to be had."""

    _numba_type_ = _STATE

    def __init__(self, tables: Mapping[str, Records]) -> None:
        self._tables: dict[str, Records] = {}
        self._addresses = np.zeros(len(TABLES), np.uintp)
        self.address = self._addresses.ctypes.data
        for name in TABLES:
            self.put(name, tables[name])

    def put(self, name: str, table: Records) -> None:
        if table.dtype != TABLES[name] or not table.flags.c_contiguous:
            raise TypeError(f"the table {name} is not laid out as the kernel expects")
        self._tables[name] = table
        self._addresses[list(TABLES).index(name)] = table.ctypes.data

    def __getattr__(self, name: str) -> Any:
        if name not in TABLES:
            raise AttributeError(name)
        return self._tables[name]


def numba_type(annotation: Any) -> Any:
    """Of an argument or a result of one of the kernel's functions."""
    if hasattr(annotation, "__metadata__"):
        return from_dtype(annotation.__metadata__[0])
    return {
        State: _STATE,
        int: types.int64,
        float: types.float64,
        bool: types.boolean,
        None: types.none,
    }[annotation]


@unbox(_StateType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, state: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(state, "address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _StateType

    def generic_resolve(self, state: _StateType, name: str) -> Any:
        return state.kinds[name] if name == "clock" else _TableType(name, state.kinds[name])


@lower_getattr_generic(_StateType)  # type: ignore[untyped-decorator]
def _table(context: Any, builder: Any, state: _StateType, pointer: Any, name: str) -> Any:
    place = ir.Constant(ir.IntType(64), list(TABLES).index(name))
    table = builder.load(builder.gep(builder.bitcast(pointer, _BYTES.as_pointer()), [place]))
    table.set_metadata("invariant.load", builder.module.add_metadata([]))
    return (
        builder.bitcast(table, context.get_value_type(state.kinds[name]))
        if name == "clock"
        else table
    )


@infer_global(operator.getitem)
class _Reading(AbstractTemplate):  # type: ignore[misc]
    def generic(self, given: Any, _: Any) -> Any:
        return (
            signature(given[0].kind, given[0], types.int64)
            if isinstance(given[0], _TableType)
            else None
        )


@infer_global(operator.setitem)
class _Writing(AbstractTemplate):  # type: ignore[misc]
    def generic(self, given: Any, _: Any) -> Any:
        is_ours = isinstance(given[0], _TableType)
        return signature(types.none, given[0], types.int64, given[0].kind) if is_ours else None


def _item(context: Any, builder: Any, kind: Any, table: Any, place: Any) -> Any:
    items = builder.bitcast(table, context.get_data_type(kind).as_pointer())
    return builder.gep(items, [place], inbounds=True)


@lower_builtin(operator.getitem, _TableType, types.int64)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, call: Any, given: Any) -> Any:
    item = _item(context, builder, call.return_type, *given)
    return item if isinstance(call.return_type, types.Record) else builder.load(item)


@lower_builtin(operator.setitem, _TableType, types.int64, types.Number)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, call: Any, given: Any) -> Any:
    builder.store(given[2], _item(context, builder, call.args[2], *given[:2]))
    return context.get_dummy_value()
