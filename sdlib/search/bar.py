"""A progress bar that leaves no trace in the process."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from ..description.quiet import quiet
from ..errors import is_quiet

_DELAY = 2  # seconds: nobody wonders about a shorter wait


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
