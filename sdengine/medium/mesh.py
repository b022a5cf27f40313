"""Spectral-element meshes on Gauss-Lobatto nodes. Degree 1 gives linear elements with lumped mass."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..errors import InputError

MOST_NODES = 200_000  # a cell model's working memory on so many is about a gigabyte
_CENTRE = 1e-5  # the node at r = 0 has no weight. This share of its neighbour's changes nothing, and can be divided by.
_HAIR = 1e-13  # of an element: some hundreds of roundings
_ON_THE_EDGE = 1e-12  # relative: a node that is nearer to a radius is on it, but for rounding
_SPARE_POINTS = 1  # of Gauss's rule, beyond the degree: it is then exact for a cubic spline, from degree 2 on
_CHECK_THE_UNITS = "Check that every length, such as an electrode's size or a chain's spacing, is in the model's units."


class Element(NamedTuple):
    """The reference element [-1, 1]."""

    nodes: np.ndarray
    weights: np.ndarray
    derivative: np.ndarray  # nodal values -> nodal slopes
    spectrum: np.ndarray  # nodal values -> Legendre coefficients
    stiffness: np.ndarray  # ∫ φ_i' φ_j'


@functools.cache
def element(degree: int) -> Element:
    """The reference element of a degree."""
    top = legendre.Legendre.basis(degree)
    nodes = np.concatenate([[-1.0], top.deriv().roots().real, [1.0]])
    weights = 2 / (degree * (degree + 1) * top(nodes) ** 2)
    spectrum = np.linalg.inv(legendre.legvander(nodes, degree))
    derivative = legendre.legvander(nodes, degree - 1) @ legendre.legder(spectrum)
    return Element(nodes, weights, derivative, spectrum, derivative.T @ (weights[:, None] * derivative))


def check_size(nodes: float, remedy: str = _CHECK_THE_UNITS) -> None:
    """Refuse a mesh before its memory is taken."""
    if not nodes <= MOST_NODES:
        raise InputError(f"{nodes:.3g} nodes are over the limit of {MOST_NODES}. {remedy}")


def subdivide(edges: np.ndarray, parts: int | np.ndarray) -> np.ndarray:
    """The edges with each element cut into equal parts: one number for all, or one for each."""
    marks = np.concatenate([[0], np.cumsum(np.broadcast_to(parts, len(edges) - 1))])
    check_size(marks[-1])
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


class Mesh:
    """Elements between `edges`, with nodes `x` and quadrature `weights`. Neighbours share their end node.

    `local_weights` and `local_stiffness` define ∫ r^(n-1) dr for the adaptive solver and for `critical/`, where
    r = origin + x. `lengths` is the rule for ∫ dx.
    """

    #: Is there a medium between the nodes, in which a step in the kinetics can lie?
    is_continuous = True

    def __init__(self, edges: np.ndarray, degree: int, dimensions: int = 1, origin: float = 0.0) -> None:
        check_size((len(edges) - 1) * degree + 1)
        self.edges = edges
        self.degree = degree
        self.dimensions = dimensions
        self.origin = origin
        self.element = element(degree)
        self.sizes = np.diff(edges)
        #: [element, local node] -> node
        self.index = degree * np.arange(len(self.sizes))[:, None] + np.arange(degree + 1)
        self.local_weights = self.sizes[:, None] / 2 * self.element.weights
        self.local_stiffness = 2 / self.sizes[:, None, None] * self.element.stiffness
        self.weights = self.lengths = np.bincount(self.index.ravel(), self.local_weights.ravel())
        inner = edges[:-1, None] + self.sizes[:, None] * (self.element.nodes[:-1] + 1) / 2
        self.x = np.append(inner.ravel(), edges[-1])
        if dimensions > 1:
            area = (origin + self.x[self.index]) ** (dimensions - 1)
            slopes = self.element.derivative
            stiffness = np.einsum("qi,eq,qj->eij", slopes, area * self.element.weights, slopes)
            self.local_stiffness = 2 / self.sizes[:, None, None] * stiffness
            area[0, 0] = area[0, 0] or _CENTRE * area[0, 1]
            self.local_weights = self.local_weights * area
            self.weights = np.bincount(self.index.ravel(), self.local_weights.ravel())

    def inside(self) -> np.ndarray:
        """The nodes as [element, local node], with each end moved a hair inwards, off any jump there."""
        return self.x[self.index] - _HAIR * self.sizes[:, None] * self.element.nodes

    def share_within(self, radius: float) -> np.ndarray:
        """How much of each node's weight is at x < radius, which should be the edge of an element."""
        middles = self.edges[:-1] + self.sizes / 2
        return self.merge((middles < radius).astype(float)[:, None])

    def laplacian(self) -> np.ndarray:
        """d²/dx² with no flux at the ends, as a band: [i, degree + j - i] couples node i to node j."""
        width = 2 * self.degree + 1
        places = self.index[:, :, None] * (width - 1) + self.degree + self.index[:, None, :]
        band = np.bincount(places.ravel(), -self.local_stiffness.ravel(), len(self.x) * width)
        return band.reshape(-1, width) / self.weights[:, None]

    def merge(self, broken: np.ndarray) -> np.ndarray:
        """Values [..., element, local node] as values at the nodes, averaged where elements meet."""
        weighted = broken * self.local_weights
        total = np.zeros((*broken.shape[:-2], len(self.x)), dtype=broken.dtype)
        total[..., :-1] = weighted[..., :-1].reshape(*broken.shape[:-2], -1)
        total[..., self.degree :: self.degree] += weighted[..., -1]
        return total / self.weights

    def slopes(self, broken: np.ndarray) -> np.ndarray:
        """d/dx of values [..., element, local node]."""
        return broken @ self.element.derivative.T * (2 / self.sizes[:, None])

    def moments(self, function: Callable[[np.ndarray], np.ndarray], breaks: np.ndarray) -> np.ndarray:
        """[element, local node]: ∫ φ f dx, for a function that is smooth between the breaks, however many they are."""
        within = breaks[(self.edges[0] < breaks) & (breaks < self.edges[-1])]
        cuts = np.union1d(subdivide(self.edges, 2), within)
        places, weights = legendre.leggauss(self.degree + _SPARE_POINTS)
        halves = np.diff(cuts)[:, None] / 2
        x = cuts[:-1, None] + halves * (1 + places)
        loads = halves * weights * function(x.ravel()).reshape(x.shape)
        owner = np.searchsorted(self.edges, cuts[:-1], side="right") - 1
        local = 2 * (x - self.edges[owner, None]) / self.sizes[owner, None] - 1
        of_cuts = np.einsum("cq,cqk->ck", loads, legendre.legvander(local, self.degree))
        return np.add.reduceat(of_cuts, np.searchsorted(cuts, self.edges[:-1])) @ self.element.spectrum

    def project(self, function: Callable[[np.ndarray], np.ndarray], breaks: np.ndarray) -> np.ndarray:
        """Such a function at the nodes, from its best polynomial on each element."""
        values_of_terms = legendre.legvander(self.element.nodes, self.degree)
        terms = self.moments(function, breaks) @ values_of_terms * (2 * np.arange(self.degree + 1) + 1)
        return self.merge(terms @ values_of_terms.T / self.sizes[:, None])

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Nodal values [..., node] at other points. Beyond the mesh, the value at its end."""
        return self.interpolate_broken(values[..., self.index], points)

    def interpolate_broken(self, broken: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The same for values [..., element, local node]."""
        owner, basis = self.locate(points)
        return np.einsum("...j,...j->...", broken[..., owner, :], basis)

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The element of each point, and the values there of that element's basis functions."""
        owner = np.clip(np.searchsorted(self.edges, points) - 1, 0, len(self.sizes) - 1)
        local = np.clip(2 * (points - self.edges[owner]) / self.sizes[owner] - 1, -1, 1)
        return owner, legendre.legvander(local, self.degree) @ self.element.spectrum


class Chain(Mesh):
    """Nodes with nothing between them. Their equations are those of linear elements."""

    is_continuous = False

    def __init__(self, nodes: np.ndarray, origin: float = 0.0) -> None:
        super().__init__(nodes, 1, origin=origin)

    def share_within(self, radius: float) -> np.ndarray:
        """All or nothing. A node at the radius is outside it."""
        return (self.x < radius * (1 - _ON_THE_EDGE)).astype(float)
