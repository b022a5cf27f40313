"""Thresholds at many durations, in parallel."""

import concurrent.futures as futures
import math
import os
import threading
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

from ..ground.curve import Curve, assemble
from ..ground.errors import InputError, NotConverged, NoThreshold, as_durations
from ..ground.model import Model
from ..ground.waveform import Waveform, as_waveform
from .methods import Method, as_method, as_rtol
from .stimulus import Stimulus
from .survey import survey
from .threshold import find


def strength_duration(
    model: Model,
    durations: Iterable[float],
    rtol: float | None = None,
    executor: futures.Executor | None = None,
    *,
    waveform: Waveform | None = None,
    method: Method | str | None = None,
    progress: bool = True,
) -> Curve:
    """The threshold at each duration, by direct simulation.

    A point with no threshold is `inf` and one that could not be decided is `nan`; a ResultWarning names
    them. Each point is computed on its own, so the numbers do not depend on the executor.

    Args:
        model: the medium.
        durations: in any order.
        rtol: as for `threshold`.
        executor: any `concurrent.futures.Executor`, such as a process pool or a Dask client's
            `get_executor()`. Default: a thread on each core.
        waveform: as for `threshold`.
        method: as for `threshold`.
        progress: show a bar on standard error once two seconds have passed.

    >>> import sdlib as sd
    >>> sd.strength_duration(sd.models.fhn(), [3, 10]).strengths.round(3).tolist()
    [0.162, 0.058]
    """
    times, shape, scheme = as_durations(durations), as_waveform(waveform), as_method(method)
    if executor is not None and not isinstance(executor, futures.Executor):
        raise InputError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")
    as_rtol(rtol, survey(model))
    cancel = threading.Event() if executor is None else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = futures.ThreadPoolExecutor(cores) if executor is None else executor
    jobs: list[futures.Future[tuple[float, str]]] = []
    try:
        jobs.extend(pool.submit(_point, model, shape, t, rtol, scheme, cancel) for t in times.tolist())
        # Leaving `disable` out lets tqdm read TQDM_DISABLE from the environment.
        options: dict[str, Any] = {} if progress else {"disable": True}
        with tqdm(total=len(jobs), desc="thresholds", delay=2, leave=False, miniters=0, **options) as bar:
            waiting = set(jobs)
            while waiting:
                # A timeout, so that Ctrl-C is seen on every platform.
                done, waiting = futures.wait(waiting, 0.1, futures.FIRST_EXCEPTION)
                for job in done:
                    if isinstance(error := job.exception(), InputError):
                        raise error
                bar.update(len(done))
    finally:
        for job in jobs:
            job.cancel()
        if cancel is not None:
            cancel.set()
            pool.shutdown(wait=False)
    return assemble("simulation", model.units, times, map(_collect, jobs))


def _point(
    model: Model,
    waveform: Waveform,
    duration: float,
    rtol: float | None,
    method: Method,
    cancel: threading.Event | None,
) -> tuple[float, str]:
    try:
        result, remark = find(model, Stimulus(waveform, duration), rtol, method, cancel)
    except NoThreshold as error:
        return math.inf, str(error)
    except NotConverged as error:
        return math.nan, str(error)
    return result.strength, remark


def _collect(job: futures.Future[tuple[float, str]]) -> tuple[float, str]:
    if error := job.exception():  # a worker that died, say
        return math.nan, f"The computation failed with {type(error).__name__}: {error}"
    return job.result()
