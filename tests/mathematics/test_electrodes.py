import numpy as np
import pytest
from scipy.integrate import quad
from sdbook import reference

import sdlib as sd

E = sd.Electrode


@pytest.mark.parametrize("dimensions", [2, 3])
def test_radial_nuclei(dimensions):
    peak, growth, radius, strength = reference.ZFK_RADIAL[dimensions]
    modes = sd.eigenmodes(sd.critical_solution(sd.models.zfk(0.15).with_geometry(dimensions=dimensions)))
    assert (modes.critical.u["u"][0], modes.eigenvalues[0]) == pytest.approx((peak, growth), rel=1e-6)
    assert (modes.left["u"] * modes.weights) @ modes.right["u"].T == pytest.approx(np.eye(2), abs=1e-8)
    assert modes.weights.sum() == pytest.approx(np.pi * modes.x[-1] ** dimensions * (1, 4 / 3)[dimensions - 2])
    assert sd.linear_theory(modes, [3], electrode=E.region(radius)).strengths[0] == pytest.approx(strength, rel=1e-6)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_smallest_and_the_largest_nuclei(dimensions):
    small, large = (sd.critical_solution(sd.models.zfk(t).with_geometry(dimensions=dimensions)) for t in (1e-5, 0.49))
    assert small.u["u"][0] == pytest.approx(1e-5 * reference.ZFK_RADIAL_PEAK_PER_THETA[dimensions], rel=1e-5)
    radius = (dimensions - 1) / (np.sqrt(2) * 0.01)  # where curvature cancels the plane front's speed
    assert large.at(radius)["u"] == pytest.approx(0.5, abs=0.01)


def test_a_large_surface_is_the_end_of_a_cable():
    block = sd.models.zfk(0.05).with_geometry(dimensions=3)
    theory = sd.linear_theory(block, reference.THEORY_DURATIONS, electrode=E.surface(1e7))
    assert theory.strengths == pytest.approx(reference.ZFK_LINEAR[0.05], rel=1e-5)


@pytest.mark.parametrize("model", [sd.models.zfk(), sd.models.mckean(), sd.models.fhn(), sd.models.ina()], ids=repr)
def test_electrodes_that_amount_to_the_papers(model):
    expected = pytest.approx(sd.linear_theory(model, [3]).strengths, rel=1e-5)
    assert 1e-3 * sd.linear_theory(model, [3], electrode=E.region(1e-3)).strengths == expected
    assert sd.linear_theory(model, [3], electrode=E.from_potential(lambda x: -abs(x))).strengths == expected


def test_a_point_electrode_and_a_moving_pulse_by_plain_quadrature():
    modes, z = sd.eigenmodes(sd.critical_solution(sd.models.fhn())), 4.0
    equation = sd.shift_equation(modes, 3, electrode=E.point(z, 1))
    left, speed, growth = modes.left["u"][0], modes.critical.speed, modes.eigenvalues[0]

    def felt(t):
        x = modes.x + speed * t + equation.shift
        return np.exp(-growth * t) * modes.weights @ (left * (z**2 - 2 * x**2) / (4 * np.pi * (x**2 + z**2) ** 2.5))

    target = sum(modes.left[name][0] * modes.critical.u[name] for name in "uv") @ modes.weights
    assert equation.strength == pytest.approx(target / quad(felt, 0, 3)[0], rel=1e-5)
