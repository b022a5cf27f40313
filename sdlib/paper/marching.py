"""The paper's Algorithms 2 and 4: eigenmodes by marching the linearised equation in time."""

import dataclasses

import numpy as np

from ..critical.propagators import Linearised, by_splitting, natural_interval, on_own_mesh
from ..critical.results import EVEN, CriticalSolution, Eigenmodes, moving_modes, standing_modes
from ..critical.spectrum import Spectrum
from ..description.model import for_theory, medium_of
from ..errors import InputError, NotConverged, instance, positive, whole
from ..solver.methods import Galerkin
from ..values import frozen

_MOST_MODES = 20  # later ones lie too close together for power iteration
_MOST_ITERATIONS = 2000  # enough for eigenvalues that are a hundredth of 1/T apart
_LONGEST = 200  # times the default interval, in which the first mode can grow by e^300, whose square nears overflow


def march(L: Linearised, V: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Algorithm 2, for a self-adjoint L, from any independent rows V.

    Returns the λ at each iteration, and the modes.
    """
    history: list[np.ndarray] = []
    while not _settled(history, tolerance):
        previous = V
        λ = np.empty(len(V))
        # Solve the initial value problems: V ← exp(L T) V.
        V = L.forward(V)
        for k in range(len(V)):
            # Orthogonalise: twice, as one pass leaves rounding errors.
            for _ in range(2):
                for m in range(k):
                    V[k] -= L.inner(V[k], V[m]) / L.inner(V[m], V[m]) * V[m]
            # The eigenvalue, from the growth of a mode that had unit norm.
            λ[k] = np.log(abs(L.inner(V[k], previous[k]))) / L.interval
            # Normalise.
            V[k] /= np.sqrt(L.inner(V[k], V[k]))
        history.append(λ)
    return np.array(history), V


def march_both_ways(
    L: Linearised,
    V: np.ndarray,
    W: np.ndarray,
    tolerance: float,
) -> tuple[np.ndarray, ...]:
    """Algorithm 4, for any L.

    Returns the λ at each iteration, the right modes V, and the left modes W.
    """
    history: list[np.ndarray] = []
    while not _settled(history, tolerance):
        previous = V
        λ = np.empty(len(V))
        # Solve the initial value problems, for L and for its adjoint.
        V = L.forward(V)
        W = L.adjoint(W)
        for k in range(len(V)):
            # Biorthogonalise: twice, as one pass leaves rounding errors.
            for _ in range(2):
                for m in range(k):
                    V[k] -= L.inner(W[m], V[k]) / L.inner(W[m], V[m]) * V[m]
                    W[k] -= L.inner(W[k], V[m]) / L.inner(W[m], V[m]) * W[m]
            # The eigenvalue, from the growth of a mode that had unit norm.
            λ[k] = np.log(abs(L.inner(V[k], previous[k]))) / L.interval
            # Normalise.
            V[k] /= np.sqrt(L.inner(V[k], V[k]))
            W[k] /= np.sqrt(L.inner(W[k], W[k]))
        history.append(λ)
    return np.array(history), V, W


def _settled(history: list[np.ndarray], tolerance: float) -> bool:
    """The paper's test, passed twice running, lest an estimate that is turning round pass it by chance."""
    if len(history) > _MOST_ITERATIONS:
        raise NotConverged(
            f"Marching did not settle in {_MOST_ITERATIONS} iterations. Ask for fewer modes, and leave interval= and "
            "tolerance= out."
        )
    return len(history) > 2 and abs(np.diff(history[-3:], axis=0)).max() <= tolerance


def march_eigenmodes(
    critical: CriticalSolution,
    count: int = 2,
    *,
    interval: float | None = None,
    tolerance: float = 1e-8,
    method: Galerkin | None = None,
) -> Eigenmodes:
    """The leading modes by power iteration with exp(L T), from seeded random starts.

    For a nucleus this gives the even modes λ1, λ3, ... on the nucleus's own mesh, with no flux at its end.
    For a moving solution it marches the adjoint equation too, and keeps the two sets biorthogonal. It
    assumes real eigenvalues. `eigenmodes` is faster and more accurate; this is the paper's route.

    Args:
        critical: from `critical_solution` or `shoot_nucleus`.
        count: how many modes.
        interval: the time T of each march. Default: from the model's time scale.
        tolerance: stop when no eigenvalue changes by more than this in one iteration.
        method: for a front with steps, the grid of the paper's Appendix B, on -length < ξ < length. The
            error is O(dx²) if the steps fall on nodes, as they do by default, and otherwise O(dx).

    Raises:
        NotConverged: the eigenvalues kept changing, as they do for a complex pair.
    """
    instance("critical", critical, CriticalSolution, "the result of critical_solution(model)")
    for_theory(critical.model)
    count = whole("count", count, _MOST_MODES)
    tolerance = positive("tolerance", tolerance)
    usual = natural_interval(critical)
    time = usual if interval is None else positive("interval", interval)
    if not usual / _MOST_ITERATIONS <= time <= _LONGEST * usual:  # a shorter one seems to settle by never moving
        raise InputError(f"interval = {time:g} is too far from this model's time scale, {usual:.3g}. Leave it out.")

    medium = medium_of(critical.model)
    is_moving = critical.kind != "nucleus"
    if is_moving and medium.has_step:
        L = by_splitting(critical, method or Galerkin(), time)
    elif method is None:
        L = on_own_mesh(critical, time)
    else:
        raise InputError("method= applies only to a front with steps. Others are marched on their own mesh.")

    start = np.random.default_rng(0).standard_normal((len(L.mass), count)).T
    if medium.is_scalar:
        history, right = march(L, start, tolerance)
        left = right
    else:
        history, right, left = march_both_ways(L, start, start, tolerance)

    spectrum = Spectrum(history[-1], L.right_mode(right), L.left_mode(left))
    if is_moving:
        modes = moving_modes(critical, L.mesh, spectrum)
    else:
        modes = standing_modes(critical, L.mesh, spectrum, np.full(count, EVEN))
    return dataclasses.replace(modes, history=frozen(history))
