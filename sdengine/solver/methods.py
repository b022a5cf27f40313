"""The choices for method=: the adaptive default, and the paper's two schemes."""

from dataclasses import dataclass

from ..errors import InputError, choice, finite, positive
from ..medium.medium import CABLE, Geometry
from ..stimulus.shapes import AT_THE_END, Shape, is_papers
from .scales import Scales

_LEAST_RTOL, _MOST_RTOL = 1e-14, 0.1  # rounding, and an error so large that its estimate means nothing
_MOST_MARGIN = 100  # of reach and patience. Doubling changes no threshold as a rule, so more is a slip.


def _check_positive(method: object, *names: str) -> None:
    for name in names:
        if getattr(method, name) is not None:
            object.__setattr__(method, name, positive(name, getattr(method, name)))


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default method: graded spectral elements (linear ones for a model with a step) and RODAS.

    It takes its mesh, cable and stopping time from the model, and refines until its estimated error is under `rtol`.

    It averages a steep sigmoid over each element, as it does a step. That is any rise which is steeper than a logistic
    function a hundredth of a full response wide, such as `tanh((u - 0.4)/0.004)`. There may be eight. In a model of
    five variables or fewer the level may move linearly with the others, as in `H(u - a - v)`, and a jump at any other
    level is refused. A sigmoid that is far from logistic, such as a ramp, may miss the default `rtol`, with a warning.
    Any other switch is evaluated at the nodes, as is a slight step in a larger cell unless `rtol` is under its default.

    If errors take a variable a little beyond its domain, as they take u below 0 in `u^2.5`, it is held at the limit,
    which must be 0 or its value in `rest=`. Elsewhere, for other methods and for the theories, write `max(u, 0)^2.5`.
    """

    #: The cable is at least so many times its usual length.
    reach: float = 1.0
    #: Multiplies the time allowed, and how long the evidence for an outcome must last.
    patience: float = 1.0
    #: Halve the bracket, as the paper does, rather than predict the threshold from how long runs linger.
    bisection: bool = False

    def __post_init__(self) -> None:
        _check_positive(self, "reach", "patience")
        if not (1 <= self.reach <= _MOST_MARGIN and 1 <= self.patience <= _MOST_MARGIN):
            raise InputError(f"reach and patience must lie between 1, which is enough as a rule, and {_MOST_MARGIN}.")


@dataclass(frozen=True, kw_only=True)
class FixedGrid:
    """What the paper's two schemes share."""

    #: The grid step. Default: a fiftieth of a front's width.
    dx: float | None = None
    #: The time step. Default: the paper's 4 dx² / 9D, or less if stability demands it.
    dt: float | None = None
    #: The length of the cable. Default: it grows as the disturbance spreads. A short one has a threshold of its own,
    #: and with several variables it has ignited when a front fires its far end.
    length: float | None = None
    #: The width of the bracket at which bisection stops, in units of strength. Default: from `rtol`.
    tolerance: float | None = None
    #: Multiplies the time allowed, and how long the evidence for an outcome must last. A value under 1 counts as 1.
    patience: float = 1.0

    def __post_init__(self) -> None:
        _check_positive(self, "dx", "dt", "length", "tolerance", "patience")


def patience_of(method: FixedGrid) -> float:
    """It is never under 1, since less evidence than the survey asks for can give a wrong verdict."""
    return max(method.patience, 1.0)


@dataclass(frozen=True, kw_only=True)
class Explicit(FixedGrid):
    """The paper's scheme for smooth models: central differences, forward Euler and plain bisection.

    Its error is O(dx²) + O(dt), but only O(dx) for a model with a step.
    """


@dataclass(frozen=True, kw_only=True)
class Galerkin(FixedGrid):
    """The paper's scheme for models with steps: linear elements, the θ-scheme and plain bisection.

    Steps are integrated exactly within each element. Diffusion and each variable's linear decay at rest
    are implicit and the rest is explicit, so its error is O(dx²) + O(dt).
    """

    #: The weight of the new time level: 0 is explicit, ½ Crank–Nicolson, 1 implicit.
    theta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= finite("theta", self.theta) <= 1:
            raise InputError(f"theta must lie between 0 and 1, not {self.theta}.")


Method = Adaptive | Explicit | Galerkin
ADAPTIVE = Adaptive()
_BY_NAME: dict[str, Method] = {"adaptive": ADAPTIVE, "explicit": Explicit(), "galerkin": Galerkin()}


def as_method(method: Method | str | None, shape: Shape = AT_THE_END, geometry: Geometry = CABLE) -> Method:
    """The method= argument, checked against the electrode and the geometry."""
    if not isinstance(method, Method):
        method = _BY_NAME[choice("method", "adaptive" if method is None else method, _BY_NAME)]
    if isinstance(method, FixedGrid) and not is_papers(shape, geometry):
        raise InputError(
            "The paper's fixed grids are for a plain cable that is stimulated at its end. For another electrode or "
            "geometry, leave method= out."
        )
    return method


def as_rtol(rtol: float | None, scales: Scales) -> float:
    """The rtol= argument, checked, or the model's default."""
    if rtol is None:
        return scales.default_rtol
    if not _LEAST_RTOL <= positive("rtol", rtol) <= _MOST_RTOL:
        raise InputError(f"rtol must lie between {_LEAST_RTOL} and {_MOST_RTOL}, not {rtol:g}.")
    return float(rtol)
