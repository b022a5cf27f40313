import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sdlib as sd


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def draw(value):
    figure, ax = plt.subplots(figsize=(1, 1))
    ax.plot([0, 1], [0, math.sqrt(value)])
    return figure


def test_curves_are_sorted_and_gaps_left_open():
    curve = sd.Curve([3, 1, 2], [-1, math.inf, -2], source=r"$\bad$", units={"duration": "ms"})
    ax = sd.plot_curves(curve)
    ax.figure.canvas.draw()
    np.testing.assert_equal(ax.lines[0].get_xydata(), [[1, math.nan], [2, 2], [3, 1]])
    assert ax.get_xlabel() == "duration (ms)"


def test_errors_are_drawn_in_per_cent():
    ax = sd.plot_curves(sd.Curve([1, 2], [3, 1]), against=sd.Curve([1, 2], [2, 2]))
    assert ax.lines[0].get_ydata().tolist() == [50, -50]


def test_a_run_is_drawn():
    run = sd.simulate(sd.models.fhn(), 0.3, 3)
    assert sd.plot_run(run, "v").collections[0].get_array().max() == run.u["v"].max()


def test_a_live_slider_redraws_and_shows_its_errors(monkeypatch):
    monkeypatch.delenv("SDLIB_STATIC_SLIDERS", raising=False)
    row, problem, image = sd.slider(draw, [1, 4, -1], "x").children
    assert row.children[1].continuous_update  # while it is dragged
    first = image.value
    row.children[1].value = 1
    assert image.value != first
    row.children[1].value = 2
    assert "ValueError" in problem.value
    assert not plt.get_fignums()


def test_a_static_slider_draws_every_frame_and_escapes_its_label(monkeypatch):
    monkeypatch.setenv("SDLIB_STATIC_SLIDERS", "1")
    markup = sd.slider(draw, [1, 4], '<b>"x"')._repr_html_()
    assert markup.count("<img") == 2
    assert "<b>" not in markup
    with pytest.raises(ValueError, match="domain"):
        sd.slider(draw, [1, 4, -1], "x")


def test_a_static_slider_escapes_its_values_too(monkeypatch):
    monkeypatch.setenv("SDLIB_STATIC_SLIDERS", "1")
    assert "<i>" not in sd.slider(lambda _: draw(1), ["<i>", "b"], "x")._repr_html_()
