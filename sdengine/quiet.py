"""Using other packages without disturbing the user's warnings."""

import contextlib
import importlib
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import cast

from .compiler.jit import COMPILER_LOCK
from .errors import Error


class _PatternOfOneThread(threading.local):
    """The module pattern of a warning filter. It matches nothing, except in a thread that sets `match`."""

    match: Callable[[str], object] = re.compile("(?!)").match


@contextlib.contextmanager
def quiet(package: str) -> Iterator[None]:
    """Ignore the warnings that a package issues in this thread. Only one thread is inside at a time.

    Python's own context manager swaps the filters of the whole process, and two that overlap restore each other's.
    """
    pattern = _PatternOfOneThread()
    pattern.match = re.compile(rf"{package}\b").match
    entry = ("ignore", None, Warning, pattern, 0)
    with COMPILER_LOCK:  # numba swaps the list of filters while it compiles
        filters = cast(list[object], warnings.filters)
        filters.insert(0, entry)
        try:
            yield
        finally:
            with contextlib.suppress(ValueError):  # another thread has reset the filters
                filters.remove(entry)


def optional(module: str) -> ModuleType:
    """A module of the extra `plot`."""
    try:
        with COMPILER_LOCK:  # matplotlib swaps the warning filters as it loads, and so does numba as it compiles
            return importlib.import_module(module)
    except ImportError:
        raise Error(f'This needs {module}: install the extra, with pip install ".[plot]".') from None
