"""The choices for method=: the adaptive default, and the paper's two schemes."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..ground.errors import InputError, choice, finite, positive
from .adaptive import AdaptiveCable, Resolution
from .judge import Evidence
from .scales import Medium
from .stimulus import Stimulus
from .uniform import UniformCable


def _check_positive(method: object, *names: str) -> None:
    for name in names:
        if getattr(method, name) is not None:
            object.__setattr__(method, name, positive(name, getattr(method, name)))


def _patient(evidence: Evidence, patience: float) -> Evidence:
    return evidence._replace(hold=evidence.hold * patience, lap=evidence.lap * patience)


@dataclass(frozen=True, kw_only=True)
class Adaptive:
    """The default method: graded spectral elements (linear ones for a model with a step) and RODAS.

    It takes its mesh, cable and stopping time from the model, and refines until `rtol` is met.
    """

    #: Multiplies the length of the cable.
    reach: float = 1.0
    #: Multiplies the time allowed, and how long the evidence for an outcome must last.
    patience: float = 1.0
    #: Halve the bracket, as the paper does, rather than predict the threshold from how long runs linger.
    bisection: bool = False

    def __post_init__(self) -> None:
        _check_positive(self, "reach", "patience")
        if not (1 <= self.reach <= 100 and 1 <= self.patience <= 100):
            raise InputError("reach and patience must lie between 1, which is enough as a rule, and 100.")

    def _cable(self, medium: Medium, stimulus: Stimulus, fineness: Resolution, halvings: int) -> AdaptiveCable:
        evidence = _patient(medium.evidence, self.patience)
        return AdaptiveCable(medium.scales, evidence, stimulus, fineness, halvings, self.reach, self.patience)


def halvings(medium: Medium, stimulus: Stimulus, strength: float) -> int:
    """How often elements must halve to resolve the layer that a short or strong pulse makes."""
    scales = medium.scales
    diffusion, flux = scales.diffusion[0], abs(strength) * stimulus.peak
    layer = math.sqrt(diffusion * stimulus.brief)
    if flux * layer > diffusion * scales.height:
        # Above the excited state the kinetics soak up the current, and thin the layer further.
        layers = layer * 0.5 ** np.arange(30)
        states = np.repeat(scales.rest[:, None], len(layers), axis=1)
        states[0] += flux * layers / diffusion
        layer = layers[np.argmax(~(abs(scales.model.rates(states)[0]) * layers > flux))]
    return min(40, max(0, math.ceil(math.log2(scales.element / layer / 1.5))))


@dataclass(frozen=True, kw_only=True)
class FixedGrid:
    """What the paper's two schemes share."""

    #: The grid step. Default: a fiftieth of a front's width.
    dx: float | None = None
    #: The time step. Default: the paper's 4 dx² / 9D, or less if stability demands it.
    dt: float | None = None
    #: The length of the cable. Default: it grows as the disturbance spreads.
    length: float | None = None
    #: The width of the bracket at which bisection stops, in units of strength. Default: from `rtol`.
    tolerance: float | None = None
    #: Multiplies the time allowed, and how long the evidence for an outcome must last.
    patience: float = 1.0

    def __post_init__(self) -> None:
        _check_positive(self, "dx", "dt", "length", "tolerance", "patience")

    def _theta(self) -> float | None:
        return None

    def _steps(self, medium: Medium) -> tuple[float, float, float]:
        """dx, dt, and the longest dt that is stable."""
        scales, theta = medium.scales, self._theta()
        dx, diffusion = self.dx or min(scales.width, scales.element) / 50, scales.diffusion.max()
        # The fastest mode decays at 4D/dx², or at 12D/dx² with the consistent mass matrix.
        fastest = 4 if theta is None else 12 * max(0, 1 - 2 * theta)
        limit = 2 / (fastest * diffusion / dx**2 + scales.stiffness)
        return dx, self.dt or min(4 * dx**2 / (9 * diffusion), 0.95 * limit), limit

    def _stable_steps(self, medium: Medium) -> tuple[float, float]:
        dx, dt, limit = self._steps(medium)
        if dt > limit:
            raise InputError(
                f"dt = {dt:g} is unstable for this scheme with dx = {dx:g}: the limit is {limit:.4g}. "
                f"Use dt = {0.9 * limit:.2g}, or leave dt out."
            )
        return dx, dt

    def _cable(self, medium: Medium, stimulus: Stimulus) -> UniformCable:
        (dx, dt), evidence = self._stable_steps(medium), _patient(medium.evidence, self.patience)
        return UniformCable(medium.scales, evidence, stimulus, dx, dt, self._theta(), self.length, self.patience)

    def _coarser(self, medium: Medium) -> "FixedGrid":
        """The method with four times the error."""
        dx, dt, _ = self._steps(medium)
        coarse = dataclasses.replace(self, dx=2 * dx, dt=4 * dt)
        return dataclasses.replace(coarse, dt=min(4 * dt, coarse._steps(medium)[2]))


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

    def _theta(self) -> float:
        return float(self.theta)


Method = Adaptive | Explicit | Galerkin
_BY_NAME: dict[str, Method] = {"adaptive": Adaptive(), "explicit": Explicit(), "galerkin": Galerkin()}


def as_method(method: Method | str | None) -> Method:
    """The method= argument, checked."""
    if isinstance(method, Method):
        return method
    return _BY_NAME[choice("method", "adaptive" if method is None else method, _BY_NAME)]


def as_rtol(rtol: float | None, medium: Medium) -> float:
    """The rtol= argument, checked, or the model's default."""
    if rtol is None:
        return 5e-4 if medium.stepped else 1e-4
    if not 1e-14 <= positive("rtol", rtol) <= 0.1:
        raise InputError(f"rtol must lie between 1e-14 and 0.1, not {rtol:g}.")
    return float(rtol)
