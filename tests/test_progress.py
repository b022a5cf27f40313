"""A long call says what it is doing, and a short one says nothing."""

from pathlib import Path

import pytest

import sdlib as sd
from sdengine import progress

CELL = """[[model]]
cell.V = 0
cell.w = 0
[cell]
t = 0 bind time
dot(V) = V * (V - 0.0437) * (1 - V) - w
    label membrane_potential
dot(w) = 0.01 * (0.37 * V - w)
"""


def load(folder: Path):
    (folder / "cell.mmt").write_text(CELL)
    return sd.load_model(folder / "cell.mmt")


CALLS = {
    "loading the cell": load,
    "pacing the cell": lambda _: sd.pace(sd.models.fhn(), [200]),
    "searching for the threshold": lambda _: sd.threshold(sd.models.zfk(), 1),
    "searching for the waveform": lambda _: sd.least_energy(sd.models.zfk(0.15), 20),
    "searching for the critical solution": lambda _: sd.critical_solution(sd.models.fhn(0.0537)),
    "simulating": lambda _: sd.simulate(sd.models.zfk(), 1, 1),
}


@pytest.fixture
def activities(monkeypatch, capsys):
    """What has been shown so far."""
    monkeypatch.delenv("TQDM_DISABLE", raising=False)

    def shown():
        lines = capsys.readouterr().err.split("sdlib is ")[1:]
        return {line.partition(":")[0] for line in lines if not line.startswith("compiling")}

    return shown


@pytest.mark.parametrize("activity", CALLS)
def test_a_long_call_names_its_own_work_only(activity, activities, monkeypatch, tmp_path):
    monkeypatch.setattr(progress, "_DELAY", 0)
    CALLS[activity](tmp_path)
    assert activities() == {activity}


def test_a_short_call_says_nothing(activities, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 1e9)
    sd.threshold(sd.models.zfk(), 1)
    assert not activities()


def test_it_can_be_silenced(activities, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    sd.strength_duration(sd.models.fhn(0.0538), [1], progress=False)
    monkeypatch.setenv("TQDM_DISABLE", "1")
    sd.threshold(sd.models.zfk(), 1)
    assert not activities()


def test_an_error_ends_the_activity(activities, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    with pytest.raises(sd.InputError):
        sd.threshold(sd.models.zfk(), -1)
    sd.simulate(sd.models.zfk(), 1, 1)
    assert activities() == {"simulating"}
