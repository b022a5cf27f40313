"""The quadratic theory for a nucleus: ζ1 I² + ζ2 I + ζ3 = 0."""

import math
from collections.abc import Iterable

import numpy as np

from ..critical.modes import cable_mesh, eigenmodes, every_mode
from ..critical.results import EVEN, CriticalSolution, Eigenmodes, is_even, mesh_of, standing_modes, state_at
from ..critical.steps import crossings, mean_slope
from ..curve import Curve, assemble
from ..description.model import for_theory, survey_of
from ..errors import InputError, as_durations, choice
from ..medium.closed_forms import McKean
from ..values import frozen, stack
from .linear import Subject, as_critical, projections

_SUMS = ("discrete", "stable", "all")
_AGREEMENT = 0.02  # of a sum over modes with a shorter one: small beside the theory's own error
_SHORTER = 0.6  # that one's share of the modes
_MCKEAN_MODES = 600  # its sum converges slowly, since the modes have a kink
_WAVENUMBER = 12  # of a smooth model's shortest mode, in radians for each of the survey's elements
_LEAST_ROOM = 0.6  # of a run's room ahead. It grows with the modes, so that the check covers it too.
_BESIDE = 1e-12  # of the voltage of a step: to either side of it, and no further than need be
_HOMOTOPY = np.linspace(0, 1, 1001)  # values of ε. The discriminant is quadratic in it, so a dip cannot hide.


def quadratic_theory(model: Subject, durations: Iterable[float], modes: str = "stable") -> Curve:
    """The threshold of a rectangular pulse, from a quadratic approximation to a nucleus's centre-stable manifold.

    Like `linear_theory`, it has no error control. For `zfk(0.05)` it is within 1 % of simulation at duration 0.6,
    and 43 % too high at 30. For `zfk(0.45)` and `mckean(0.05)`, where the linear theory can be off by a factor of
    20 or more, it gives `nan` at durations 1 and 10. The book's Discussion compares the theories.

    Of the two roots, it takes the one that grows out of the linear theory as the quadratic terms are turned
    on. Where that root is not real and positive, the point is `nan`. It is also `nan` where the sum over
    modes has not converged to 2 %, unless the modes were ready-made: their sum is returned as it stands. A
    ResultWarning reports either.

    Args:
        model: a model with a nucleus, its critical solution, or ready-made eigenmodes, which fix the length
            of the cable and the number of modes.
        durations: in any order.
        modes: which modes m and n the sums run over. "discrete" is the localised stable modes, "stable"
            adds the continuous spectrum, and "all" adds the unstable mode m = 1.

    >>> import sdlib as sd
    >>> flame = sd.models.zfk(0.05)
    >>> sd.quadratic_theory(flame, [0.6], modes="discrete").strengths.round(4).tolist()
    [0.6705]
    """
    times = as_durations(durations)
    choice("modes", modes, _SUMS)
    critical = _nucleus(model)
    if isinstance(model, Eigenmodes):
        best = _Sums(model, modes)
        # Modes on the nucleus's own mesh are the localised ones, and there is no more of them to wait for.
        check = None if modes == "discrete" or len(best.values) < 3 else _Sums(model, modes, taper=True)
    elif modes == "discrete":
        best = _Sums(eigenmodes(critical, even=True), modes)
        check = None
    else:
        best = _Sums(_continuum(critical, 1.0), modes, taper=True)
        check = _Sums(_continuum(critical, _SHORTER), modes, taper=True)

    def point(duration: float) -> tuple[float, str]:
        strength = best.root(duration)
        if math.isnan(strength):
            return strength, "The quadratic theory has no positive real root that grows out of the linear one."
        if check is None or abs(check.root(duration) / strength - 1) < _AGREEMENT:
            return strength, ""
        if not isinstance(model, Eigenmodes):
            strength = math.nan
        return strength, "The sum over modes has not converged."

    return assemble(f"quadratic theory, {modes} modes", critical.model.units, times, map(point, times))


def quadratic_coefficients(eigenmodes: Eigenmodes, durations: Iterable[float], modes: str = "stable") -> np.ndarray:
    """ζ1, ζ2 and ζ3 as [which, duration], summed over ready-made eigenmodes as in `quadratic_theory`."""
    if not isinstance(eigenmodes, Eigenmodes):
        raise InputError("quadratic_coefficients needs the result of eigenmodes(critical, count, length=...).")
    _nucleus(eigenmodes)
    sums = _Sums(eigenmodes, choice("modes", modes, _SUMS))
    zetas = [np.add(*sums.coefficients(duration)) for duration in as_durations(durations)]
    return frozen(np.transpose(zetas))


def _nucleus(subject: Subject) -> CriticalSolution:
    critical = as_critical(subject)
    for_theory(critical.model)
    if critical.kind != "nucleus":
        raise InputError(
            f"The quadratic theory needs a stationary critical nucleus, and {critical.model!r} has a moving "
            f"{critical.kind}. Use linear_theory."
        )
    return critical


def _continuum(critical: CriticalSolution, effort: float) -> Eigenmodes:
    """The even modes of a cable that is long and fine enough to stand for the whole line."""
    scales = survey_of(critical.model).scales
    length = scales.span * scales.element + (_LEAST_ROOM + effort / 2) * scales.room_ahead(scales.rise)
    if isinstance(scales.medium.closed_form, McKean):
        return eigenmodes(critical, int(_MCKEAN_MODES * effort), length=length, even=True)
    # Every mode of the mesh, which between them span it, whether or not each is accurate.
    mesh = cable_mesh(critical, length, _WAVENUMBER * effort / scales.element)
    return standing_modes(critical, mesh, *every_mode(critical, mesh, (EVEN,)))


def _couplings(modes: Eigenmodes, right: np.ndarray, unstable: np.ndarray) -> np.ndarray:
    """Q¹_mn = ½ ∫ W1 f''(û) V_m V_n dx, for `right` as [variable, mode, node] and W1 as [variable, node]."""
    critical = modes.critical
    mesh = mesh_of(modes)
    model = critical.model
    curvature = np.einsum("kijn,kn->ijn", model.hessian(state_at(critical, mesh.x)), unstable * mesh.weights / 2)
    total = sum((right[i] * curvature[i, j]) @ right[j].T for i, j in np.ndindex(curvature.shape[:2]))

    # At a step f'' is the derivative of a delta function. As the limit of a smooth step, the slopes of the
    # kinked modes and the nucleus's curvature are the means of their two sides.
    for x, state, jump, slope in crossings(critical):
        both = np.vstack([jump @ unstable, right[0]])
        value = mesh.interpolate(both, np.array([x]))[:, 0]
        rate = mean_slope(mesh, both, x)
        sides = state[:, None] + np.eye(len(state), 1) * [-_BESIDE, _BESIDE] * abs(state[0])
        bend = -model.rates(sides)[0].mean() / next(iter(model.diffusion.values()))
        pairs = np.outer(value[1:], value[1:])
        mixed = np.outer(rate[1:], value[1:])
        g = value[0] * pairs
        g_slope = rate[0] * pairs + value[0] * (mixed + mixed.T)
        total = total - (g_slope / slope - g * bend / slope**2) / abs(slope) / 2
    return np.asarray(total)


class _Sums:
    """The double sums over modes. Each term is a product of a factor in m and one in n."""

    def __init__(self, modes: Eigenmodes, which: str, taper: bool = False) -> None:
        values = modes.eigenvalues
        critical = modes.critical
        used = is_even(modes).copy()
        used[0] = which == "all"
        if which == "discrete":
            used &= np.cumsum(is_even(modes)) <= len(eigenmodes(critical, even=True).eigenvalues)
        if not used.any():
            raise InputError(
                f"There is no localised stable mode among these modes of {critical.model!r}. To take in the continuous "
                'spectrum, use modes="stable", with the model itself or with eigenmodes(critical, count, length=...).'
            )

        left = stack(modes.left)
        initial = -projections(modes)
        electrode = left[0, :, len(modes.x) // 2]
        self.growth = values[0].real
        self.unstable_initial = initial[0].real
        self.unstable_at_electrode = electrode[0].real
        self.values = values[used]
        self.initial = initial[used]
        self.pushed = 2 * electrode[used] / self.values

        self.q = _couplings(modes, stack(modes.right)[:, used], left[:, 0])
        if taper:  # fading out the last half of the modes damps the oscillation of a slowly converging sum
            window = np.cos(np.pi * np.maximum(np.arange(used.sum()) / used.sum() - 0.5, 0)) ** 2
            self.q = self.q * np.outer(window, window)
        self.r = self.q / (self.values[:, None] + self.values - self.growth)

    def coefficients(self, duration: float) -> tuple[np.ndarray, np.ndarray]:
        """(ζ1, ζ2, ζ3) of the linear theory, and what the quadratic terms add to them."""
        a = self.initial
        b = self.pushed
        gap = self.values - self.growth
        faded = np.expm1(gap * duration)
        lasted = np.divide(faded, gap, out=np.full_like(gap, duration), where=gap != 0)  # the limit at m = 1
        spent = -math.expm1(-self.growth * duration)

        qb = self.q @ b
        rb = self.r @ b
        zeta1 = (b * (spent / self.growth - 2 * lasted)) @ qb + (b * (spent + 2 * faded)) @ rb
        zeta2 = 2 * (a * faded) @ rb - 2 * (a * lasted) @ qb
        zeta3 = -a @ self.r @ a
        linear = np.array([0, 2 * self.unstable_at_electrode * spent / self.growth, self.unstable_initial])
        return linear, np.real([zeta1, zeta2, zeta3])

    def root(self, duration: float) -> float:
        """The root that is continuous in ε from 0 to 1, with the quadratic terms multiplied by ε."""
        linear, added = self.coefficients(duration)
        a, b, c = np.sign(linear[1]) * (linear[:, None] + _HOMOTOPY * added[:, None])
        discriminant = b * b - 4 * a * c
        if discriminant.min() < 0:
            return math.nan
        strength = -2 * c[-1] / (b[-1] + math.sqrt(discriminant[-1]))
        return float(strength) if strength > 0 else math.nan
