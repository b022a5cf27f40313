import numpy as np
import pytest
from scipy.optimize import brentq
from sdbook import reference
from sdbook.page import order

import sdlib as sd
from sdengine.subject import survey_of


@pytest.mark.parametrize(
    ("model", "grid", "tolerance"),
    [
        (sd.models.zfk(0.25), sd.Explicit(dx=0.1, length=30, tolerance=1e-8), 2e-3),
        (sd.models.mckean(), sd.Galerkin(dx=0.03, length=10, tolerance=1e-7), 0.04),
    ],
)
def test_shooting_and_marching_find_the_nucleus_and_its_mode(model, grid, tolerance):
    shot = sd.shoot_nucleus(model, sd.threshold(model, 1.5, method=grid).lower, 1.5, method=grid)
    exact = sd.critical_solution(model)
    np.testing.assert_allclose(shot.critical.u["u"], exact.at(shot.critical.x)["u"], atol=5e-4)
    marched = sd.march_eigenmodes(shot.critical, 1)
    modes = sd.eigenmodes(exact)
    assert marched.eigenvalues[0] == pytest.approx(modes.eigenvalues[0], rel=tolerance)
    assert sd.linear_theory(marched, [3]).strengths == pytest.approx(
        sd.linear_theory(exact, [3]).strengths, rel=tolerance
    )


def test_a_shot_far_from_the_threshold_is_refused():
    with pytest.raises(sd.NotConverged, match="never lingered"):
        sd.shoot_nucleus(sd.models.zfk(), 0.2, 0.6)


def test_biorthogonal_marching_agrees_with_arnoldi():
    pulse = sd.critical_solution(sd.models.fhn())
    marched = sd.march_eigenmodes(pulse, tolerance=1e-10)
    direct = sd.eigenmodes(pulse)
    assert marched.eigenvalues == pytest.approx(direct.eigenvalues, abs=1e-5)
    np.testing.assert_allclose(marched.left["u"], direct.left["u"], atol=1e-4)
    np.testing.assert_allclose(marched.right["v"], direct.right["v"], atol=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        *(
            sd.models.fhn(*pair)
            for pair in ((0.05, 0.001), (0.135, 0.001), (0.05, 0.025), (0.13, 0.025), (0.09, 0.005))
        ),
        *(sd.models.beeler_reuter(alpha) for alpha in (0.1, 0.12)),
    ],
    ids=repr,
)
def test_continuation_meets_the_other_routes_at_both_ends(model):
    curve = sd.restitution(model)
    assert curve.speeds[0] == pytest.approx(sd.critical_solution(model).speed, rel=1e-6)
    assert curve.speeds[-1] == pytest.approx(survey_of(model).criteria.speed, rel=3e-3)
    assert min(curve.periods[0], curve.periods[-1]) > 7500
    assert curve.fast[[0, -1]].tolist() == [False, True]


def test_marcottes_fast_pulse():
    curve = sd.restitution(sd.models.fhn(reference.MARCOTTE["beta"]))
    assert curve.speeds[-1] == pytest.approx(reference.MARCOTTE["fast"], rel=1e-7)


@pytest.mark.parametrize("model", [sd.models.zfk(), sd.models.ina(), sd.models.fhn(0.13, 0.03)], ids=repr)
def test_restitution_needs_a_smooth_pulse(model):
    with pytest.raises(sd.NoCriticalSolution):
        sd.restitution(model)


def test_the_comoving_front_has_two_fates():
    grid = sd.Galerkin(dx=0.1, length=20)
    times = np.arange(0, 600, 4)
    weak, strong = (
        sd.comoving_run(sd.models.ina(), reference.INA_BLOCK * f, 1.5, times, method=grid) for f in (0.999, 1.001)
    )
    slow, fast, _ = reference.INA_FRONT[8.2, 1]
    assert (weak.outcome, strong.outcome) == ("failed", "ignited")
    assert strong.speed[10] == pytest.approx(slow, rel=0.02)
    assert strong.speed[-1] == pytest.approx(fast, rel=1e-3)
    assert abs(strong.u["E"][1:, len(strong.x) // 2]).max() < 1e-12


def test_patience_lengthens_the_comoving_fronts_wait_for_a_verdict():
    grids = (sd.Galerkin(dx=0.3, length=20, patience=patience) for patience in (1, 20))
    runs = [sd.comoving_run(sd.models.ina(), 4, 3, np.arange(0, 200, 4), method=grid) for grid in grids]
    assert [run.outcome for run in runs] == ["ignited", "undecided"]


def test_the_split_linearisation_is_of_second_order():
    front = sd.critical_solution(sd.models.ina())
    exact = sd.eigenmodes(front)
    steps = np.log(2) / front.speed / np.array([10, 20])
    marched = [sd.march_eigenmodes(front, method=sd.Galerkin(dx=dx, length=20)) for dx in steps]
    assert order(steps, [m.eigenvalues[0] - exact.eigenvalues[0] for m in marched]) == pytest.approx(2, abs=0.2)
    ours = marched[-1].left["E"][0]
    theirs = np.interp(marched[-1].x, exact.x, exact.left["E"][0])
    np.testing.assert_allclose(ours / ours.max(), theirs / theirs.max(), atol=0.02)


def test_marching_keeps_the_second_mode_apart_from_the_first():
    marched = sd.march_eigenmodes(sd.critical_solution(sd.models.zfk(0.25)), 2, tolerance=1e-10)
    assert marched.eigenvalues == pytest.approx(reference.ZFK_NUCLEUS[0.25][:2], rel=1e-4)


def test_the_hopf_current_makes_a_ripple_neutral():
    curve = sd.restitution(sd.models.fhn())
    model = sd.models.fhn()
    u = brentq(lambda u: model.rates([u, 0.37 * u])[0] + curve.hopf_current, 0, 0.3)
    c = survey_of(model).criteria.speed
    slope = model.jacobian([u, 0.37 * u])[0, 0]
    exponents = np.roots(np.polyadd(np.polymul([1, c, slope], [c, -0.01]), [0.01 * 0.37]))
    ripple = exponents[exponents.imag.argmax()]
    assert abs(ripple.real) < 1e-6 * ripple.imag


def test_a_comoving_runs_motion_does_not_depend_on_the_time_between_frames():
    grid = sd.Galerkin(dx=0.2, dt=0.01, length=20)
    runs = [sd.comoving_run(sd.models.ina(), 3, 1.5, [30 - gap, 30 + gap], method=grid) for gap in (0.1, 0.4)]
    assert runs[0].motion[1] == pytest.approx(runs[1].motion[1], rel=0.02)


@pytest.mark.parametrize(
    "model",
    [
        sd.Model({"u": "8*u*(u - 0.15)*(1 - u) - u*v", "v": "(0.002 + 0.2*v/(u + 0.3))*(-v - 8*u*(u - 1.15))"}),
        sd.Model({"u": "0.26*u*(u - 0.13)*(1 - u) - 0.1*u*v", "v": "0.013*(u - v)"}),
        sd.Model({"u": "20*(u - u^2 - 3*v*(u - 0.002)/(u + 0.002))", "v": "u - v"}, rest={"u": 0.004, "v": 0.004}),
    ],
    ids=["Aliev–Panfilov", "Rogers–McCulloch", "Oregonator"],
)
def test_restitution_where_algorithm_3_is_not_enough(model):
    curve = sd.restitution(model)
    assert curve.speeds[0] == pytest.approx(sd.critical_solution(model).speed, rel=1e-6)
    assert curve.speeds[-1] == pytest.approx(survey_of(model).criteria.speed, rel=3e-3)
    assert curve.fast[[0, -1]].tolist() == [False, True]
