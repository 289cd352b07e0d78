"""How the kernel's functions are compiled, and how they call each other.

Numba copies every callee into its caller and optimises it again, so its time grows with the square
of a program's depth. Only the path of every event is `inlined`. Each other function is a `part`:
compiled alone when a run first reaches it, and called by its address. So a network does not wait
for the features that it does not use.
"""

import ctypes
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from networks.simulation.kernel.pointers import State, numba_type
from queueing.numerics.compiled import kernel_with

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing in the kernel allocates, and counting references would take most of the time.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_PARTS: list[Any] = [None]
_failures: list[BaseException] = []

# Entry 0 is the address of `_compile`, and each other one that of a part, once it has one.
ADDRESSES = np.zeros(64, np.int64)


class _NotCompiledError(Exception):
    pass


def inlined(function: Function) -> Function:
    dispatcher: Any = kernel_with(**_INNER, forceinline=True)(function)
    template_for = dispatcher.get_call_template
    # Numba would compile it again for each width of integer, and for each constant.
    dispatcher.get_call_template = lambda _, named: template_for(_signature(function).args, named)
    return cast(Function, dispatcher)


def part(function: Function) -> Function:
    """Its first argument is the state."""
    slot, wanted = len(_PARTS), _signature(function)
    _PARTS.append((kernel_with(**_INNER)(function), wanted))
    arguments, result = wanted.args, wanted.return_type

    def call(context: Any, builder: Any, given: Any, packed: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, packed[0]), given.args[0], arguments, strict=True)
        values = [context.cast(builder, *each) for each in pairs]
        table = context.get_getattr(arguments[0], "parts")(
            context, builder, arguments[0], values[0], "parts"
        )
        kind = context.call_conv.get_function_type(result, arguments)
        target = _address(context, builder, table, slot, kind)
        status, value = context.call_conv.call_function(builder, target, result, arguments, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    def typed(_: Any, *given: Any) -> Any:
        return result(types.StarArgTuple.from_types(given)), call

    return cast(Function, intrinsic(typed))


def entered(function: Callable[[State], bool]) -> Callable[[State], bool]:
    """The function that Python calls. Whatever stopped the compiling of a part is raised here."""
    compiled = kernel_with(_nrt=False, no_cfunc_wrapper=True)(function)

    def run(state: State) -> bool:
        try:
            return compiled(state)
        except _NotCompiledError:
            raise _failures.pop() if _failures else KeyboardInterrupt from None

    return run


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(numba_type, function.__annotations__.values())
    return result(*arguments)


def _address(context: Any, builder: Any, table: Any, slot: int, kind: Any) -> Any:
    word = ir.IntType(64)
    first = builder.bitcast(table, word.as_pointer())
    entry = builder.gep(first, [word(slot)])
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", builder.load(entry), word(0))):
        compiling = ir.FunctionType(ir.VoidType(), [word]).as_pointer()
        builder.call(builder.inttoptr(builder.load(first), compiling), [word(slot)])
        with builder.if_then(builder.icmp_unsigned("==", builder.load(entry), word(0))):
            context.call_conv.return_user_exc(builder, _NotCompiledError)
    return builder.inttoptr(builder.load(entry), kind.as_pointer())


def _compile(slot: int) -> None:
    try:
        dispatcher, wanted = _PARTS[slot]
        dispatcher.compile(wanted)
        code = dispatcher.overloads[wanted.args]
        ADDRESSES[slot] = code.library.get_pointer_to_function(code.fndesc.mangled_name)
    except BaseException as failure:  # none can pass through compiled code
        _failures.append(failure)


_callback = ctypes.CFUNCTYPE(None, ctypes.c_int64)(_compile)
ADDRESSES[0] = ctypes.cast(_callback, ctypes.c_void_p).value or 0
