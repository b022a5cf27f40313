import myokit
import pytest

import sdlib as sd
from sdengine.files.myokit_formulas import formula_of

CELL = "[[model]]\nc.V = 0\n[c]\nt = 0 bind time\nk = {constant}\ndot(V) = {rate}\n"


@pytest.mark.parametrize(
    "rate",
    [
        "+V - -V * 3 / 7 + V^2 + sqrt(V + 3)",
        "V // 0.3 + V % 0.3 + V % -0.4 + floor(V) + ceil(2 * V) + abs(V)",
        "sin(V) + cos(V) + tan(V) + asin(V / 3) + 2 * acos(V / 3) + atan(V)",
        "exp(V) + log(V + 3) + log(V + 3, 7) + log10(V + 3)",
        "if(V < 0.5 and not (V <= -1), 1, 2) + if(V > 1 or V == 0.5, 4, 8) + if(V != 0.5, 16, 32)",
        "piecewise(V >= 1, 1, V >= 0, 2, 3)",
    ],
)
def test_each_kind_of_expression_has_myokits_value(rate):
    cell = myokit.parse_model(CELL.format(constant=1, rate=rate))
    model = sd.Model({"V": formula_of(cell.get("c.V").rhs(), lambda lhs: lhs.var().name())})
    for voltage in (-1.7, -1, 0.5, 1, 1.25):
        assert model.rates([voltage])[0] == pytest.approx(cell.evaluate_derivatives([voltage])[0], rel=1e-13)


def test_an_unknown_kind_of_expression_is_refused():
    """No file can hold this kind, but a later Myokit may add others."""
    voltage = myokit.parse_model(CELL.format(constant=1, rate="-V")).get("c.V")
    with pytest.raises(sd.InputError, match=r"cannot compile init\(c\.V\).*InitialValue"):
        formula_of(myokit.InitialValue(myokit.Name(voltage)), lambda lhs: lhs.var().name())


def test_a_files_constant_is_not_rounded_to_zero(tmp_path):
    (path := tmp_path / "cell.mmt").write_text(CELL.format(constant="exp(-1000)", rate="k * exp(2000 * V) - V"))
    with pytest.raises(sd.InputError, match="beyond the range"):
        sd.load_model(path)
