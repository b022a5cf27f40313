"""Thresholds at many durations, in parallel."""

import concurrent.futures as futures
import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterable

from tqdm import tqdm

from ..curve import Curve, assemble
from ..description.model import Model, geometry_of, survey_of
from ..errors import InputError, NotConverged, NoThreshold, as_durations
from ..solver.cable import never
from ..solver.methods import Method, as_method, as_rtol
from ..stimulus.electrode import Electrode, Shape, shape_of, units_with
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import Waveform, as_waveform
from .threshold import find

_BAR_DELAY = 2  # seconds: nobody wonders about a shorter wait
_POLL = 0.1  # seconds. Waiting with a timeout lets Ctrl-C be seen on every platform.


def strength_duration(
    model: Model,
    durations: Iterable[float],
    rtol: float | None = None,
    executor: futures.Executor | None = None,
    *,
    waveform: Waveform | None = None,
    method: Method | str | None = None,
    progress: bool = True,
    electrode: Electrode | None = None,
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
        electrode: as for `threshold`.

    >>> import sdlib as sd
    >>> sd.strength_duration(sd.models.fhn(), [3, 10]).strengths.round(3).tolist()
    [0.162, 0.058]
    """
    times, pulse, shape = as_durations(durations), as_waveform(waveform), shape_of(electrode, geometry_of(model))
    scheme = as_method(method, shape, geometry_of(model))
    if executor is not None and not isinstance(executor, futures.Executor):
        raise InputError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")
    as_rtol(rtol, survey_of(model).medium)  # a bad model or rtol is refused once, and here
    with contextlib.ExitStack() as on_leaving:
        cancelled: Callable[[], bool] = never  # a point that has begun on someone else's executor is out of reach
        if executor is None:
            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
            executor, stop = futures.ThreadPoolExecutor(cores), threading.Event()
            cancelled = stop.is_set
            on_leaving.callback(executor.shutdown, wait=False)
            on_leaving.callback(stop.set)
        jobs = []
        for duration in times.tolist():
            jobs.append(executor.submit(_point, model, pulse, duration, shape, rtol, scheme, cancelled))
            on_leaving.callback(jobs[-1].cancel)
        _wait(set(jobs), progress)
    return assemble("simulation", units_with(shape, model.units), times, map(_collect, jobs))


def _wait(jobs: set[futures.Future[tuple[float, str]]], progress: bool) -> None:
    # Leaving `disable` out lets tqdm read TQDM_DISABLE from the environment.
    options = {} if progress else {"disable": True}
    with tqdm(total=len(jobs), desc="thresholds", delay=_BAR_DELAY, leave=False, miniters=0, **options) as bar:
        while jobs:
            done, jobs = futures.wait(jobs, _POLL, futures.FIRST_EXCEPTION)
            for job in done:
                if isinstance(error := job.exception(), InputError):
                    raise error
            bar.update(len(done))


def _point(
    model: Model,
    waveform: Waveform,
    duration: float,
    shape: Shape,
    rtol: float | None,
    method: Method,
    cancelled: Callable[[], bool],
) -> tuple[float, str]:
    try:
        result, remark = find(model, Stimulus(waveform, duration, shape=shape), rtol, method, cancelled)
    except NoThreshold as error:
        return math.inf, str(error)
    except NotConverged as error:
        return math.nan, str(error)
    return result.strength, remark


def _collect(job: futures.Future[tuple[float, str]]) -> tuple[float, str]:
    if error := job.exception():  # a worker that died, say
        return math.nan, f"The computation failed with {type(error).__name__}: {error}"
    return job.result()
