"""Showing that a long call is at work, and at what. It starts no thread, and leaves no trace in the process."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from .errors import is_quiet
from .quiet import quiet

_DELAY = 2  # seconds: nobody wonders about a shorter wait
_REFRESH = 0.5  # seconds, so that a count of seconds skips none


class _Activity:
    """What a call is doing. Nothing is imported or shown until it has taken a while."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._began = time.monotonic()
        self._due = self._began + _DELAY
        self._line: Any = None

    def refresh(self) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _REFRESH
        text = f"sdlib is {self._text}: {now - self._began:.0f} s"
        if self._line is not None:
            self._line.set_description_str(text)
        elif not is_quiet():
            self._line = _bar_class()(desc=text, bar_format="{desc}", leave=False)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()


_ACTIVITY: ContextVar[_Activity | None] = ContextVar("activity", default=None)


@contextlib.contextmanager
def working(text: str) -> Iterator[None]:
    """Say what is being done, if it takes long. The outermost in a thread is shown. It also serves as a decorator."""
    if _ACTIVITY.get() is not None:
        yield
        return
    activity = _Activity(text)
    token = _ACTIVITY.set(activity)
    try:
        yield
    finally:
        _ACTIVITY.reset(token)
        activity.close()


def still_working() -> None:
    """Loops that can take long call this often."""
    if activity := _ACTIVITY.get():
        activity.refresh()


@contextlib.contextmanager
def progress_bar(total: int, is_wanted: bool) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of thresholds that have just been found."""
    if not is_wanted or is_quiet():
        yield lambda _: None
        return
    with _bar_class()(total=total, desc="thresholds", delay=_DELAY, leave=False, miniters=0) as bar:
        yield bar.update


@functools.cache
def _bar_class() -> Any:
    with quiet("tqdm"):  # it warns that a notebook without widgets gets a plainer bar
        from tqdm.auto import tqdm
        from tqdm.std import TqdmDefaultWriteLock

    class Bar(tqdm):
        monitor_interval = 0  # or it would start a thread that never ends

    # The default adds a lock between processes, after which the program could not choose their start method.
    Bar.set_lock(TqdmDefaultWriteLock.th_lock)
    return Bar
