"""What a survey finds, and the parts that its two routes share."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import Error, InputError, NotConverged, NoThreshold
from ..ignition import Criteria
from ..medium.medium import Medium
from ..solver.methods import Adaptive, Method
from ..solver.scales import Scales
from ..stimulus.stimulus import Stimulus

REMEMBERED = 128  # models: enough for a chapter's sweep, and some kilobytes each
_LEAST_KICK = 1e-6  # of the rest voltage, since kicks must suit any units
_RANGE = 1e14  # of the kicks, which end at 1e8 times the rest voltage
_LEAST_KICK_FROM_ZERO = 1e-12  # with no rest voltage to go by, they go from pico
_RANGE_FROM_ZERO = 1e22  # to ten giga
_NEARLY_ZERO = 1e-6  # a smaller rest voltage tells nothing of the units
_MODEST = 2  # times the rest voltage, or 1 if that is 0: a cell that fires at all has done so by then


@dataclass(frozen=True, eq=False)
class Survey:
    """The measured properties of a medium."""

    scales: Scales
    criteria: Criteria
    obstacle: str = ""  # why there is no wave, if there is none
    is_excitable: bool = True  # if not, the scales are placeholders
    #: What the obstacle amounts to: evidence that there is no wave, doubt (NotConverged), or a fault in the model.
    failure: type[Error] = NoThreshold
    downwards: "Survey | None" = None  # of a second front, to an excited state below rest

    @property
    def medium(self) -> Medium:
        """What was surveyed."""
        return self.scales.medium

    @property
    def is_bistable(self) -> bool:
        """Has it one variable and a front? Its criteria are then proofs."""
        return self.criteria.subsolution.shape[1] > 1

    def rescaled(self, **scales: Any) -> "Survey":
        """With some of its scales changed."""
        return replace(self, scales=replace(self.scales, **scales))

    def stretched_to(self, chain: Medium) -> "Survey":
        """For a chain, from the survey of the same with a spacing of 1."""
        gap = chain.geometry.spacing
        scales = self.scales
        scales = replace(
            scales, medium=chain, element=gap * scales.element, coarsening_length=gap * scales.coarsening_length
        )
        criteria = self.criteria
        criteria = criteria._replace(lap=gap * criteria.lap, speed=gap * criteria.speed, creep=gap * criteria.creep)
        return replace(self, scales=scales, criteria=criteria)

    def resolving(self) -> "Survey":
        """With no averages, and elements that follow any steep sigmoid that bends a front."""
        averaged = self.scales.averaged
        return replace(self, scales=self.scales.resolving(averaged.narrowest_in_voltage)) if averaged else self

    def suited_to(self, method: Method, rtol: float) -> "Survey":
        """A steep sigmoid is averaged, unless the method cannot, or only spectral elements can reach `rtol`."""
        if not isinstance(method, Adaptive):
            return self.resolving()
        averaged = self.scales.averaged
        if averaged and self.scales.must_resolve(averaged.narrowest, rtol):
            return replace(self, scales=self.scales.resolving(averaged.narrowest))
        return self

    def facing(self, stimulus: Stimulus) -> list["Survey"]:
        """The survey of each wave that a stimulus might ignite. With one variable, it must push that way."""
        both = [self] if self.downwards is None else [self, self.downwards]
        return [one for one in both if not one.is_bistable or one.scales.excites_until(stimulus)]

    def require_wave(self, error: type[Error] = NoThreshold) -> None:
        """If no wave was found, raise why. `error` is for a medium that was seen to have none."""
        if not self.obstacle:
            return
        if self.failure is NoThreshold:
            raise error(f"{self.medium.label} cannot carry a wave: {self.obstacle}.")
        opening = "It is not known whether {} can carry a wave" if self.failure is NotConverged else "{} is refused"
        raise self.failure(f"{opening.format(self.medium.label)}: {self.obstacle}.")


def inexcitable(blank: Scales, reason: str, failure: type[Error] = NoThreshold) -> Survey:
    """The survey of a medium whose cells were not made to fire."""
    medium = blank.medium
    rest = blank.base[0]
    if failure is not InputError and medium.starts_at_rest:
        reason += f" (it rests at {medium.variables[0]} = {rest:.4g}; for another state, give rest=)"
    criteria = Criteria(rest, is_moving=not medium.starts_at_rest)
    return Survey(blank, criteria, reason, is_excitable=False, failure=failure)


def is_modest(kick: float, rest: float) -> bool:
    """Should the kinetics hold this far from rest? Further out, an overflow only ends the search for a response."""
    return kick < _MODEST * (abs(rest) if abs(rest) > _NEARLY_ZERO else 1)


def kicks(rest: float, ratio: float) -> np.ndarray:
    """Rises in voltage to try, each `ratio` times the one before."""
    least = max(_LEAST_KICK * abs(rest), _LEAST_KICK_FROM_ZERO)
    most = _RANGE if abs(rest) > _NEARLY_ZERO else _RANGE_FROM_ZERO
    return least * ratio ** np.arange(np.log(most) / np.log(ratio))


def not_a_number(medium: Medium, voltage: float) -> InputError:
    """The error for kinetics that are undefined at a voltage."""
    return InputError(
        f"The kinetics give NaN at {medium.variables[0]} = {voltage:.6g}, which a stimulus must pass. "
        "Make every rate defined there: look for a root or logarithm of a negative number, or exp of over 620."
    )
