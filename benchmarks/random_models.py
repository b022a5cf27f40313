"""Random models of several families, against a plain solver: `python -m benchmarks.random_models 400`.

The plain solver shares nothing with sdlib: numpy evaluates the formulas, on central differences, under SciPy's
LSODA. It must fail at 1 % below a threshold and ignite at 1 % above. Where sdlib says that there is no threshold,
it must fail at each of a wide range of strengths. Any other error is allowed, and counted.

With `--placed`, each model also gets a random geometry and electrode.
"""

import argparse
import functools
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import sdlib as sd

MARGIN = 0.01  # several times the error of the plain solver's grid, as a rule
REFINEMENTS = (1, 4)  # a huge current makes a layer that the usual grid misses, so a finer one settles a disagreement
STRENGTHS = np.geomspace(0.03, 30, 13)  # in a family's own unit, which is about its usual threshold
Draw = Callable[[float, float], float]


class Case(NamedTuple):
    kinetics: dict[str, str]
    start: list[float]  # an equilibrium, unless `is_moving`
    level: float  # that only a wave's voltage passes
    dx: float
    far: float  # that only a wave reaches
    wait: float  # for it to get there
    duration: float
    unit: float = 1.0
    is_moving: bool = False
    dimensions: int = 1
    is_chain: bool = False  # of spacing dx
    electrode: str = "surface"
    size: float = 0.0  # its radius, or its distance
    sign: float = 1.0  # of the current, against the way that a cell fires


def bistable(draw: Draw) -> Case:
    sign = 1 if draw(0, 1) < 0.5 else -1
    kinetics = {"u": f"u*({sign}*u - {draw(0.03, 0.4)})*(1 - {sign}*u)*(1 + {draw(0, 2)}*u^2)"}
    return Case(kinetics, [0], 0.7 * sign, 0.1, 30, 2500, draw(1, 30), 0.3)


def nerve(draw: Draw) -> Case:
    kinetics = {"u": f"u*(u - {draw(0.03, 0.2)})*(1 - u) - v", "v": f"{draw(0.002, 0.025)}*({draw(0.2, 0.5)}*u - v)"}
    return Case(kinetics, [0, 0], 0.5, 0.15, 150, 1200, draw(1, 40), 0.2)


def recovering(draw: Draw) -> Case:
    kinetics = {"u": f"u*(u - {draw(0.03, 0.12)})*(1 - u) - v", "v": f"{draw(0.003, 0.012)}*(0.37*u - v)"}
    return Case(kinetics, [draw(-0.2, 0), draw(0, 0.08)], 0.5, 0.15, 150, 1200, draw(2, 40), 0.3, is_moving=True)


def drifting(draw: Draw) -> Case:
    kinetics = {"u": "u*(u - 0.1 - 0.05*sin(c))*(1 - u) - v", "v": "0.005*(0.37*u - v)", "c": f"{draw(1e-5, 3e-3)}"}
    return Case(kinetics, [0, 0, draw(0, 6)], 0.5, 0.15, 120, 1000, draw(2, 40), 0.2, is_moving=True)


def heart(draw: Draw) -> Case:
    a = draw(0.08, 0.2)
    kinetics = {
        "u": f"8*u*(u - {a})*(1 - u) - u*v",
        "v": f"({draw(0.002, 0.02)} + {draw(0.05, 0.25)}*v/(u + 0.3))*(-v - 8*u*(u - {a} - 1))",
    }
    return Case(kinetics, [0, 0], 0.6, 0.05, 30, 200, draw(0.3, 10))


def gated(draw: Draw) -> Case:
    shut = f"1/(1 + exp(-({draw(20, 60)})*(u - 0.15)))"
    kinetics = {
        "u": f"h*u^2*(1 - u)/{draw(0.2, 0.6)} - u/{draw(3, 8)}",
        "h": f"(1 - {shut})*(1 - h)/120 - {shut}*h/{draw(10, 150)}",
    }
    return Case(kinetics, [0, draw(0.5, 1)], 0.5, 0.08, 50, 400, draw(0.5, 10), 0.3, is_moving=True)


def flame(draw: Draw) -> Case:
    ze = draw(4, 7.5)
    burn = f"{ze}*Y*exp({ze}*(T - 1)/(0.85*T + 0.15))"
    return Case({"T": f"{burn} - {draw(0, 0.02)}*T", "Y": f"-{burn}"}, [0, 1], 0.7, 0.06, 200, 400, draw(0.5, 4))


def burster(draw: Draw) -> Case:
    """Hindmarsh and Rose's, whose wake oscillates. `rest` is a root of its cubic."""
    bias = draw(0, 0.15)
    rest = min(np.roots([1, 2, 0, -1 - bias]).real)
    kinetics = {"x": f"y - x^3 + 3*x^2 + {bias}", "y": "1 - 5*x^2 - y"}
    return Case(kinetics, [rest, 1 - 5 * rest**2], 0.5, 0.1, 16, 700, draw(10, 60))


def axon(draw: Draw) -> Case:
    """Hodgkin and Huxley's, from a state near rest."""
    phi = draw(0.5, 4)
    kinetics = {
        "V": f"-{draw(70, 150)}*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)",
        "m": f"{phi}*(0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m)",
        "h": f"{phi}*(0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10)))",
        "n": f"{phi}*(0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n)",
    }
    return Case(kinetics, [-65.1, 0.05, draw(0.3, 0.6), draw(0.32, 0.45)], -20, 0.04, 20, 60, draw(0.2, 5), 20, True)


FAMILIES = (bistable, nerve, recovering, drifting, heart, gated, flame, burster, axon)


def place(case: Case, draw: Draw) -> Case:
    """Sizes are whole numbers of the plain solver's steps, of which a front spans some twenty."""
    electrode, shape = ("surface", "region", "point")[int(draw(0, 3))], int(draw(0, 4))
    dimensions, is_chain = (1, 1, 2, 3)[shape] if electrode != "point" else 1, shape == 1
    dx = case.dx * (draw(3, 15) if is_chain else 1)
    size = case.dx * round(np.exp(draw(np.log(15), np.log(120))))
    if electrode == "surface" and dimensions == 1:
        size = 0.0
    unit = {"surface": 1, "region": 0.05 / case.dx, "point": 300 * size * case.dx}[electrode] * case.unit
    sign = -1 if electrode == "point" and draw(0, 1) < 0.4 else 1
    far, wait = case.far + 4 * size, 2 * case.wait
    changes = {"dimensions": dimensions, "is_chain": is_chain, "electrode": electrode, "size": size, "sign": sign}
    return case._replace(dx=dx, far=far, wait=wait, unit=unit, **changes)


def ignites(case: Case, strength: float) -> bool:
    """Does the plain solver's voltage pass the level, far away?"""
    names, count = sp.symbols(list(case.kinetics)), len(case.kinetics)
    symbols = dict(zip(case.kinetics, names, strict=True))
    rates = sp.lambdify(names, [sp.sympify(rate, symbols) for rate in case.kinetics.values()], cse=True)
    watched, nodes = round(case.far / case.dx), round(1.2 * case.far / case.dx)

    r = case.dx * np.arange(nodes) + (case.size if case.electrode == "surface" else 0)
    walls, power = np.concatenate([r[:1], r[:-1] + case.dx / 2, r[-1:]]), case.dimensions
    areas, volumes = walls ** (power - 1), np.diff(walls**power) / power

    def spread(u: np.ndarray) -> np.ndarray:
        return np.diff(areas * np.diff(u, prepend=u[0], append=u[-1])) / case.dx / volumes

    source = areas[0] / volumes * (r == r[0])
    if case.electrode == "region":
        inside = np.diff(np.minimum(walls, case.size) ** power) / power / volumes
        source = (r < case.size) * 1.0 if case.is_chain else inside
    elif case.electrode == "point":
        source = np.append(spread(-1 / (4 * np.pi * np.hypot(r, case.size)))[:-1], 0)

    def slope(_: float, flat: np.ndarray, current: float) -> np.ndarray:
        u = flat.reshape(nodes, count).T
        change = np.array(np.broadcast_arrays(*rates(*u)))
        change[0] += spread(u[0]) + current * source
        return change.T.ravel()

    def arrives(_: float, flat: np.ndarray, __: float) -> float:
        return flat[watched * count] - case.level

    arrives.terminal = True  # type: ignore[attr-defined]  # as SciPy wants it
    state = np.tile(np.array(case.start, float), nodes)
    for length, current in ((case.duration, strength), (case.wait, 0.0)):
        options = {"lband": count, "uband": count, "rtol": 1e-6, "atol": 1e-9, "t_eval": [length], "events": arrives}
        with np.errstate(all="ignore"):
            run = solve_ivp(slope, (0, length), state, "LSODA", args=(current,), **options)
        if not run.success:
            raise RuntimeError(run.message)
        if run.status == 1:
            return True
        state = run.y[:, -1]
        if not np.isfinite(state).all():  # a current that blows the model up ignites nothing
            break
    return False


def draw_case(seed: int, is_placed: bool = False) -> Case:
    draw = np.random.default_rng(seed).uniform
    case = FAMILIES[seed % len(FAMILIES)](draw)
    return place(case, draw) if is_placed else case


def threshold(case: Case) -> float:
    """sdlib's, with its sign."""
    sign, start = case.sign * np.sign(case.level - case.start[0]), dict(zip(case.kinetics, case.start, strict=True))
    model = sd.Model(case.kinetics, rest=start)
    model = model.starting_from(start) if case.is_moving else model
    model = model.with_geometry(dimensions=case.dimensions, spacing=case.dx if case.is_chain else None)
    electrode = getattr(sd.Electrode, case.electrode)(case.size, *([1] if case.electrode == "point" else []))
    return (
        sign * sd.threshold(model, case.duration, waveform=sd.Waveform.steps([(1, sign)]), electrode=electrode).strength
    )


def verdict(seed: int, is_placed: bool = False) -> str:
    """One of "right threshold", "rightly none", "error" and "WRONG"."""
    case = draw_case(seed, is_placed)
    sign = case.sign * np.sign(case.level - case.start[0])
    try:
        with warnings.catch_warnings(action="ignore", category=sd.ResultWarning):
            found = threshold(case)
    except sd.NoThreshold:
        return "WRONG" if any(ignites(case, sign * case.unit * strength) for strength in STRENGTHS) else "rightly none"
    except sd.Error:
        return "error"
    for parts in (1,) if case.is_chain else REFINEMENTS:
        finer = case._replace(dx=case.dx / parts)
        if ignites(finer, found * (1 + MARGIN)) and not ignites(finer, found * (1 - MARGIN)):
            return "right threshold"
    return "WRONG"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int)
    parser.add_argument("--placed", action="store_true")
    options = parser.parse_args()
    seeds, counts = range(options.cases), Counter[str]()
    judge = functools.partial(verdict, is_placed=options.placed)
    with ProcessPoolExecutor() as pool:
        for seed, result in zip(seeds, pool.map(judge, seeds), strict=True):
            counts[result] += 1
            if result in ("WRONG", "error"):
                print(seed, FAMILIES[seed % len(FAMILIES)].__name__, result, flush=True)
    print(dict(counts))
