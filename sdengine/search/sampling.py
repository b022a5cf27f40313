"""The error of a field that is known only from samples, as a part of the threshold's error."""

import math
from collections.abc import Callable

from ..errors import InputError, NotConverged, NoThreshold
from ..stimulus.potential import EXAGGERATION
from ..stimulus.stimulus import Stimulus
from .problem import Threshold

_MOST_CHANGE = 0.35  # in ln I, or about 10 % before it is exaggerated. Beyond it the samples do not show the field.
_REMEDY = "Compute the field more finely near the contacts, with less noise, or further out on both sides."


def with_sampling_error(
    result: Threshold, stimulus: Stimulus, search: Callable[[Stimulus], tuple[Threshold, str]]
) -> tuple[Threshold, str]:
    """The threshold with bounds that allow for its electrode's samples, and a remark if that widens them."""
    change = 0.0
    for other in stimulus.doubted():
        try:
            change = max(change, abs(math.log(search(other)[0].strength / result.strength)))
        except (NoThreshold, NotConverged):
            change = math.inf
        if change > _MOST_CHANGE:
            raise InputError(
                "The potential's samples are too coarse, noisy or few for this fibre: the threshold depends too much "
                f"on which of them are used. {_REMEDY}"
            )
    if change / EXAGGERATION <= result.upper / result.lower - 1:  # fewer samples would have met rtol too
        return result, ""
    factor = math.exp(change)
    widened = Threshold(result.strength, result.lower / factor, result.upper * factor)
    return widened, f"The potential's samples may put the threshold {factor - 1:.1e} off. {_REMEDY}"
