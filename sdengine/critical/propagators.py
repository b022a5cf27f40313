"""exp(L T) and its adjoint, with L linearised about a critical solution: the plumbing of the marching algorithms."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import InputError, instance, positive
from ..medium.mesh import Mesh
from ..solver.methods import Galerkin
from ..solver.schemes import beam_warming
from ..solver.uniform import window
from ..subject import has_step, survey_of
from ..typed.model import medium_of
from ..values import frozen, stack
from .frame import Frame
from .newton import decompose
from .results import EVEN, CriticalSolution, Eigenmodes, half_of, mesh_of, moving_modes, standing_modes, state_at
from .spectrum import Spectrum, check_dense
from .steps import crossings, delta_terms

# e^z = 2 Re(RESIDUE / (z - POLE)) + O(z⁴), which vanishes for stiff modes: the (1, 2) Padé approximant.
_POLE = 2 + math.sqrt(2) * 1j
_RESIDUE = 1 - 5j / math.sqrt(2)
_SUBSTEPS = 20  # for λT about 1, the error in λ is then about 1e-6. A longer interval than the default gets more.
_SHORTEST = 1 / 2000  # of the default interval: a shorter one would seem to settle by never moving
_LONGEST = 200  # times it, in which the first mode can grow by e^300, whose square nears overflow
_NODES_PER_FRONT = 30  # by default: as fine as the limit on dense matrices allows, with room for a longer window
_GAUSS = 1 / 2 + np.array([-1 / 2, 1 / 2]) / np.sqrt(3)  # the two-point rule on [0, 1]

OnRows = Callable[[np.ndarray], np.ndarray]


class Linearised(NamedTuple):
    """The operator L of a critical solution. A vector has `size` unknowns, and several are the rows of an array."""

    critical: CriticalSolution
    mesh: Mesh
    mass: np.ndarray
    interval: float  # T
    forward: OnRows  # exp(L T)
    adjoint: OnRows
    right_mode: OnRows  # as fields
    left_mode: OnRows

    @staticmethod
    def about(critical: CriticalSolution, interval: float | None = None, method: Galerkin | None = None) -> Linearised:
        """The arguments are those of `march_eigenmodes`."""
        usual = _natural_interval(critical)
        time = usual if interval is None else positive("interval", interval)
        if not _SHORTEST * usual <= time <= _LONGEST * usual:
            raise InputError(f"interval = {time:g} is too far from this model's time scale, {usual:.3g}. Leave it out.")
        if critical.speed and has_step(critical.model):
            return _by_splitting(critical, method or Galerkin(), time)
        if method is not None:
            raise InputError("method= applies only to a front with steps. Others are marched on their own mesh.")
        return _on_own_mesh(critical, time)

    @property
    def size(self) -> int:
        return len(self.mass)

    def inner(self, a: np.ndarray, b: np.ndarray) -> float:
        """The inner product of two vectors."""
        return a @ (self.mass * b)

    def eigenmodes(self, history: np.ndarray, right: np.ndarray, left: np.ndarray) -> Eigenmodes:
        """From the eigenvalues at each iteration, and the vectors at the last."""
        spectrum = Spectrum(history[-1], self.right_mode(right), self.left_mode(left))
        if self.critical.speed:
            modes = moving_modes(self.critical, self.mesh, spectrum)
        else:
            modes = standing_modes(self.critical, self.mesh, spectrum, np.full(len(right), EVEN))
        return dataclasses.replace(modes, history=frozen(history))


def _natural_interval(critical: CriticalSolution) -> float:
    """About 1/λ1. A step in the kinetics makes λ1 as large as D over the square of the nucleus's own width."""
    scales = survey_of(critical.model).scales
    medium = medium_of(critical.model)
    is_excited = stack(critical.u)[0] >= medium.rest[0] + scales.kick
    width = np.ptp(critical.x[is_excited])
    return min(scales.rise, width**2 / medium.diffusion[0])


def _on_own_mesh(critical: CriticalSolution, interval: float) -> Linearised:
    """By implicit steps on the solution's mesh, or on half of it for a nucleus."""
    standing = critical.kind == "nucleus"
    mesh = half_of(mesh_of(critical)) if standing else mesh_of(critical)
    frame = Frame(survey_of(critical.model).scales, mesh, "standing" if standing else "travelling")
    matrix = frame.matrix(frame.vector(state_at(critical, mesh.inside())), critical.speed)
    if frame.medium.is_scalar:
        matrix = matrix + delta_terms(critical, mesh)
    substeps = max(_SUBSTEPS, round(_SUBSTEPS * interval / _natural_interval(critical)))
    factors = decompose(interval / substeps * matrix - _POLE * scipy.sparse.diags_array(frame.mass))

    def propagator(transpose: str) -> OnRows:
        def march(vectors: np.ndarray) -> np.ndarray:
            for _ in range(substeps):
                columns = (frame.mass * vectors).T.astype(complex)
                vectors = 2 * (_RESIDUE * factors.solve(columns, transpose)).real.T
            return vectors

        return march

    forward, adjoint = propagator("N"), propagator("T")
    return Linearised(critical, mesh, frame.mass, interval, forward, adjoint, frame.right_mode, frame.left_mode)


def _by_splitting(critical: CriticalSolution, method: Galerkin, interval: float) -> Linearised:
    """By the paper's Appendix B.2 and B.3, for a front with steps."""
    instance("method", method, Galerkin, "sd.Galerkin(dx=0.1, length=20)")
    found = survey_of(critical.model)
    count = len(critical.u)
    if method.dx is None:  # a delta function between nodes costs an order of accuracy
        depth = max(abs(crossing.x) for crossing in crossings(critical))
        method = dataclasses.replace(method, dx=depth / math.ceil(_NODES_PER_FRONT * depth / found.scales.width))
    mesh, dt = window(method, found.scales, found.criteria.speed)
    nodes = len(mesh.x)
    sparse = scipy.sparse
    check_dense(count * nodes, "Give method= a larger dx, or a shorter length.")

    mass, operator = _weak_form(critical, mesh)
    stencil = beam_warming(critical.speed * dt / mesh.sizes[0])
    advection = sparse.diags_array(stencil, offsets=[0, 1, 2], shape=(nodes, nodes)).tolil()
    advection[-1, -1] = 2 * advection[-1, -1] - 1  # the last cell is half as wide
    # A time step is a fixed matrix, so squaring it takes thousands of them at once.
    time_steps = 2 ** max(0, round(math.log2(interval / dt)))

    def propagator(operator: scipy.sparse.sparray, advection: scipy.sparse.sparray) -> OnRows:
        # As in the paper, each variable's terms in itself are implicit, and the couplings explicit.
        own = sparse.block_diag([operator[k : k + nodes, k : k + nodes] for k in range(0, count * nodes, nodes)])
        implicit = decompose(mass - method.theta * dt * own)
        reaction = np.eye(count * nodes) + implicit.solve(dt * operator.toarray())
        time_step = sparse.kron(sparse.eye_array(count), advection) @ reaction
        power = np.linalg.matrix_power(time_step, time_steps)
        return lambda vectors: vectors @ power.T

    def field(vectors: np.ndarray) -> np.ndarray:
        return vectors.reshape(len(vectors), count, -1)[..., mesh.index]

    # For the adjoint, the medium flows the other way.
    forward = propagator(operator, advection)
    adjoint = propagator(operator.T, advection[::-1, ::-1])
    return Linearised(critical, mesh, np.tile(mesh.weights, count), dt * time_steps, forward, adjoint, field, field)


def _weak_form(critical: CriticalSolution, mesh: Mesh) -> tuple[scipy.sparse.sparray, scipy.sparse.sparray]:
    """The mass matrix, and L without its advection, on linear elements, for unknowns [variable, node]."""
    medium = medium_of(critical.model)
    nodes = len(mesh.x)
    sparse = scipy.sparse
    # Gauss's rule on elements that are cut at the steps integrates the regular part of the Jacobian exactly.
    jumps = np.clip([crossing.x for crossing in crossings(critical)], mesh.x[0], mesh.x[-1])
    cuts = np.union1d(mesh.x, jumps)
    points = (cuts[:-1, None] + np.diff(cuts)[:, None] * _GAUSS).ravel()
    weights = np.repeat(np.diff(cuts) / 2, 2)
    owner, basis = mesh.locate(points)
    rows = np.repeat(np.arange(len(points)), 2)
    hats = sparse.csr_array((basis.ravel(), (rows, mesh.index[owner].ravel())))  # [point, node]

    def weak(factor: np.ndarray | float) -> scipy.sparse.sparray:
        return hats.T @ sparse.diags_array(weights * factor) @ hats

    difference = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(nodes - 1, nodes))
    diffusion = sparse.kron(np.diag(medium.padded_diffusion), difference.T @ difference / mesh.sizes[0])
    jacobian = medium.jacobian(state_at(critical, points))
    regular = sparse.block_array([[weak(entry) for entry in row] for row in jacobian])
    mass = sparse.kron(sparse.eye_array(len(medium.variables)), weak(1.0))
    return mass, (regular + delta_terms(critical, mesh) - diffusion).tocsc()
