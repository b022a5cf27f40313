import numpy as np
import pytest
from scipy import sparse
from sdbook import reference

import sdlib as sd
from sdengine.critical.frame import Frame
from sdengine.critical.results import mesh_of, state_at
from sdengine.critical.solution import _only_unstable, _require_one_unstable
from sdengine.subject import survey_of

ALL = [
    sd.models.zfk(0.25),
    sd.models.mckean(),
    sd.models.ina(),
    sd.models.fhn(),
    sd.models.beeler_reuter(),
    sd.models.fhn(0.1, 2, 0.05),
]


def gram(modes):
    return sum((modes.left[name] * modes.weights) @ modes.right[name].T for name in modes.left)


@pytest.mark.parametrize("theta", [0.01, 0.2, 0.49])
def test_the_zfk_nucleus(theta):
    nucleus = sd.critical_solution(sd.models.zfk(theta))
    exact = 3 * theta / (1 + theta + np.cosh(nucleus.x * theta**0.5) * (1 - 2.5 * theta + theta**2) ** 0.5)
    np.testing.assert_allclose(nucleus.u["u"], exact, atol=1e-9 * theta)
    assert nucleus.speed == 0


@pytest.mark.parametrize(("theta", "expected"), reference.ZFK_NUCLEUS.items())
def test_zfk_eigenvalues_and_rheobase(theta, expected):
    nucleus = sd.critical_solution(sd.models.zfk(theta))
    first, second, third = sd.eigenmodes(nucleus, 3).eigenvalues
    assert second == 0
    assert (first, third, sd.linear_theory(nucleus, [1e4]).strengths[0]) == pytest.approx(expected, rel=1e-7)


def test_another_bistable_model_with_an_exact_nucleus():
    """u'' = u - u³ has the nucleus √2 sech x and λ1 = 3. A high power supplies the excited state."""
    nucleus = sd.critical_solution(sd.Model({"u": "-u + u^3 - (u/4)^30"}))
    np.testing.assert_allclose(nucleus.u["u"], 2**0.5 / np.cosh(nucleus.x), atol=1e-8)
    assert sd.eigenmodes(nucleus).eigenvalues[0] == pytest.approx(3, rel=1e-8)


@pytest.mark.parametrize(("a", "expected"), reference.MCKEAN_NUCLEUS.items())
def test_mckean_eigenvalue_and_rheobase(a, expected):
    nucleus = sd.critical_solution(sd.models.mckean(a))
    found = sd.eigenmodes(nucleus).eigenvalues[0], sd.linear_theory(nucleus, [1e4]).strengths[0]
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "speed", "growth"),
    [
        *((sd.models.ina(*pair), row[0], row[2]) for pair, row in reference.INA_FRONT.items()),
        *((sd.models.fhn(beta), *row[:2]) for beta, row in reference.FHN_PULSE.items()),
        *((sd.models.beeler_reuter(alpha), *row[:2]) for alpha, row in reference.BEELER_REUTER_PULSE.items()),
        (sd.models.fhn(reference.MARCOTTE["beta"]), reference.MARCOTTE["slow"], reference.MARCOTTE["growth"]),
    ],
    ids=repr,
)
def test_moving_solutions(model, speed, growth):
    critical = sd.critical_solution(model)
    assert critical.speed == pytest.approx(speed, rel=1e-5)
    assert sd.eigenmodes(critical).eigenvalues == pytest.approx([growth, 0], rel=1e-5)


@pytest.mark.parametrize(("beta", "gamma"), [(0.05, 0.018), (0.061, 0.0145), (0.074, 0.0154)])
def test_a_critical_pulse_bound_to_a_full_one_is_not_the_critical_solution(beta, gamma):
    """Newton's method meets such a pair here. It has one unstable eigenvalue, and is over twice as tall."""
    pulse = sd.critical_solution(sd.models.fhn(beta, gamma)).u["u"]
    assert pulse.max() < 0.4
    assert np.count_nonzero(np.diff(pulse > pulse.max() / 4)) == 2


@pytest.mark.parametrize("model", ALL, ids=repr)
def test_modes_are_biorthonormal_and_the_second_is_the_slope(model):
    critical = sd.critical_solution(model)
    voltage = model.variables[0]
    modes = sd.eigenmodes(critical, 2)
    np.testing.assert_allclose(gram(modes), np.eye(2), atol=1e-8)
    slope = (critical.at(modes.x + 1e-6)[voltage] - critical.at(modes.x - 1e-6)[voltage]) / 2e-6
    np.testing.assert_allclose(modes.right[voltage][1], slope / np.sqrt(slope**2 @ modes.weights), atol=1e-5)


@pytest.mark.parametrize("model", ALL[:2], ids=repr)
def test_modes_of_a_finite_cable(model):
    nucleus = sd.critical_solution(model)
    modes, even = (sd.eigenmodes(nucleus, count, length=25, even=count == 20) for count in (40, 20))
    np.testing.assert_allclose(gram(modes), np.eye(40), atol=1e-5)
    assert even.eigenvalues == pytest.approx(modes.eigenvalues[::2], rel=1e-6)
    assert abs(modes.right["u"][2:, [0, -1]]).max() < 1e-9


def test_complex_eigenvalues_stay_complex():
    model = sd.Model({"u": "u*(u - 0.1)*(1 - u) - v", "v": "0.3*(0.1*u - v)"})
    modes = sd.eigenmodes(sd.critical_solution(model), 30, length=30, even=True)
    assert abs(modes.eigenvalues.imag).max() > 0.01
    np.testing.assert_allclose(gram(modes), np.eye(30), atol=1e-6)


@pytest.mark.parametrize("model", ALL[1:4], ids=repr)
def test_asking_for_too_many_modes_says_how_many_there_are(model):
    with pytest.raises(sd.InputError, match="has 2 localised modes"):
        sd.eigenmodes(sd.critical_solution(model), 3)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sd.models.ina(7), "tau must exceed"),
        (sd.models.fhn(0.13, 0.03), "cannot carry"),
        (sd.Model({"u": "-u + H(u - 0.3)"}), "step"),
        (sd.models.fhn(0.1, 0.01, 0.05), "two unstable eigenvalues"),
    ],
    ids=repr,
)
def test_no_critical_solution(model, message):
    with pytest.raises(sd.NoCriticalSolution, match=message):
        sd.critical_solution(model)


@pytest.mark.parametrize("values", [[0.2, 0.1], [0, -0.1], [0.2]])
def test_other_than_one_unstable_eigenvalue_is_refused(values):
    with pytest.raises(sd.NotConverged):
        _require_one_unstable(np.array(values), "pulse")


def test_a_second_unstable_eigenvalue_of_a_wave_is_seen():
    pulse = sd.critical_solution(sd.models.fhn())
    frame = Frame(survey_of(pulse.model).scales, mesh_of(pulse), "travelling")
    state = state_at(pulse, mesh_of(pulse).inside())
    matrix = frame.matrix(frame.vector(state), pulse.speed)
    assert _only_unstable(frame, matrix, state) == pytest.approx(reference.FHN_PULSE[0.05][1], rel=1e-5)
    with pytest.raises(sd.NotConverged, match="unstable eigenvalues"):
        _only_unstable(frame, matrix + sparse.diags_array(0.002 * frame.mass), state)


@pytest.mark.parametrize(
    "model",
    [
        sd.Model(
            {"u": "8*u*(u - 0.15)*(1 - u) - u*v", "v": "(0.002 + 0.2*v/(u + 0.3))*(8*u*(1.15 - u) - v)"},
            name="Aliev–Panfilov",
        ),
        sd.Model(
            {"u": "50*(u - u^2 - 3*v*(u - 0.002)/(u + 0.002))", "v": "u - v"},
            diffusion={"u": 1, "v": 0.6},
            rest={"u": 0.004, "v": 0.004},
            name="Oregonator",
        ),
    ],
    ids=repr,
)
def test_pulses_of_other_models_solve_their_equation(model):
    pulse = sd.critical_solution(model)
    h = 1e-3
    x = np.linspace(-1, 1, 9)
    behind, here, ahead = (np.array([*pulse.at(x + step).values()]) for step in (-h, 0, h))
    diffusion = np.array([[model.diffusion.get(name, 0)] for name in model.variables])
    transport = diffusion * (ahead - 2 * here + behind) / h**2 + pulse.speed * (ahead - behind) / (2 * h)
    np.testing.assert_allclose(transport, -model.rates(here), atol=1e-3 * abs(transport).max())
    assert pulse.speed < 0.9 * survey_of(model).criteria.speed


@pytest.mark.parametrize("model", ALL, ids=repr)
def test_the_first_mode_points_towards_ignition(model):
    voltage = sd.eigenmodes(sd.critical_solution(model)).right[model.variables[0]][0]
    assert voltage[abs(voltage).argmax()] > 0


def test_a_pulses_stable_mode_solves_its_equation():
    model = sd.Model(sd.models.fhn().kinetics, sd.models.fhn().parameters, diffusion={"u": 1, "v": 0.5})
    pulse = sd.critical_solution(model)
    modes = sd.eigenmodes(pulse, 3)
    rate = modes.eigenvalues[2]
    x = modes.x
    mode = np.array([values[2] for values in modes.right.values()])
    # In weak form: the derivatives go onto a Gaussian.
    probe = np.exp(-(x**2) / 18) * modes.weights
    transport = np.array([[1], [0.5]]) * (x**2 / 81 - 1 / 9) + pulse.speed * x / 9
    reaction = np.einsum("kin,in->kn", model.jacobian([*pulse.u.values()]), mode)
    assert pulse.kind == "pulse" and rate.real < 0
    np.testing.assert_allclose((transport * mode + reaction) @ probe, rate * mode @ probe, rtol=1e-4)
