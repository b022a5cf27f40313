"""The equation D u'' + c u' + f(u) = 0 of a wave in its own frame, on spectral elements.

Variables that diffuse are continuous. The others may jump between elements and take the value ahead,
from where the medium arrives (upwind discontinuous Galerkin). The transposed matrix is then a consistent
discretisation of the adjoint operator, so one factorisation gives right and left modes.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy

from ..ground.errors import Array, NotConverged
from ..simulation.mesh import Mesh
from ..simulation.scales import Scales

Kind = Literal["standing", "travelling", "periodic"]


class Frame:
    """A field is [variable, element, local node]. A vector holds each unknown once, scaled to order 1."""

    def __init__(self, scales: Scales, mesh: Mesh, kind: Kind) -> None:
        self.scales, self.mesh, self.kind = scales, mesh, kind
        count, diffusing = len(scales.rest), len(scales.diffusion)
        self.sizes = np.where(np.isfinite(scales.sizes), scales.sizes, 1)[:, None, None]
        self._rest = scales.rest[:, None, None]
        self._diffusion = np.append(scales.diffusion, np.zeros(count - diffusing))[:, None, None]
        joined = mesh.index % (len(mesh.x) - 1) if kind == "periodic" else mesh.index
        broken = np.arange(mesh.index.size).reshape(mesh.index.shape)
        spaces = [joined if k < diffusing or kind == "standing" else broken for k in range(count)]
        starts = np.cumsum([0] + [space.max() + 1 for space in spaces])
        #: field -> place in a vector
        self.place = np.array(spaces) + starts[:-1, None, None]
        self.size = int(starts[-1])
        self.mass = self.assemble(np.broadcast_to(mesh.local_weights, self.place.shape))

    def moved(self, edges: Array) -> Frame:
        """The same unknowns on elements with other edges."""
        return Frame(self.scales, Mesh(edges, self.mesh.degree), self.kind)

    def assemble(self, field: Array) -> Array:
        """Add up the elements' contributions to each unknown."""
        return np.bincount(self.place.ravel(), field.ravel(), self.size)

    def vector(self, state: Array) -> Array:
        """A state field as a vector."""
        return self.assemble((state - self._rest) / self.sizes * self.mesh.local_weights) / self.mass

    def state(self, vector: Array) -> Array:
        """A vector as a state field."""
        return self._rest + self.sizes * vector[self.place]

    def advection(self, vector: Array) -> Array:
        """The weak form of u'. Ahead of a mesh that is not periodic, the medium is at rest."""
        u = vector[self.place]
        weak = self.mesh.slopes(u) * self.mesh.local_weights
        ahead = np.roll(u[..., 0], -1, axis=-1)
        ahead[:, -1] *= self.kind == "periodic"
        weak[..., -1] += ahead - u[..., -1]
        return self.assemble(weak)

    def residual(self, vector: Array, speed: float, current: float = 0.0) -> Array:
        """The weak form of D u'' + c u' + f(u), with a uniform current into the voltage."""
        rates = self.scales.model.rates(self.state(vector))
        rates[0] += current
        bent = vector[self.place] @ self.mesh.element.stiffness * (2 / self.mesh.sizes[:, None])
        weak = rates / self.sizes * self.mesh.local_weights - self._diffusion * bent
        return self.assemble(weak) + speed * self.advection(vector)

    def matrix(self, vector: Array, speed: float) -> scipy.sparse.csc_array:
        """The derivative of the residual. Divided by `mass`, it is the linearised operator."""
        mesh, place, reference = self.mesh, self.place, self.mesh.element
        local = speed * reference.weights[:, None] * reference.derivative
        local[-1, -1] -= speed
        blocks = local - (2 * self._diffusion / mesh.sizes[:, None])[..., None] * reference.stiffness
        slopes = self.scales.model.jacobian(self.state(vector))
        k, i = np.nonzero(slopes.any(axis=(2, 3)))
        inner = slice(None, None if self.kind == "periodic" else -1)
        parts = [
            (blocks, place[..., :, None], place[..., None, :]),
            (slopes[k, i] * self.sizes[i] / self.sizes[k] * mesh.local_weights, place[k], place[i]),
            (np.array(speed), place[:, inner, -1], np.roll(place[..., 0], -1, axis=-1)[:, inner]),
        ]
        values, rows, columns = np.hstack([np.reshape(np.broadcast_arrays(*part), (3, -1)) for part in parts])
        return scipy.sparse.csc_array((values, (rows.astype(int), columns.astype(int))), shape=(self.size, self.size))

    def phase(self, vector: Array) -> Array:
        """The row that measures how far a change to this wave shifts it."""
        row = self.advection(vector)
        row[self.place[0].max() + 1 :] = 0
        return row / (row @ (row / self.mass)) / self.scales.width

    def right_mode(self, vector: Array) -> Array:
        """An eigenvector [..., unknown] of the operator, as a field in the model's units."""
        return vector[..., self.place] * self.sizes

    def left_mode(self, vector: Array) -> Array:
        """The same for the adjoint."""
        return vector[..., self.place] / self.sizes


def roughness(mesh: Mesh, field: Array) -> Array:
    """For each element, the size of the last two Legendre terms of a field, against each variable's range."""
    tails = abs(field @ mesh.element.spectrum[-2:].T).max(axis=-1)
    ranges = np.ptp(field, axis=(1, 2)) + 1e-5 * abs(field).max(axis=(1, 2))
    return (tails / np.where(ranges > 0, ranges, 1)[:, None]).max(axis=0)


def carry(old: Mesh, field: Array, new: Mesh) -> Array:
    """A field on another mesh."""
    return old.interpolate_broken(field, new.inside())


def decompose(matrix: scipy.sparse.sparray) -> scipy.sparse.linalg.SuperLU:
    """The sparse LU factors."""
    try:
        return scipy.sparse.linalg.splu(scipy.sparse.csc_array(matrix))
    except RuntimeError:
        raise NotConverged("The discretised wave equation is singular here.") from None


class Bordered:
    """Solves [[A, columns], [rows]] x = b by block elimination, since dense rows would fill A's factors.

    A is nearly singular, by the wave's freedom to shift, so each solution is refined against the whole system.
    """

    def __init__(self, matrix: scipy.sparse.csc_array, columns: Array, rows: Array) -> None:
        self._matrix, self._columns, self._rows, self._size = matrix, columns, rows, matrix.shape[0]
        nudge = scipy.sparse.diags_array(1e-11 * abs(matrix.diagonal()))
        self._factors = decompose(matrix - nudge)
        self._solved = self._factors.solve(columns)
        self._corner = rows[:, self._size :] - rows[:, : self._size] @ self._solved

    def solve(self, b: Array) -> Array:
        """The solution."""
        n, x, left = self._size, np.zeros(len(b)), b
        for _ in range(3):
            head = self._factors.solve(left[:n])
            tail = np.linalg.solve(self._corner, left[n:] - self._rows[:, :n] @ head)
            x += np.append(head - self._solved @ tail, tail)
            left = b - np.append(self._matrix @ x[:n] + self._columns @ x[n:], self._rows @ x)
        return x


def newton(
    residual: Callable[[Array], Array],
    linearise: Callable[[Array], scipy.sparse.linalg.SuperLU | Bordered],
    start: Array,
    tolerance: float = 1e-9,
    most: int = 25,
) -> tuple[Array, int]:
    """A root and the number of iterations, with steps damped until the next would be shorter."""
    z = start
    with np.errstate(all="ignore"):  # a wild trial is recognised by its result
        value = residual(z)
        for iteration in range(1, most + 1):
            factors = linearise(z)
            step = factors.solve(value)
            size = abs(step).max()
            if size < tolerance:
                return z - step, iteration
            for damping in 0.5 ** np.arange(6):
                value = residual(z - damping * step)
                following = factors.solve(value)
                if abs(following).max() < (1 - damping / 4) * size:
                    break
            else:
                break
            z = z - damping * step
            if damping == 1 and abs(following).max() < tolerance:
                return z - following, iteration
    raise NotConverged("Newton's method did not converge on the wave.")
