import logging
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import nbclient
import nbformat
import numpy as np
import pytest
from distributed import Client, LocalCluster
from distributed.cfexecutor import ClientExecutor

import sdlib as sd

DURATIONS = [10, 0.6, 3]
CLUSTER = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}


def curve(executor=None):
    ramp = sd.Waveform.from_function(lambda s: s)
    return sd.strength_duration(sd.models.fhn(), DURATIONS, executor=executor, waveform=ramp).strengths


def test_points_are_single_thresholds_in_the_order_given():
    singly = [sd.threshold(sd.models.zfk(), duration).strength for duration in DURATIONS]
    assert sd.strength_duration(sd.models.zfk(), iter(DURATIONS)).strengths.tolist() == singly


def test_a_process_pool_gives_the_same_numbers():
    expected = curve()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(curve(pool), expected)


def test_a_dask_cluster_gives_the_same_numbers():
    expected = curve()
    with LocalCluster(**CLUSTER) as cluster, Client(cluster) as client:
        with pytest.raises(sd.InputError, match=r"pass client.get_executor\(\)"):
            curve(client)
        np.testing.assert_array_equal(curve(client.get_executor()), expected)


def test_a_point_without_a_threshold_is_named_and_the_others_kept():
    with pytest.warns(sd.ResultWarning, match="At duration 0.6: No strength"):
        result = sd.strength_duration(sd.models.zfk(0.45), DURATIONS)
    assert result.status == ("ok", "no threshold", "ok")
    assert result.strengths[1] == math.inf


def sabotaged(kind, replacements):
    """An executor that runs something else in place of the point at some durations."""

    class Sabotaged(kind):
        def submit(self, job, *args):
            return super().submit(*replacements.get(args[2], (job, *args)))

    return Sabotaged


def test_a_point_that_raises_is_the_only_one_lost():
    pool = sabotaged(ThreadPoolExecutor, {3: (math.sqrt, -1)})()
    with pool, pytest.warns(sd.ResultWarning, match="At duration 3: .*ValueError"):
        result = sd.strength_duration(sd.models.zfk(), DURATIONS, executor=pool)
    assert result.status == ("ok", "ok", "undecided")


def test_a_dead_worker_loses_no_finished_point():
    with sabotaged(ProcessPoolExecutor, {3: (os._exit, 1)})(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.warns(sd.ResultWarning, match="At duration 3, 5: .*BrokenProcessPool"):
            result = sd.strength_duration(sd.models.zfk(), [*DURATIONS, 5], executor=pool)
        assert result.status == ("ok", "ok", "undecided", "undecided")
        with pytest.warns(sd.ResultWarning, match="executor is broken"):
            assert sd.strength_duration(sd.models.zfk(), [1], executor=pool).status == ("undecided",)


def test_a_future_that_is_cancelled_from_outside_is_not_waited_for():
    class Cancelling(ThreadPoolExecutor):
        def submit(self, job, *args):
            if args[2] != 0.6:
                return super().submit(job, *args)
            (future := Future()).cancel()  # and no worker ever comes to it
            return future

    with Cancelling() as pool, pytest.warns(sd.ResultWarning, match="At duration 0.6: .*cancelled"):
        assert sd.strength_duration(sd.models.zfk(), DURATIONS, executor=pool).status == ("ok", "undecided", "ok")


def test_on_dask_a_cancelled_future_and_a_dead_worker_lose_only_their_own_points():
    class Cancelling(sabotaged(ClientExecutor, {0.6: (time.sleep, 1), 3: (os._exit, 1)})):
        def submit(self, job, *args):
            future = super().submit(job, *args)
            if args[2] == 0.6:
                future.cancel()
            elif args[2] == 10:  # Dask keeps no order, and blames a death on all that the worker had been sent
                future.result()
            return future

    options = CLUSTER | {"n_workers": 1, "scheduler_kwargs": {"allowed_failures": 1}, "silence_logs": logging.CRITICAL}
    with LocalCluster(**options) as cluster, Client(cluster) as client, pytest.warns(sd.ResultWarning, match="Killed"):
        result = sd.strength_duration(sd.models.zfk(), DURATIONS, executor=Cancelling(client))
    assert result.status == ("ok", "undecided", "undecided")


def test_running_out_of_memory_is_raised_with_the_finished_points():
    with sabotaged(ThreadPoolExecutor, {3: (bytearray, 2**62)})(1) as pool, pytest.raises(MemoryError) as caught:
        sd.strength_duration(sd.models.zfk(), DURATIONS, executor=pool)
    assert caught.value.curve.status == ("ok", "ok", "undecided")


def test_ctrl_c_is_raised_with_the_finished_points():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt():
        signal.raise_signal(signal.SIGINT)
        released.wait(60)  # a guard against hanging

    released = threading.Event()
    with sabotaged(ThreadPoolExecutor, {3: (interrupt,)})(1) as pool:
        with pytest.raises(KeyboardInterrupt) as caught:
            sd.strength_duration(sd.models.zfk(), DURATIONS, executor=pool)
        released.set()
    signal.signal(signal.SIGINT, previous)
    assert caught.value.curve.status == ("ok", "ok", "undecided")


def test_in_a_notebook_the_bar_is_one_widget_and_prints_nothing(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    curve()  # so that there is nothing to compile
    code = (
        "import sdlib as sd, sdengine.search.curves as curves, sdengine\n"
        "curves._POLL = sdengine.progress._DELAY = 1e-3\n"
        "_ = sd.strength_duration(sd.models.zfk(), range(1, 200))"
    )
    notebook = nbclient.execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    [output] = notebook.cells[0].outputs
    assert "application/vnd.jupyter.widget-view+json" in output.data


@pytest.mark.parametrize(
    "options", [{"durations": []}, {"durations": [1, -1]}, {"executor": 4}, {"method": sd.Explicit(dx=0.1, dt=1)}]
)
def test_bad_input_raises(options):
    with pytest.raises(sd.InputError):
        sd.strength_duration(**{"model": sd.models.zfk(), "durations": [1], **options})


@pytest.mark.skipif(sys.platform == "win32", reason="cannot send Ctrl-C to one process")
def test_a_slow_curve_shows_progress_and_stops_on_interrupt(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    days_of_work = (
        # A shell's background job ignores Ctrl-C, and so would its children.
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "import sdlib as sd; sd.strength_duration(sd.models.zfk(), [1, 2, 3], method=sd.Explicit(dx=5e-4))"
    )
    with subprocess.Popen([sys.executable, "-c", days_of_work], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("thresholds" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]  # a guard against hanging
        finally:
            process.kill()
