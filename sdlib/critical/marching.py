"""The paper's Algorithms 2 and 4: eigenmodes by marching the linearised equation in time."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..ground.errors import Array, InputError, NotConverged, frozen, instance, positive, whole
from ..simulation.mesh import Mesh
from ..simulation.methods import Galerkin
from ..simulation.survey import survey
from .comoving import linearised_step, window
from .operator import Frame, decompose
from .results import CriticalSolution, Eigenmodes, half_of, package
from .spectrum import Spectrum, check_dense
from .steps import crossings, delta_terms

_MOST_ITERATIONS = 2000
# e^z = 2 Re(RESIDUE / (z - POLE)) + O(z⁴), which vanishes for stiff modes: the (1, 2) Padé approximant.
_POLE = 2 + math.sqrt(2) * 1j
_RESIDUE = 1 - 5j / math.sqrt(2)
_SUBSTEPS = 20

Propagator = Callable[[Array], Array]


class _Problem(NamedTuple):
    """exp(L T) and its adjoint on the columns of an array, and how to read a column as a field."""

    mesh: Mesh
    mass: Array
    interval: float
    forward: Propagator
    adjoint: Propagator | None  # None if L is self-adjoint
    right_mode: Propagator
    left_mode: Propagator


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
    count, tolerance, medium = (
        whole("count", count, 20),
        positive("tolerance", tolerance),
        survey(critical.model),
    )
    scales = medium.scales
    # A step makes growth rates as fast as D over the square of the nucleus's own width.
    natural = min(
        scales.rise,
        np.ptp(critical.x[critical._on(critical.x)[0] >= scales.rest[0] + scales.sizes[0]]) ** 2 / scales.diffusion[0],
    )
    time = natural if interval is None else positive("interval", interval)
    if critical.speed and medium.stepped:
        problem = _by_splitting(critical, method or Galerkin(), time)
    elif method is None:
        problem = _on_own_mesh(critical, time)
    else:
        raise InputError("method= applies only to a front with steps. Others are marched on their own mesh.")
    history, right, left = _iterate(problem, count, tolerance)
    spectrum = Spectrum(history[-1], problem.right_mode(right.T), problem.left_mode(left.T))
    modes = package(critical, problem.mesh, spectrum, None if critical.speed else np.ones(count))
    return dataclasses.replace(modes, history=frozen(history))


def _iterate(problem: _Problem, count: int, tolerance: float) -> tuple[Array, Array, Array]:
    mass = problem.mass
    right = left = np.random.default_rng(0).standard_normal((len(mass), count))
    history: list[Array] = []
    for _ in range(_MOST_ITERATIONS):
        before, right = right, problem.forward(right)
        left = problem.adjoint(left) if problem.adjoint else right
        growth = np.empty(count)
        for k in range(count):
            for m in [*range(k)] * 2:  # twice, since the first pass leaves rounding errors
                overlap = left[:, m] @ (mass * right[:, m])
                right[:, k] -= left[:, m] @ (mass * right[:, k]) / overlap * right[:, m]
                if problem.adjoint:
                    left[:, k] -= left[:, k] @ (mass * right[:, m]) / overlap * left[:, m]
            growth[k] = right[:, k] @ (mass * before[:, k])
            for vectors in (right, left):
                vectors[:, k] /= np.sqrt(vectors[:, k] ** 2 @ mass)
        history.append(np.log(abs(growth)) / problem.interval)
        if len(history) > 2 and abs(np.diff(history[-3:], axis=0)).max() <= tolerance:
            return np.array(history), right, left
    raise NotConverged(
        f"Marching did not settle in {_MOST_ITERATIONS} iterations. Ask for fewer modes, a longer interval or "
        "a wider tolerance."
    )


def _on_own_mesh(critical: CriticalSolution, interval: float) -> _Problem:
    standing = critical.kind == "nucleus"
    mesh = half_of(critical._mesh) if standing else critical._mesh
    frame = Frame(survey(critical.model).scales, mesh, "standing" if standing else "travelling")
    matrix = frame.matrix(frame.vector(critical._on(mesh.inside())), critical.speed)
    if len(critical.u) == 1:
        matrix = matrix + delta_terms(critical, mesh)
    factors = decompose(interval / _SUBSTEPS * matrix - _POLE * scipy.sparse.diags_array(frame.mass))

    def propagator(transpose: str) -> Propagator:
        def march(vectors: Array) -> Array:
            for _ in range(_SUBSTEPS):
                vectors = 2 * (_RESIDUE * factors.solve(frame.mass[:, None] * vectors + 0j, transpose)).real
            return vectors

        return march

    adjoint = None if len(critical.u) == 1 else propagator("T")
    return _Problem(mesh, frame.mass, interval, propagator("N"), adjoint, frame.right_mode, frame.left_mode)


def _by_splitting(critical: CriticalSolution, method: Galerkin, interval: float) -> _Problem:
    instance("method", method, Galerkin, "sd.Galerkin(dx=0.1, length=20)")
    medium = survey(critical.model)
    if method.dx is None:  # a delta function between nodes costs an order of accuracy
        depth = max(abs(crossing.x) for crossing in crossings(critical))
        method = dataclasses.replace(method, dx=depth / math.ceil(30 * depth / medium.scales.width))
    mesh, dt = window(medium, method)
    count = len(critical.u)
    check_dense(count * len(mesh.x))
    # The step is a fixed matrix, so squaring it takes thousands of steps at once.
    squarings = max(0, round(math.log2(interval / dt)))
    forward, adjoint = (
        np.linalg.matrix_power(linearised_step(critical, mesh, dt, method.theta, is_adjoint), 2**squarings)
        for is_adjoint in (False, True)
    )

    def field(vectors: Array) -> Array:
        return vectors.reshape(len(vectors), count, -1)[..., mesh.index]

    return _Problem(mesh, np.tile(mesh.weights, count), dt * 2**squarings, forward.dot, adjoint.dot, field, field)
