import numpy as np
import pytest
from scipy.special import erfc
from sdbook import reference
from sdbook.page import order

import sdlib as sd
from sdengine.medium.mesh import Mesh
from sdengine.solver.adaptive import AdaptiveCable
from sdengine.solver.cuts import share_slopes, share_steps
from sdengine.solver.elimination import make_grid
from sdengine.solver.resolution import Resolution, halvings
from sdengine.solver.schemes import advect
from sdengine.stimulus.stimulus import Stimulus
from sdengine.stimulus.waveform import RECTANGLE
from sdengine.subject import survey_of
from sdengine.typed.model import medium_of

METHODS = ["adaptive", sd.Explicit(dx=0.05), sd.Galerkin(dx=0.05)]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    ("waveform", "mean"),
    [(None, 1), (sd.Waveform.steps([(1, 1), (2, -0.2)]), 0.2), (sd.Waveform.from_function(lambda s: s * s), 1 / 3)],
)
def test_the_charge_is_exact_when_the_pulse_ends_between_steps(method, waveform, mean):
    run = sd.simulate(
        sd.Model({"u": "0"}, diffusion={"u": 2}), 1.7, 0.33371, times=[1], method=method, waveform=waveform
    )
    assert run.u["u"][-1] @ run.weights == pytest.approx(1.7 * 0.33371 * mean, rel=1e-9)


@pytest.mark.parametrize(("method", "tolerance"), list(zip(METHODS, (1e-6, 1e-3, 1e-3), strict=True)), ids=str)
def test_a_passive_cable_has_its_exact_solution(method, tolerance):
    run = sd.simulate(sd.Model({"u": "-u"}), 1, 2, times=[0, 1], method=method)
    x, root = run.x, np.sqrt(run.t[-1])
    exact = (np.exp(-x) * erfc(x / 2 / root - root) - np.exp(x) * erfc(x / 2 / root + root)) / 2
    np.testing.assert_allclose(run.u["u"][-1], exact, atol=tolerance)


def cable(model, resolution, waveform=RECTANGLE, duration=8):
    found = survey_of(model)
    return AdaptiveCable(found.scales, found.criteria, Stimulus(waveform, duration), resolution)


def test_the_middle_of_a_wide_region_is_a_lone_cell():
    """There u' = 0.5 - u."""
    passive = sd.Model({"u": "-u"}).starting_from({"u": 2})
    run = sd.simulate(passive, 0.5, 2, times=[1], electrode=sd.Electrode.region(30))
    assert run.u["u"][0, [0, -1]] == pytest.approx([0.5 + 1.5 / np.e, 2 / np.e], rel=1e-5)


def test_time_steps_are_of_fourth_order():
    smooth = sd.Waveform.from_function(lambda s: 16 * s**2 * (1 - s) ** 2)

    def final(steps):
        run = cable(sd.models.fhn(), Resolution(3, 1, 1e6), smooth)  # so loose that every step is taken whole
        run.start(0.1)
        for time in np.linspace(0, 8, steps + 1)[1:]:
            run.advance(time)
        assert run.clock["steps"] == steps
        return run.u[0, 0]

    counts = np.array([32, 64, 128])
    errors = np.array([final(n) for n in counts]) - final(2048)
    assert order(1 / counts, errors) == pytest.approx(4, abs=0.3)
    assert abs(errors[-1]) < 1e-7


def test_elements_converge_faster_with_their_degree():
    def area(degree, parts):
        run = cable(sd.models.zfk(0.25), Resolution(degree, parts, 1e-10))
        run.start(0.15)
        run.run_to(8)
        return run.u[0] @ run.mesh.weights

    exact, parts = area(10, 4), np.array([4, 8, 16])
    for degree, expected in ((1, 2), (2, 4)):
        assert order(1 / parts, [area(degree, n) - exact for n in parts]) == pytest.approx(expected, abs=0.3)
    assert area(8, 1) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("model", "scheme", "steps", "duration", "exact"),
    [
        (sd.models.zfk(0.15), sd.Explicit, [0.4, 0.2, 0.1], 1.5, reference.ZFK[0.15][1.5]),
        (sd.models.beeler_reuter(), sd.Explicit, [0.6, 0.3], 10, reference.BEELER_REUTER[0.105][10]),
        (sd.models.mckean(), sd.Galerkin, [0.2, 0.1, 0.05], 0.6, reference.MCKEAN[0.4][0.6]),
        (sd.models.ina(8, 9 / 11), sd.Galerkin, [0.4, 0.2], 3, reference.INA[8, 9 / 11][3]),
    ],
)
def test_the_papers_schemes_are_of_second_order(model, scheme, steps, duration, exact):
    found = [sd.threshold(model, duration, method=scheme(dx=dx, tolerance=1e-5 * exact)).strength for dx in steps]
    errors = np.array(found) / exact - 1
    assert order(steps, errors) == pytest.approx(2, abs=0.35)
    assert abs(errors[-1]) < 2e-3


@pytest.mark.parametrize("scheme", [sd.Explicit, lambda **grid: sd.Galerkin(theta=0.2, **grid)])
def test_an_unstable_step_is_refused_and_the_named_one_works(scheme):
    with pytest.raises(sd.InputError, match="unstable") as caught:
        sd.threshold(sd.models.zfk(), 3, method=scheme(dx=0.3, dt=0.05))
    named = float(str(caught.value).split("Use dt = ")[1].split(",")[0])
    found = sd.threshold(sd.models.zfk(), 3, method=scheme(dx=0.3, dt=named))
    assert found.strength == pytest.approx(reference.ZFK[0.05][3], rel=5e-3)


def test_a_fixed_grid_says_when_it_misses_rtol():
    with pytest.warns(sd.ResultWarning, match="cannot reach") as caught:
        found = sd.threshold(sd.models.zfk(), 0.6, 1e-4, method=sd.Explicit(dx=0.2))
    claimed = float(str(caught[0].message).split("about ")[1].split(". ")[0])
    assert claimed == pytest.approx(abs(found.strength / reference.ZFK[0.05][0.6] - 1), rel=0.3)
    assert sd.threshold(sd.models.zfk(), 0.6, 1e-2, method=sd.Explicit(dx=0.2)).strength == pytest.approx(
        0.55, rel=1e-2
    )


def test_differences_refuse_a_step_that_they_would_pin():
    with pytest.raises(sd.InputError, match="galerkin"):
        sd.threshold(sd.models.mckean(), 1, method="explicit")


def test_patience_lengthens_the_wait_for_a_verdict():
    nerve = sd.models.fhn()
    soon = [1 + 2 * survey_of(nerve).criteria.latency]
    runs = [sd.simulate(nerve, 0.01, 1, times=soon, method=sd.Adaptive(patience=patience)) for patience in (1, 10)]
    assert [run.outcome for run in runs] == ["failed", "undecided"]


def test_reach_lengthens_the_cable():
    usual, longer = (sd.simulate(sd.models.zfk(), 0.1, 1, method=sd.Adaptive(reach=reach)).x[-1] for reach in (1, 8))
    assert longer > 7 * usual


@pytest.mark.parametrize("duration", [0.05, 0.3, 2])
def test_at_the_threshold_the_first_element_spans_a_small_share_of_a_response(duration):
    """The voltage's slope at the electrode is the strength over D."""
    axon = sd.models.hodgkin_huxley()
    scales, strength = survey_of(axon).scales, sd.threshold(axon, duration).strength
    size = scales.element / 2 ** halvings(scales, Stimulus(RECTANGLE, duration), strength)
    assert 0.02 < size * strength / axon.diffusion["V"] / scales.height <= 0.2


def test_the_slopes_of_a_steps_shares_are_their_derivatives():
    kinetics, mesh = medium_of(sd.models.mckean(0.4)).kinetics, Mesh(np.array([0, 1, 1.5, 3, 4]), 1)
    grid, voltage = make_grid(mesh, np.ones(1), np.zeros((1, 1))), np.array([0.1, 0.9, 0.7, 0.3, 0.8])

    def shares(voltage):
        u = np.array([voltage, voltage > 0.4])
        share_steps(kinetics, grid, u)
        return u[1]

    cuts = np.zeros((1, 3, 5))
    share_slopes(kinetics, grid, np.array([voltage, voltage]), cuts)
    slopes = np.diag(cuts[0, 0, 1:], -1) + np.diag(cuts[0, 1]) + np.diag(cuts[0, 2, :-1], 1)
    differences = [(shares(voltage + nudge) - shares(voltage - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(slopes, np.transpose(differences), atol=1e-8)


@pytest.mark.parametrize("courant", [-1.3, -0.4, 0.4, 1.3])
def test_advection_moves_a_parabola_exactly_either_way(courant):
    x = np.arange(12.0)
    v = (x - 3) ** 2
    advect(v, 10, courant, 0.0)
    np.testing.assert_allclose(v[2:8], (x[2:8] + courant - 3) ** 2, atol=1e-12)
