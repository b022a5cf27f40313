"""A digest of all that numba compiles into a module's kernels. Its own cache looks only at the kernel's file."""

import enum
import hashlib
import inspect
import sys
import typing
from collections.abc import Collection
from pathlib import Path

import numpy as np


def digest(module: str, with_kernels: Collection[str]) -> str:
    """Of the source of a module and of those whose kernels it uses, and of the constants and types that they import.

    Constants count by their values, so an edit elsewhere in the module that defines one costs no compilation.
    """
    total = hashlib.sha256()
    for name in sorted(_reached(module, with_kernels)):
        total.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
        total.update(repr(_describe(sys.modules[name])).encode())
    return total.hexdigest()[:8]


def _reached(module: str, with_kernels: Collection[str]) -> set[str]:
    """A module, those of the modules with kernels that it imports from, and so on."""
    reached = set()
    waiting = {module}
    while waiting:
        reached.add(name := waiting.pop())
        for value in vars(sys.modules[name]).values():
            source = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
            if source in with_kernels and source not in reached:
                waiting.add(source)
    return reached


def _describe(value: object) -> object:
    """What numba could take from a value, in Python's own types. It is None for a value that is of no use to it."""
    if isinstance(value, np.ndarray | np.generic):
        return str(value.dtype), value.tolist()
    if isinstance(value, int | float | complex | str | np.dtype | enum.Enum):
        return value
    if isinstance(value, tuple):
        return [_describe(item) for item in value]
    if isinstance(value, enum.EnumType):
        return list(value)
    if isinstance(value, type) and hasattr(value, "_fields"):  # a named tuple, whose fields become places
        return {name: _describe(kind) for name, kind in typing.get_type_hints(value).items()}
    if inspect.ismodule(value) and value.__name__.startswith("sdengine."):
        named = {name: item for name, item in vars(value).items() if not name.startswith("__")}
        return {name: _describe(item) for name, item in named.items()}
    return [_describe(kind) for kind in typing.get_args(value)] or None  # such as tuple[Code, ...]
