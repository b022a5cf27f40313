"""The shape of a stimulus in space."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError, finite, instance, positive
from ..medium.medium import Geometry

Potential = Callable[[float], float]

_PLACES = np.append(0, np.geomspace(1.234e-7, 1.234e5, 49))  # where a potential is checked: any units, no round numbers
_EVEN = 1e-9  # of its largest value: a smaller difference between the two sides is rounding
_GONE = 1e-12  # of the same: a formula that overflows beyond this has only fallen to zero, as 1/cosh does


class Shape(NamedTuple):
    """An electrode as the solvers see it. With no region and no potential, the current crosses the surface."""

    surface: float = 0.0  # the radius at which the medium begins
    region: float = 0.0
    potential: Potential | None = None


AT_THE_END = Shape()


@dataclass(frozen=True, repr=False)
class Electrode:
    """Where the current enters. Make one with `surface`, `region`, `point` or `from_potential`.

    >>> import sdlib as sd
    >>> ball = sd.models.zfk(0.15).with_geometry(dimensions=3)
    >>> round(sd.threshold(ball, 3, electrode=sd.Electrode.region(6)).strength, 3)
    0.153
    """

    _shape: Shape
    _text: str = field(compare=False)

    @classmethod
    def surface(cls, radius: float = 0) -> "Electrode":
        """The medium is r > radius, and -D u_r is the current at its edge. The default, and the paper's, has no radius.

        In two or three dimensions the current is per unit of the surface, which must have a radius. On a chain of
        spacing s it has none, and 2/s times the current is added to the first node's rate.
        """
        if (size := finite("The radius", radius)) < 0:
            raise InputError(f"The radius must be positive or zero, not {radius!r}.")
        return cls(Shape(surface=size), f"surface({size:g})")

    @classmethod
    def region(cls, radius: float) -> "Electrode":
        """The current is added to the voltage's rate wherever r < radius."""
        size = positive("The radius", radius)
        return cls(Shape(region=size), f"region({size:g})")

    @classmethod
    def point(cls, distance: float, conductivity: float) -> "Electrode":
        """A point at a distance z from a fibre, in a bath of conductivity σ. A positive current is cathodic.

        It is `from_potential` with f = 1 / (4πσ √(x² + z²)). With the voltage in mV, lengths in cm and σ in S/cm,
        the strength is in mA.
        """
        z, sigma = positive("The distance", distance), positive("The conductivity", conductivity)
        return cls(Shape(potential=_PointPotential(z, sigma)), f"point({z:g}, {sigma:g})")

    @classmethod
    def from_potential(cls, f: Callable[[float], float]) -> "Electrode":
        """Outside an endless fibre the potential is V_e = -I f(x), and D ∂²V_e/∂x² is added to the voltage's rate.

        `f` is called with one number at a time. It must be even and finite, and its curvature must die away. For a
        process pool it must also be a function that can be pickled.

        Its curvature should be smooth, and concentrated near x = 0. A contact far from there can be missed without
        a warning, and a kink can lead to a false `NoThreshold` or a very long search.
        """
        if not callable(f):
            raise InputError(f"from_potential needs a function of one number, not {f!r}.")
        right, left = sample(f, _PLACES), sample(f, -_PLACES)
        if (worst := abs(right - left)).max() > _EVEN * abs(right).max():
            x, there, here = (values[worst.argmax()] for values in (_PLACES, left, right))
            raise InputError(
                f"The potential must be even, but it is {here:.6g} at x = {x:.3g} and {there:.6g} at minus that. "
                "If it is symmetric about another point, move that point to x = 0. Other potentials are not supported."
            )
        if not np.ptp(right):
            raise InputError("The potential is the same everywhere, and only its curvature stimulates: give it some.")
        return cls(Shape(potential=f), "from_potential(...)")

    def __repr__(self) -> str:
        return f"Electrode.{self._text}"


@dataclass(frozen=True)
class _PointPotential:
    """A function of x that is equal to another with the same numbers."""

    distance: float
    conductivity: float

    def __call__(self, x: float) -> float:
        return 1 / (4 * math.pi * self.conductivity * math.hypot(x, self.distance))


def sample(potential: Potential, places: np.ndarray) -> np.ndarray:
    """A potential at places that run outwards, checked."""
    values: list[float] = []
    with np.errstate(all="ignore"):
        for x in places.tolist():
            try:
                value = potential(x)
            except ArithmeticError:
                value = 0.0 if values and abs(values[-1]) <= _GONE * max(map(abs, values)) else math.inf
            is_plain = isinstance(value, float) and math.isfinite(value)  # the full check takes ten times as long
            values.append(value if is_plain else finite(f"The potential at x = {x:.3g}", value))
    return np.array(values)


def shape_of(electrode: Electrode | None, geometry: Geometry) -> Shape:
    """The electrode= argument, checked against the medium's geometry. The default is the paper's."""
    if electrode is not None:
        instance("electrode", electrode, Electrode, "sd.Electrode.region(2)")
    shape = AT_THE_END if electrode is None else electrode._shape
    if geometry.dimensions > 1 and shape.potential:
        raise InputError(f"{electrode!r} is for a fibre, not a medium {geometry}: use Electrode.surface or region.")
    if geometry.dimensions > 1 and shape == AT_THE_END:
        raise InputError(
            f"A surface of no radius means nothing {geometry}: give electrode=sd.Electrode.surface(radius), "
            "or sd.Electrode.region(radius)."
        )
    if geometry.spacing and shape.surface:
        raise InputError("On a chain the current enters the first node: give the surface no radius, or use a region.")
    return shape


def units_with(shape: Shape, units: Mapping[str, str]) -> Mapping[str, str]:
    """A model's unit of strength is that of a current across a surface, and does not hold for another electrode."""
    return {name: unit for name, unit in units.items() if name != "strength" or not (shape.region or shape.potential)}
