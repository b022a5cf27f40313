from pathlib import Path

import myokit
import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdengine.search import energy

FRACTIONS = (np.arange(20_000) + 0.5) / 20_000


def confirm(model, duration, found, **options):
    strength = sd.threshold(model, duration, 1e-5, waveform=found.waveform, **options).strength
    values = found.waveform(FRACTIONS)
    assert abs(values).max() == pytest.approx(1, abs=1e-3)
    assert found.strength == pytest.approx(strength, rel=1e-4)
    assert found.energy == pytest.approx(duration * np.mean((strength * values) ** 2), rel=2e-4)


@pytest.mark.parametrize(("case", "expected"), reference.LEAST_ENERGY.items())
def test_it_is_as_good_as_the_reference(case, expected):
    name, parameter, duration = case
    model = getattr(sd.models, name)(parameter)
    found = sd.least_energy(model, duration)
    confirm(model, duration, found)
    assert found.energy == pytest.approx(expected[1], rel=3e-4)


def test_time_to_spare_is_never_worse():
    short, long, longer = (sd.least_energy(sd.models.zfk(0.25), duration).energy for duration in (30, 100, 2000))
    assert long < short
    assert longer == pytest.approx(long, rel=1e-3)


def test_a_nerve_is_first_pushed_the_other_way():
    assert sd.least_energy(sd.models.fhn(), 150).waveform(FRACTIONS).min() < -0.2


def test_an_electrode_in_a_block():
    block = sd.models.zfk(0.15).with_geometry(dimensions=3)
    electrode = sd.Electrode.region(4)
    found = sd.least_energy(block, 20, electrode=electrode)
    confirm(block, 20, found, electrode=electrode)
    assert found.energy < 0.95 * 20 * sd.threshold(block, 20, electrode=electrode).strength ** 2


def test_a_medium_that_fires_downwards_gets_the_mirror_image():
    found = sd.least_energy(sd.Model({"u": "-u*(u + 0.15)*(1 + u)"}), 20)
    assert found.waveform(FRACTIONS).max() < 0
    assert found.energy == pytest.approx(reference.LEAST_ENERGY["zfk", 0.15, 20][1], rel=3e-4)


def test_a_cell_from_a_file():
    cell = sd.load_model(Path(myokit.DIR_DATA) / "beeler-1977.mmt", 0.1, start="file")
    found = sd.least_energy(cell, 2)
    confirm(cell, 2, found)
    for shape in (lambda _: 1, lambda s: 0.4 + s, lambda s: np.exp(-2 * (s - 0.7) ** 2)):
        waveform = sd.Waveform.from_function(shape)
        other = sd.threshold(cell, 2, waveform=waveform).strength * waveform(FRACTIONS)
        assert found.energy < 2 * np.mean(other**2)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(energy, "_MOST_HALVINGS", 2)
    with pytest.warns(sd.ResultWarning, match="had not settled"):
        sd.least_energy(sd.models.zfk(0.15), 300)


def test_refusals():
    with pytest.raises(sd.NoThreshold):
        sd.least_energy(sd.models.zfk(0.45), 0.5)
    with pytest.raises(sd.InputError, match="positive"):
        sd.least_energy(sd.models.zfk(), 0)
    with pytest.raises(sd.InputError, match="radius"):
        sd.least_energy(sd.models.zfk().with_geometry(dimensions=2), 3)
