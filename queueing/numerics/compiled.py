"""The one way in which kernels are compiled: by Numba, cached on disk, and free of the GIL.

Numba's cache watches only the file that defines a kernel. After editing a kernel that is called
from another file, touch that file too. A kernel cannot be interrupted, so long work calls it in
slices of a fraction of a second, which is also where progress is reported.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A `kernel` decorator with further Numba options, such as `inline="always"`."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            # Neither the package's folder nor the user's cache can be written: compile each run.
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers at its first call."""
    return kernel_with()(function)
