"""Compiled kernels on disk, each sealed with a digest of all that went into it.

Numba's own cache watches only the file that defines a kernel, though it freezes into the machine
code the constants and callees of other files too. Here a file that is stale or damaged fails its
seal, and the kernel is compiled again. Numba still chooses the folder and serialises the code.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from enum import EnumMeta
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.types.containers import BaseTuple
from numba.extending import is_jitted

# These are known by their versions, and are not looked into.
_LIBRARIES = {"llvmlite", "numba", "numpy", "scipy", *sys.stdlib_module_names}
_VERSIONS = (sys.version, llvmlite.__version__, numba.__version__, np.__version__)
_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel. No fault of the cache is an error."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @cached_property
    def _store(self) -> Any:
        return caching.CompileResultCacheImpl(self._dispatcher.py_func)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it must be compiled."""
        context.refresh()
        with contextlib.suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
            if seal == self._seal(signature, code):
                return self._store.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled kernel, if there is somewhere to write it."""
        with contextlib.suppress(Exception):
            if self._store.check_cachable(compiled):
                code = serialize.dumps(self._store.reduce(compiled))
                path = self._path(signature, compiled.codegen)
                draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
                try:
                    draft.write_bytes(self._seal(signature, code) + code)
                    draft.replace(path)
                finally:
                    draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        # Kernels made by one factory share a name, and differ in their closures.
        variant = (str(signature), codegen.magic_tuple(), _closure(self._dispatcher.py_func))
        name = f"{self._store.filename_base}.{_digest(variant).hex()[:12]}.nbc"
        return Path(self._store.locator.get_cache_path(), name)

    def _seal(self, signature: Any, code: bytes) -> bytes:
        sources = _digest((_VERSIONS, numba.config.BOUNDSCHECK, self._dispatcher, signature))
        return hashlib.sha256(sources + code).digest()


def _digest(root: object) -> bytes:
    """A digest of a value and of all that it leads to, the same in every process."""
    digest, seen = hashlib.sha256(), dict[object, int]()

    def visit(value: Any, names: tuple[str, ...]) -> None:
        if isinstance(value, FunctionType):
            names = tuple(dict.fromkeys(_names(value.__code__)))
        if isinstance(value, FunctionType | ModuleType | type):
            if (value, names) in seen:
                digest.update(b"again %d;" % seen[value, names])
                return
            seen[value, names] = len(seen)
        label, parts = _parts(value, names)
        digest.update(f"{type(value).__name__} {label} {len(parts)};".encode())
        for part in parts:
            visit(part, names)

    visit(root, ())
    return digest.digest()


def _parts(value: Any, names: tuple[str, ...]) -> tuple[object, list[Any]]:
    """What a value is by itself, and what it leads to from code that mentions `names`."""
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", ""), list(value)
    if isinstance(value, set | frozenset):
        return "", sorted(value, key=repr)
    if isinstance(value, np.ndarray | np.generic):
        return (value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()), []
    if isinstance(value, CodeType):
        return (value.co_code, value.co_names, value.co_varnames), list(value.co_consts)
    if isinstance(value, BaseTuple):
        return getattr(value, "fields", ""), list(value.types)
    if is_jitted(value):
        return value.locals, [value.py_func, sorted(value.targetoptions.items())]
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return value.__name__, _definition(value, names)
    return repr(value), []


def _definition(value: Any, names: tuple[str, ...]) -> list[Any]:
    """What defines a module, class, function or intrinsic, unless it is a library's."""
    is_module = isinstance(value, ModuleType)
    home = value.__name__ if is_module else getattr(value, "__module__", None) or "builtins"
    if home.partition(".")[0] in _LIBRARIES:
        return []
    if isinstance(value, EnumMeta):
        return [repr(value.__members__)]
    if isinstance(value, FunctionType):
        used = _mentioned(value.__globals__, names)
        return [value.__code__, value.__defaults__, _closure(value), used]
    if is_module or isinstance(value, type):
        fields = getattr(value, "_fields", ())
        used = _mentioned(vars(value), tuple(name for name in names if name not in fields))
        return [fields, repr(getattr(value, "_field_defaults", None)), used]
    return [getattr(value, "__wrapped__", None)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _mentioned(namespace: Any, names: tuple[str, ...]) -> list[tuple[str, Any]]:
    return [(name, namespace[name]) for name in names if name in namespace]


def _closure(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]
