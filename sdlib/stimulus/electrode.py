"""The shape of a stimulus in space, as users give it. Each constructor checks its arguments and makes a `Shape`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, finite, instance, positive
from ..medium.medium import Geometry
from .shapes import AT_THE_END, OutsidePotential, Region, Shape, Surface

_PLACES = np.append(0, np.geomspace(1.234e-7, 1.234e5, 49))  # where a potential is checked: any units, no round numbers
_EVEN = 1e-9  # of its largest value: a smaller difference between the two sides is rounding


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
        return cls(Surface(size), f"surface({size:g})")

    @classmethod
    def region(cls, radius: float) -> "Electrode":
        """The current is added to the voltage's rate wherever r < radius."""
        size = positive("The radius", radius)
        return cls(Region(size), f"region({size:g})")

    @classmethod
    def point(cls, distance: float, conductivity: float) -> "Electrode":
        """A point at a distance z from a fibre, in a bath of conductivity σ. A positive current is cathodic.

        It is `from_potential` with f = 1 / (4πσ √(x² + z²)). With the voltage in mV, lengths in cm and σ in S/cm,
        the strength is in mA.
        """
        z = positive("The distance", distance)
        sigma = positive("The conductivity", conductivity)
        return cls(OutsidePotential(_PointPotential(z, sigma)), f"point({z:g}, {sigma:g})")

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
        shape = OutsidePotential(f)
        _require_even_and_curved(shape)
        return cls(shape, "from_potential(...)")

    def __repr__(self) -> str:
        return f"Electrode.{self._text}"


@dataclass(frozen=True)
class _PointPotential:
    """A function of x that is equal to another with the same numbers."""

    distance: float
    conductivity: float

    def __call__(self, x: float) -> float:
        return 1 / (4 * math.pi * self.conductivity * math.hypot(x, self.distance))


def _require_even_and_curved(potential: OutsidePotential) -> None:
    right = potential.sample(_PLACES)
    left = potential.sample(-_PLACES)
    differences = abs(right - left)
    if differences.max() > _EVEN * abs(right).max():
        worst = differences.argmax()
        raise InputError(
            f"The potential must be even, but it is {right[worst]:.6g} at x = {_PLACES[worst]:.3g} and "
            f"{left[worst]:.6g} at minus that. "
            "If it is symmetric about another point, move that point to x = 0. Other potentials are not supported."
        )
    if not np.ptp(right):
        raise InputError("The potential is the same everywhere, and only its curvature stimulates: give it some.")


def shape_of(electrode: Electrode | None, geometry: Geometry) -> Shape:
    """The electrode= argument, checked against the medium's geometry. The default is the paper's."""
    if electrode is not None:
        instance("electrode", electrode, Electrode, "sd.Electrode.region(2)")
    shape = AT_THE_END if electrode is None else electrode._shape
    if objection := shape.objection(geometry, repr(electrode)):
        raise InputError(objection)
    return shape


def units_with(shape: Shape, units: Mapping[str, str]) -> Mapping[str, str]:
    """A model's unit of strength is that of a current across a surface, and does not hold for another electrode."""
    return {name: unit for name, unit in units.items() if name != "strength" or shape.is_boundary_current}
