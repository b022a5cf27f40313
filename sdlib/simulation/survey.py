"""Measuring a medium, once: what fires a cell, how tall and fast its wave is, what decides a run."""

import dataclasses
import functools
import threading

import numpy as np

from ..ground.errors import Array, InputError, instance
from ..ground.kinetics import evaluate, workspace
from ..ground.model import Model
from ..ground.rest import relaxation_rates
from .adaptive import AdaptiveCable, Resolution
from .judge import Evidence, Outcome
from .launch import idle, time_the_wave
from .scales import Medium, Scales

_ONE_AT_A_TIME = threading.Lock()


def survey(model: Model) -> Medium:
    """The measured properties of a model. They depend on nothing else, and are remembered."""
    instance("model", model, Model, "sd.models.zfk()")
    with _ONE_AT_A_TIME:
        return _survey(model)


@functools.lru_cache(maxsize=128)
def _survey(model: Model) -> Medium:
    rest, slopes = model._rest, model.jacobian(model._rest)
    rates = abs(relaxation_rates(slopes))
    slow = 1 / rates.min() if len(rates) and slopes[0].any() else np.inf
    sizes = np.append(1.0, np.full(len(rest) - 1, np.inf))
    rise = 1 / rates.max() if len(rates) else 1.0
    blank = Scales(model, rest, np.array([*model.diffusion.values()]), sizes, 1.0, rise, slow, 1.0, 1, 1 / rise)
    return _survey_scalar(blank) if len(rest) == 1 else _survey_system(blank)


def jumps(model: Model, state: Array) -> Array:
    """[step, variable]: how much each rate jumps as the voltage of a state rises through each step."""
    kinetics, count = model._compiled, len(state)
    u, out = workspace(kinetics.slots.shape[1], 2), workspace(count, 2)
    result = np.zeros((len(kinetics.levels), count))
    for step, level in enumerate(kinetics.levels):
        u[:count], u[0], u[count:] = state[:, None], level, (level > kinetics.levels)[:, None]
        u[count:][kinetics.levels == level, 1] = 1
        evaluate(kinetics, kinetics.rates, u, out, count, 2)
        below, above = out[:, 0], out[:, 1]
        result[step] = np.where(abs(above - below) > 1e-6 * (abs(above) + abs(below)) + 1e-15, above - below, 0)
    return result


def _has_step(model: Model) -> bool:
    """Looks at a second state too, lest a factor that is zero at rest hide a jump."""
    return bool(jumps(model, model._rest).any() or jumps(model, 0.9 * model._rest + 0.1).any())


def _kicks(rest: float, ratio: float) -> Array:
    """Candidate amplitudes, wide enough for any units."""
    least = max(1e-6 * abs(rest), 1e-12)
    return least * ratio ** np.arange(np.log(1e22 if rest == 0 else 1e14) / np.log(ratio))


def _not_a_number(model: Model, voltage: float) -> InputError:
    return InputError(
        f"The kinetics give NaN at {model.variables[0]} = {voltage:.6g}, which a stimulus must pass. "
        "Make every rate defined there: look for a root or logarithm of a negative number."
    )


def _inert(blank: Scales, reason: str) -> Medium:
    reason += f" (it rests at {blank.model.variables[0]} = {blank.rest[0]:.4g}; for another state, give rest=)"
    return Medium(blank, Evidence(blank.rest[0], np.inf), _has_step(blank.model), reason, False)


def _survey_scalar(blank: Scales) -> Medium:
    """With one variable, everything follows from the graph of f and its integral F."""
    model, rest, diffusion = blank.model, blank.rest[0], blank.diffusion[0]

    def rate(v: Array) -> Array:
        return model.rates(rest + v[None])[0] - model.rates(blank.rest)[0]

    def zoom(low: float, high: float, sign: float) -> float:
        for _ in range(6):
            v = np.linspace(low, high, 65)
            i = max(1, int(np.argmax(~(sign * rate(v) <= 0))))
            low, high = v[i - 1], v[i]
        return low

    v = _kicks(rest, 1.01)
    f = rate(v)
    first = int(np.argmax(~(f <= 0)))
    if np.isnan(f[first]):
        raise _not_a_number(model, rest + v[first])
    if f[0] > 0:
        raise InputError(f"The rest state {rest:g} is unstable: any rise grows, so there is no threshold.")
    if not f[first] > 0:
        return _inert(blank, f"its rate is never positive above rest, so {model.variables[0]} cannot regenerate")
    kick = zoom(v[first - 1], v[first], 1)
    # The excited state is the first stable one at which the area under f is positive.
    for end in np.flatnonzero((f[:-1] > 0) & ~(f[1:] > 0)):
        top = zoom(v[end], v[end + 1], -1)
        if np.isnan(f[end + 1]) and not rate(np.array([top * (1 + 1e-9)]))[0] <= 0:
            raise _not_a_number(model, rest + top)
        w = np.append(np.linspace(0, kick, 2000), np.geomspace(kick * (1 + 1e-9), top, 6000))
        area = np.append(0, np.cumsum(rate((w[1:] + w[:-1]) / 2) * np.diff(w)))
        if area[-1] > 0:
            break
    else:
        stays = "its excited state is too weak to invade the rest state" if f[-1] < 0 else "it has no excited state"
        medium = _inert(blank, stays)
        return dataclasses.replace(medium, evidence=Evidence(rest, np.inf, -np.inf, kick))
    nucleus = w[np.argmax(area > 0)]
    peak = nucleus + 0.4 * min(nucleus, top - nucleus)
    # The steady profile that falls from this peak to rest at a finite distance: D u'^2 / 2 = F(peak) - F(u).
    s = np.linspace(0, 1, 401)
    profile = peak * (1 - s**2)
    middle = (profile[1:] + profile[:-1]) / 2
    gained = -np.cumsum(rate(middle) * np.diff(profile))
    slope = np.sqrt(2 * np.maximum(np.append(0, gained), 0) / diffusion)
    x = np.append(0, np.cumsum(-2 * np.diff(profile) / (slope[1:] + slope[:-1])))
    f = rate(w)
    steepest = abs(model.jacobian(rest + w[None])[0, 0])
    element = 2 * np.sqrt(diffusion / max(f[w <= peak].max() / peak, steepest[w <= peak].max()))
    scales = dataclasses.replace(
        blank,
        sizes=np.array([kick]),
        height=top,
        rise=top / f.max(),
        element=element,
        span=int(np.ceil(np.interp(-kick, -profile, x) / element + 0.5)),
        stiffness=steepest.max(),
        barrier=(x, profile),
    )
    return Medium(scales, Evidence(rest, kick, -np.inf, kick), _has_step(model))


class _Cell(AdaptiveCable):
    """A lone cell, kicked from rest: one short element with the same state at both ends."""

    def __init__(self, blank: Scales) -> None:
        self._sizes = blank.sizes.copy()
        scales = dataclasses.replace(blank, sizes=self._sizes, element=np.sqrt(blank.diffusion[0] * blank.rise))
        super().__init__(scales, Evidence(blank.rest[0], np.inf), idle(blank), Resolution(2, 1, 1e-4))
        self.step_limit = 2000
        self.time_limit = 1e3 * (blank.slow if blank.slow < np.inf else 1e4 * blank.rise)

    def _edges(self, span: int) -> Array:
        return np.array([0, self.scales.element])

    def kick(self, size: float, gain: float) -> None:
        """Start a run that ends when the kick has grown by `gain`, or all but vanished."""
        self.start(0.0)
        self._sizes[0], self.u[0] = size, self.scales.rest[0] + size
        self._layout.barrier[:] = gain * size
        self.evidence = self.evidence._replace(low=-np.inf, high=0.1 * size, over=0.0)

    def fires(self, size: float) -> bool:
        self.kick(size, 1.2)
        if np.isnan(self.scales.model.rates(self.u[:, 0])).any():
            raise _not_a_number(self.scales.model, self.u[0, 0])
        return self.decide() == Outcome.IGNITED

    def response(self, size: float) -> tuple[Array, Array]:
        """Times, and states [variable, time]."""
        self.kick(size, np.inf)
        times, states = [0.0], [self.u[:, 0].copy()]
        while self.advance(self.time_limit, brief=True) and self.outcome == Outcome.UNDECIDED:
            times.append(self.now["t"])
            states.append(self.u[:, 0].copy())
        return np.array(times), np.array(states).T


def _survey_system(blank: Scales) -> Medium:
    """With several variables, fire a lone cell, and then launch a wave."""
    model, rest, cell = blank.model, blank.rest, _Cell(blank)
    for high in _kicks(rest[0], 1.35):
        if cell.fires(high):
            break
        if cell.outcome == Outcome.BLOWN_UP:
            high = np.inf
            break
    if cell.outcome != Outcome.IGNITED:
        return _inert(blank, f"no rise in {model.variables[0]} makes a lone cell fire")
    low = high / 1.35
    for _ in range(14):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if cell.fires(middle) else (middle, high)
    responses = []
    for gain in (1.05, 1.5, 2.5):
        times, states = cell.response(gain * high)
        rate = model.rates(states)[0]
        # A plateau that later turns unstable (Barkley's) can blow up by rounding, when its work is done.
        plateau = np.flatnonzero(abs(rate) < 1e-2 * np.maximum.accumulate(rate))
        end = plateau[0] + 1 if cell.outcome == Outcome.BLOWN_UP and len(plateau) else None
        responses.append((times[:end], states[:, :end]))
        if cell.outcome == Outcome.BLOWN_UP and end is None:
            reason = f"a cell that fires blows up, or its kinetics give NaN, at {cell.u[0, 0]:.3g}"
            return dataclasses.replace(_inert(blank, reason), broken=True)
    rises = [model.rates(states)[0] for _, states in responses]
    states = np.hstack([s for (_, s), f in zip(responses, rises, strict=True) if f.max() > 0 and s[0].argmax() > 0])
    height, fastest = states[0].max() - rest[0], max(f.max() for f in rises)
    sizes = np.maximum(abs(states - rest[:, None]).max(axis=1), 1e-3 * abs(rest))
    sizes[sizes == 0], sizes[0] = np.inf, high
    rise = height / fastest
    stiffness = -np.linalg.eigvals(np.moveaxis(model.jacobian(states), -1, 0)).real.min()
    element = 1.5 * np.sqrt(blank.diffusion[0] * rise)
    scales = dataclasses.replace(
        blank,
        sizes=sizes,
        height=height,
        rise=rise,
        element=element,
        span=6,
        stiffness=max(stiffness, 1 / rise),
    )
    hold = max(rise, responses[0][0][rises[0].argmax()])
    evidence = Evidence(rest[0], high, -high / 2, high / 2, 1e-3 * high / max(hold, rise), hold)
    return time_the_wave(Medium(scales, evidence, _has_step(model)))
