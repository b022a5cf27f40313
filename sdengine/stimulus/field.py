"""A potential outside a fibre, as a shape: where it acts, its source, and its elements.

If it is not even, its mesh runs both ways from the middle of where a passive fibre feels it. Samples are projected on
the elements, so that their noise is averaged alike on every mesh.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..medium.medium import Geometry, Medium
from ..medium.mesh import Mesh
from .grading import Grading
from .passive import FELT, WIDEST, Passive
from .potential import Potential, Probe
from .shapes import Footprint, Shape

_GROWTH = 2.0  # of each element beyond the front: the ripples of a longer one could fire the fibre
_BEYOND_THE_WIDEST = 1.05  # how far a function is searched, so that a field which is too wide is seen to be
_FAINT = 0.01  # of the strongest response of either sign: a peak that is lower is noise, or fires at no sane strength
_EVEN = 1e-8  # of the response: a smaller difference between the two sides moves no threshold
_FEWEST_GAPS = 3  # between nodes, that samples must span: with fewer, their unit is probably the metre
_ROUNDING = 1e-13  # of the potential: what some hundreds of roundings leave


@dataclass(frozen=True)
class OutsidePotential(Shape):
    """Outside a fibre the potential is V_e = -I f(x), and D ∂²V_e/∂x² is added to the voltage's rate.

    Users give only f. The other fields are settled by `footprints`.
    """

    f: Potential
    is_two_sided: bool = False
    centre: float = 0.0
    #: Outside this stretch f goes on straight, with the slope that it has over the last `step` inside.
    window: tuple[float, float] = (-math.inf, math.inf)
    step: float = 0.0

    pushes_both_ways = True

    @property
    def origin(self) -> float:
        return self.centre

    def objection(self, geometry: Geometry, name: str) -> str:
        if geometry.dimensions > 1:
            return f"{name} is for a fibre, not a medium {geometry}: use Electrode.surface or region."
        knots = self.f.knots
        if len(knots) and np.ptp(knots) < _FEWEST_GAPS * geometry.spacing:
            return (
                f"The potential's samples span only {np.ptp(knots):.3g}, and the nodes are {geometry.spacing:.3g} "
                "apart. Give x in the model's unit of length, and let the samples reach over many nodes."
            )
        return ""

    def doubted(self) -> list[Shape]:
        return [OutsidePotential(f) for f in self.f.doubted()]

    def source(self, mesh: Mesh, medium: Medium) -> np.ndarray:
        source = _activating(mesh, medium, self._on(mesh))
        if self.is_two_sided:
            source[0] = 0
        return source

    def elements(self, grading: Grading) -> np.ndarray:
        edges = replace(grading, growth=_GROWTH).outside(0)
        if self.is_two_sided:
            edges = np.append(-edges[:0:-1], edges)
        return grading.split_to_follow(edges, self._on)

    def _on(self, mesh: Mesh) -> np.ndarray:
        """f at the nodes. Noise in samples is averaged over each element, or no two meshes would agree."""
        knots = self.f.knots
        if len(knots) and mesh.is_continuous:
            return mesh.project(self._at, knots - self.centre)
        return self._at(mesh.x)

    def _at(self, places: np.ndarray) -> np.ndarray:
        x = self.centre + places
        within = np.clip(x, *self.window)
        values = self.f(within)
        for end, is_beyond, inwards in zip(self.window, (x < within, x > within), (self.step, -self.step), strict=True):
            if is_beyond.any():
                pair = np.sort([end, end + inwards])
                values[is_beyond] += np.diff(self.f(pair)) / self.step * (x[is_beyond] - end)
        return values

    def footprints(self, passive: Passive, apart: float = math.inf) -> list[Footprint]:
        """Each lies at the middle of its own mesh. One that is even about x = 0 needs only half of that."""
        geometry = passive.medium.geometry
        probe = Probe(geometry.spacing or passive.element, _BEYOND_THE_WIDEST * WIDEST * passive.element)
        mesh = geometry.sparse_mesh(self.f.places(probe), 0)
        x = mesh.x
        values = self.f.probed(x, probe)
        source = _activating(mesh, passive.medium, values)
        source[0] = 0
        voltage = passive.response(mesh, source)
        voltage[abs(voltage) < _ROUNDING * abs(values).max()] = 0
        if not voltage.any():
            raise InputError(self._why_nothing(probe))
        spread = passive.spread(mesh, voltage)
        felt = _felt(voltage, spread)
        if not self.f.is_located and abs(x[felt]).max() > WIDEST * passive.element:
            raise InputError(
                f"The potential is felt beyond |x| = {WIDEST * passive.element:.3g}, which is too many widths of a "
                "front to follow. Check its units, and that its curvature dies away."
            )
        allowed = _EVEN * abs(voltage).max() + _ROUNDING * abs(values)
        is_even = bool(np.all(abs(values - values[::-1]) <= allowed))

        footprints = []
        for window in _windows(x, felt, apart):
            if is_even and window[1] < 0:  # its mirror image will do
                continue
            inside = (window[0] <= x) & (x <= window[1])
            first, last = x[inside][_felt(voltage[inside], spread[inside])[[0, -1]]]
            is_two_sided = not (is_even and window[0] < 0)
            centre = geometry.nearest((first + last) / 2) if is_two_sided else 0.0
            ends = geometry.nearest(window[0]), geometry.nearest(window[1])
            shape = OutsidePotential(self.f, is_two_sided, centre, ends, probe.step)
            extent = max(last - centre, centre - first)
            push = max(spread[inside].min(), spread[inside].max(), key=abs)
            footprints.append(Footprint(shape, float(abs(voltage[inside]).max()), float(extent), float(push)))
        return footprints

    def _why_nothing(self, probe: Probe) -> str:
        where = "" if self.f.is_located else f" within |x| < {probe.limit:.3g}"
        return (
            f"The potential has no curvature along the fibre{where}, and only its curvature stimulates. "
            "Check its units, and that its contacts do not cancel."
        )


def _activating(mesh: Mesh, medium: Medium, potential: np.ndarray) -> np.ndarray:
    """-D f'', with nothing at the last node, since the fibre has no end to feel it at."""
    local_loads = mesh.local_stiffness @ (potential[mesh.index] - potential[mesh.index[:, :1]])[..., None]
    loads = np.bincount(mesh.index.ravel(), local_loads.ravel())
    return medium.diffusion[0] * (loads / mesh.weights)[:-1]


def _felt(voltage: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The indices where the voltage is large, and of any lesser peak that may be the first to fire."""
    is_felt = abs(voltage) >= FELT * abs(voltage).max()
    for signed in (spread, -spread):
        is_peak = (signed[1:-1] >= signed[:-2]) & (signed[1:-1] >= signed[2:])
        is_felt[1:-1] |= is_peak & (signed[1:-1] >= max(FELT * signed.max(), _FAINT * abs(spread).max()))
    return np.flatnonzero(is_felt)


def _windows(x: np.ndarray, felt: np.ndarray, apart: float) -> list[tuple[float, float]]:
    """The fibre, cut in the middle of each long stretch where nothing is felt."""
    gaps = np.flatnonzero((np.diff(felt) > 1) & (np.diff(x[felt]) > apart))
    cuts = (x[felt[gaps]] + x[felt[gaps + 1]]) / 2
    return list(itertools.pairwise([-math.inf, *cuts.tolist(), math.inf]))
