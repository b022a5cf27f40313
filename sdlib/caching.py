"""Remembering and locking in ways that survive a fork, which copies a lock but not the thread that holds it."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class cached_property(functools.cached_property[_Value]):
    """Before Python 3.12, the standard one holds a lock for all instances while it computes."""

    def __init__(self, function: Callable[[Any], _Value]) -> None:
        super().__init__(function)
        self.lock = contextlib.nullcontext()


class Lock:
    """Only to save work from being done twice. A forked child finds it open."""

    def __init__(self) -> None:
        self._open()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._open)

    def _open(self) -> None:
        self.lock = threading.Lock()


def fork_between_uses(lock: contextlib.AbstractContextManager) -> None:
    """Make a fork wait for a lock that guards something which a child must not inherit half done."""
    if hasattr(os, "register_at_fork"):
        release = functools.partial(lock.__exit__, None, None, None)
        os.register_at_fork(before=lock.__enter__, after_in_parent=release, after_in_child=release)
