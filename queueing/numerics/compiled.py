"""The one way in which kernels are compiled: by Numba, cached on disk, and free of the GIL.

A kernel cannot be interrupted, so long work calls it in slices of a fraction of a second, which is
also where progress is reported.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from queueing.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A `kernel` decorator with further Numba options, such as `inline="always"`."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = KernelCache(dispatcher)
        return cast(Function, dispatcher)

    return compile_lazily


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers at its first call."""
    return kernel_with()(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references to those that it is given."""
    return kernel_with(_nrt=False)(function)
