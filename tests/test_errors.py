"""The advice of the checks that many functions share."""

import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import sdlib as sd


def test_durations_that_carry_a_unit_are_converted():
    class Seconds(np.ndarray):
        units = "s"

    seconds = np.array([0.001, 0.004]).view(Seconds)
    with pytest.warns(sd.ResultWarning, match="convert them, and pass plain numbers") as heard:
        sd.law_curve(seconds, 2, 1)
    assert heard[0].filename == __file__
    assert sd.law_curve(1000 * np.asarray(seconds), 2, 1).strengths == pytest.approx([4, 2.5])


def test_one_duration_is_enough():
    with pytest.raises(sd.InputError, match="give at least one"):
        sd.law_curve([], 2, 1)
    assert sd.law_curve([1], 2, 1).strengths == pytest.approx([4])


@pytest.mark.parametrize("module", ["matplotlib.pyplot", "ipywidgets"])
def test_the_extra_that_is_advised_has_the_missing_package(module, monkeypatch):
    monkeypatch.delenv("SDLIB_STATIC_SLIDERS", raising=False)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(sd.Error, match="pip install") as refusal:
        sd.slider(print, [1, 2], "x")
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extra = project["optional-dependencies"][re.search(r"\[(\w+)\]", str(refusal.value))[1]]
    assert any(requirement.startswith(module.split(".")[0]) for requirement in extra)


def test_a_slider_draws_once_its_function_returns_the_axes(monkeypatch):
    monkeypatch.delenv("SDLIB_STATIC_SLIDERS", raising=False)

    def draw(value):
        return sd.plot_curves(sd.law_curve([1, 2], value, 1))

    with pytest.raises(sd.InputError, match="must return its matplotlib figure or axes"):
        sd.slider(print, [1, 2], "x")
    assert sd.slider(draw, [1, 2], "x").children[-1].value[:4] == b"RIFF"  # a WebP picture
