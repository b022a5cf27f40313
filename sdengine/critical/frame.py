"""The equation D u'' + c u' + f(u) = 0 of a wave in its own frame, on spectral elements.

Variables that diffuse are continuous. The others may jump between elements and take the value ahead,
from where the medium arrives (upwind discontinuous Galerkin). The transposed matrix is then a consistent
discretisation of the adjoint operator, so one factorisation gives right and left modes.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
import scipy

from ..medium.mesh import Mesh
from ..solver.scales import Scales

Kind = Literal["standing", "travelling", "periodic"]
DEGREE = 8  # of the elements: ten digits from a few dozen of them, with blocks that are still small
_LEAST_RANGE = 1e-5  # of a variable's size. If it varies less, its roughness is rounding.


class Frame:
    """A field is [variable, element, local node]. A vector holds each unknown once, scaled to order 1."""

    def __init__(self, scales: Scales, mesh: Mesh, kind: Kind) -> None:
        self.scales = scales
        self.medium = scales.medium
        self.mesh = mesh
        self.kind = kind
        self.sizes = np.where(np.isfinite(scales.sizes), scales.sizes, 1)[:, None, None]
        self._rest = self.medium.rest[:, None, None]
        self._diffusion = self.medium.padded_diffusion[:, None, None]

        count = len(self.medium.variables)
        diffusing = len(self.medium.diffusion)
        joined = mesh.index % (len(mesh.x) - 1) if kind == "periodic" else mesh.index
        broken = np.arange(mesh.index.size).reshape(mesh.index.shape)
        spaces = [joined if k < diffusing or kind == "standing" else broken for k in range(count)]
        starts = np.cumsum([0] + [space.max() + 1 for space in spaces])
        #: field -> place in a vector
        self.place = np.array(spaces) + starts[:-1, None, None]
        self.size = int(starts[-1])
        self.mass = self.assemble(np.broadcast_to(mesh.local_weights, self.place.shape))

    def assemble(self, field: np.ndarray) -> np.ndarray:
        """Add up the elements' contributions to each unknown."""
        return np.bincount(self.place.ravel(), field.ravel(), self.size)

    def vector(self, state: np.ndarray) -> np.ndarray:
        """A state field as a vector."""
        return self.assemble((state - self._rest) / self.sizes * self.mesh.local_weights) / self.mass

    def state(self, vector: np.ndarray) -> np.ndarray:
        """A vector as a state field."""
        return self._rest + self.sizes * vector[self.place]

    def advection(self, vector: np.ndarray) -> np.ndarray:
        """The weak form of u'. Ahead of a mesh that is not periodic, the medium is at rest."""
        u = vector[self.place]
        weak = self.mesh.slopes(u) * self.mesh.local_weights
        ahead = np.roll(u[..., 0], -1, axis=-1)
        if self.kind != "periodic":
            ahead[:, -1] = 0
        weak[..., -1] += ahead - u[..., -1]
        return self.assemble(weak)

    def residual(self, vector: np.ndarray, speed: float, current: float = 0.0) -> np.ndarray:
        """The weak form of D u'' + c u' + f(u), with a uniform current into the voltage."""
        rates = self.medium.rates(self.state(vector))
        rates[0] += current
        bent = (vector[self.place][..., None, :] @ self.mesh.local_stiffness)[..., 0, :]
        weak = rates / self.sizes * self.mesh.local_weights - self._diffusion * bent
        return self.assemble(weak) + speed * self.advection(vector)

    def matrix(self, vector: np.ndarray, speed: float) -> scipy.sparse.csc_array:
        """The derivative of the residual. Divided by `mass`, it is the linearised operator."""
        mesh = self.mesh
        place = self.place

        # Each part is (values, rows, columns), which broadcast together.
        local = speed * mesh.element.weights[:, None] * mesh.element.derivative
        local[-1, -1] -= speed
        blocks = local - self._diffusion[..., None] * mesh.local_stiffness
        transport = (blocks, place[..., :, None], place[..., None, :])

        slopes = self.medium.jacobian(self.state(vector))
        k, i = np.nonzero(slopes.any(axis=(2, 3)))
        reaction = (slopes[k, i] * self.sizes[i] / self.sizes[k] * mesh.local_weights, place[k], place[i])

        has_next = slice(None, None if self.kind == "periodic" else -1)
        ahead = np.roll(place[..., 0], -1, axis=-1)
        inflow = (np.array(speed), place[:, has_next, -1], ahead[:, has_next])

        parts = [np.reshape(np.broadcast_arrays(*part), (3, -1)) for part in (transport, reaction, inflow)]
        values, rows, columns = np.hstack(parts)
        return scipy.sparse.csc_array((values, (rows.astype(int), columns.astype(int))), shape=(self.size, self.size))

    def phase(self, vector: np.ndarray) -> np.ndarray:
        """The row that measures how far a change to this wave shifts it."""
        row = self.advection(vector)
        row[self.place[0].max() + 1 :] = 0
        return row / (row @ (row / self.mass)) / self.scales.width

    def right_mode(self, vector: np.ndarray) -> np.ndarray:
        """An eigenvector [..., unknown] of the operator, as a field in the model's units."""
        return vector[..., self.place] * self.sizes

    def left_mode(self, vector: np.ndarray) -> np.ndarray:
        """The same for the adjoint."""
        return vector[..., self.place] / self.sizes


def roughness(mesh: Mesh, field: np.ndarray) -> np.ndarray:
    """For each element, the size of the last two Legendre terms of a field, against each variable's range."""
    tails = abs(field @ mesh.element.spectrum[-2:].T).max(axis=-1)
    ranges = np.ptp(field, axis=(1, 2)) + _LEAST_RANGE * abs(field).max(axis=(1, 2))
    return (tails / np.where(ranges > 0, ranges, 1)[:, None]).max(axis=0)


def carry(old: Mesh, field: np.ndarray, new: Mesh) -> np.ndarray:
    """A field on another mesh."""
    return old.interpolate_broken(field, new.inside())
