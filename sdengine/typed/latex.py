"""A model's equations, typeset for a notebook."""

from collections.abc import Mapping

import sympy as sp
from sympy.printing.latex import LatexPrinter

_PER_LINE = 4  # parameters, so that a line of them fits the page


class _Printer(LatexPrinter):
    """It writes Heaviside's function as H, where sympy has θ."""

    def _print_Heaviside(self, step: sp.Heaviside, exp: str | None = None) -> str:
        letter = "H" if exp is None else f"H^{{{exp}}}"
        return rf"{letter}{{\left({self.doprint(step.args[0])} \right)}}"


def typeset(
    kinetics: Mapping[str, sp.Expr],
    diffusion: Mapping[str, float],
    definitions: Mapping[str, sp.Expr],
    parameters: Mapping[str, float],
) -> str:
    """The equations, then the definitions, then the parameters."""
    lines = []
    for name, rate in kinetics.items():
        u = _latex(sp.Symbol(name))
        d = diffusion.get(name, 0)
        spread = ""
        if d:
            coefficient = "" if d == 1 else _latex(sp.Float(d))
            spread = rf"{coefficient}\,\partial_x^2 {u} + "
        lines.append(rf"\partial_t {u} &= {spread}{_latex(rate)}".replace("+ -", "-"))
    lines += [f"{_latex(sp.Symbol(name))} &= {_latex(formula)}" for name, formula in definitions.items()]
    values = [f"{_latex(sp.Symbol(name))} = {_latex(sp.Float(x))}" for name, x in parameters.items()]
    lines += ["&" + r",\quad ".join(values[i : i + _PER_LINE]) for i in range(0, len(values), _PER_LINE)]
    return "$$\n\\begin{aligned}\n" + " \\\\[3pt]\n".join(lines) + "\n\\end{aligned}\n$$"


def _latex(formula: sp.Expr) -> str:
    text = _Printer({"min": -5, "max": 6}).doprint(formula)
    return text.replace("<", r"\lt ").replace(">", r"\gt ")
