"""The paper's Algorithms 2 and 4: eigenmodes by marching the linearised equation in time.

`L` is the operator (20), on a grid. `L.forward` multiplies each row of an array by exp(L T), where T is `L.interval`,
and `L.adjoint` does so by exp(L⁺ T). `L.inner(a, b)` is ⟨a|b⟩. At the end, `L.eigenmodes` scales the modes so that
⟨W_j|V_k⟩ = δ_jk, as in (26). A mode may change its sign in the first iterations, so we take |⟨V|V_previous⟩|.
"""

import numpy as np

from sdengine import (
    CriticalSolution,
    Eigenmodes,
    Galerkin,
    Linearised,
    NotConverged,
    for_theory,
    instance,
    positive,
    whole,
)

_MOST_MODES = 20  # later ones lie too close together for power iteration
_MOST_ITERATIONS = 2000  # enough for eigenvalues that are a hundredth of 1/T apart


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
            # The eigenvalue, from the growth since the last normalisation.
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
            # The eigenvalue, from the growth since the last normalisation.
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


@np.errstate(under="ignore")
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
    L = Linearised.about(critical, interval, method)

    start = np.random.default_rng(0).standard_normal((L.size, count)).T
    if len(critical.u) == 1:  # L is self-adjoint, so the left modes are the right ones
        history, V = march(L, start, tolerance)
        return L.eigenmodes(history, V, V)
    return L.eigenmodes(*march_both_ways(L, start, start, tolerance))
