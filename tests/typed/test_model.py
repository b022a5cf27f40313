import math
import pickle

import pandas as pd
import pytest
import sympy as sp
from sdbook import reference

import sdlib as sd
from sdengine.compiler.equations import structure
from sdengine.typed.model import medium_of


def test_new_parameters_compile_nothing_and_change_nothing():
    model = sd.models.fhn()
    before = model.rates([0.5, 0])
    compiled = structure.cache_info().misses
    assert model.with_parameters(beta=0.13).rates([0.5, 0])[0] == pytest.approx(0.25 * 0.37)
    assert structure.cache_info().misses == compiled
    assert model.rates([0.5, 0])[0] == before[0]
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.mark.parametrize("model", [sd.models.zfk(), sd.models.ina()], ids=repr)
def test_pickling(model):
    rest = model.rest
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert copy.rest == rest


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sd.models.zfk(0.5), "theta = 0.5 is out of range"),
        (lambda: sd.models.zfk().with_parameters(theta=-1), "out of range"),
        (lambda: sd.models.zfk(float("nan")), "finite"),
        (lambda: sd.models.fhn().with_parameters(gama=1), "Did you mean 'gamma'"),
        (lambda: sd.Model({}), "empty"),
        (lambda: sd.Model({"u": "-a*u"}, {"a": 1}, ranges={"a": (0, None)}), "low, high"),
        (lambda: sd.Model("u"), "dictionary"),
        (lambda: sd.Model({"u": "-u"}, {"u": 1}), "rename"),
        (lambda: sd.Model({"u": "-u"}, diffusion={"u": 0}), "positive"),
        (lambda: sd.Model({"u": "-u"}, diffusion={"v": 1}), "'v'"),
        (lambda: sd.Model({"<b>": "0"}), "letters"),
        (lambda: sd.Model({"u": "a"}, definitions={"a": "b", "b": "a"}), "circle"),
        (lambda: sd.Model({"u": sp.besselj(0, sp.Symbol("u"))}).rest, "cannot compile"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ValueError, match=message) as caught:
        make()
    assert isinstance(caught.value, sd.Error)


def test_the_current_enters_the_first_variable_that_diffuses():
    model = sd.Model({"v": "0.01*(0.37*u - v)", "u": "u*(u - 0.05)*(1 - u) - v"}, diffusion={"u": 1, "v": 0})
    assert sd.threshold(model, 3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-4)


def test_a_model_shows_its_equations():
    assert r"\partial_t v &= \gamma \left(\alpha u - v\right)" in sd.models.fhn()._repr_latex_()


def test_a_step_is_shown_as_h():
    assert r"H^{n}{\left(u \right)}" in sd.Model({"u": "H(u)^n"}, {"n": 2})._repr_latex_()


def test_models_are_equal_only_if_their_parameters_are():
    assert sd.models.fhn(0.1) == sd.models.fhn().with_parameters(beta=0.1) != sd.models.fhn(0.11)


@pytest.mark.parametrize(
    ("term", "has_step"), [("H(u - 0.5)", True), ("v*H(u - 0.5)", True), ("(u - 0.5)*H(u - 0.5)", False)]
)
def test_a_step_is_found_even_behind_a_factor_that_is_zero_at_rest(term, has_step):
    assert medium_of(sd.Model({"u": f"-u + {term}", "v": "u - v"})).has_step == has_step


def test_arguments_as_people_give_them():
    plain = sd.Model({"u": "u*(u - b)*(1 - u) - v", "v": "0.01*(u - v)"}, {"b": 0.1}, {"u": 0.3})
    typed = sd.Model({"du/dt": "u*(u - b)*(1 - u) - v", "v'": "0.01*(u - v)"}, pd.Series({"b": 0.1}), 0.3)
    assert typed == plain
    with pytest.raises(sd.InputError, match="'u' twice"):
        sd.Model({"u": "-u", "du/dt": "-2*u"})


@pytest.mark.parametrize(
    ("kinetics", "voltage"),
    [
        ({"m": "exp(V)*(1 - m) - m", "h": "1 - h - h*exp(V)", "V": "-m^3*h*(V - 1) - V"}, "V"),
        ({"v": "0.01*(u - v)", "u": "u*(u - 0.1)*(1 - u) - v"}, "u"),
    ],
)
def test_a_gate_that_is_listed_first_is_refused(kinetics, voltage):
    for diffusion in (None, 0.1):
        with pytest.raises(sd.InputError, match=f"would enter {next(iter(kinetics))},.*'{voltage}'"):
            sd.Model(kinetics, diffusion=diffusion)
    assert sd.Model(dict(reversed(kinetics.items()))).variables[0] == voltage
    assert sd.Model(kinetics, diffusion={voltage: 1}).variables[0] == voltage


CUBIC = {"u": "u*(u - a)*(1 - u)"}


def cubic(kinetics=CUBIC, parameters=(("a", 0.05),), **arguments):
    return sd.Model(kinetics, dict(parameters), **arguments)


@pytest.mark.parametrize(
    ("slip", "advice", "mended"),
    [
        (lambda: cubic({}), 'such as {"u": "u', lambda: sd.Model({"u": "u*(u - 0.05)*(1 - u)"})),
        (lambda: sd.Model(CUBIC["u"]), "must be a dictionary", cubic),
        (lambda: cubic(definitions={"a": "2*u"}), "rename one", lambda: cubic(definitions={"b": "2*u"})),
        (lambda: cubic(CUBIC | {"du/dt": "0"}), "keep one", cubic),
        (lambda: cubic(definitions={"2u": "2*u"}), "no digit first", lambda: cubic(definitions={"u_2": "2*u"})),
        (lambda: cubic(diffusion={}), "name the variable", lambda: cubic(diffusion={"u": 1})),
        (lambda: cubic(rest={"U": 0}), "Did you mean 'u'", lambda: cubic(rest={"u": 0})),
        (lambda: cubic(ranges={"a": (0, None)}), "math.inf for no limit", lambda: cubic(ranges={"a": (0, math.inf)})),
        (lambda: sd.models.zfk(0.7), "choose 0 < theta < 0.5", lambda: sd.models.zfk(0.05)),
        (
            lambda: setattr(cubic(), "a", 0),
            "use with_parameters",
            lambda: cubic(parameters={"a": 0}).with_parameters(a=0.05),
        ),
        (
            lambda: cubic(parameters={}, definitions={"a": "b/2", "b": "2*a"}),
            "break it",
            lambda: cubic(parameters={}, definitions={"a": "b/2", "b": "0.1"}),
        ),
    ],
)
def test_the_advice_on_a_model_works(slip, advice, mended):
    with pytest.raises((sd.InputError, AttributeError), match=advice):
        slip()
    assert sd.threshold(mended(), 3).strength == pytest.approx(sd.threshold(sd.models.zfk(0.05), 3).strength, rel=2e-4)


def test_the_advice_on_a_gate_works():
    kinetics = {"v": "0.01*(0.37*u - v)", "u": "u*(u - 0.05)*(1 - u) - v"}
    with pytest.raises(sd.InputError, match=r"diffusion={'u': ...}"):
        sd.Model(kinetics)
    mended = sd.Model(kinetics, diffusion={"u": 1})
    assert sd.threshold(mended, 3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-4)


def test_a_chain_with_no_dimensions_given_tends_to_the_cable():
    with pytest.raises(sd.InputError, match="spacing= or dimensions=, and not both"):
        sd.models.fhn().with_geometry(dimensions=2, spacing=0.2)
    chain = sd.models.fhn().with_geometry(spacing=0.2)
    assert sd.threshold(chain, 3, rtol=1e-3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-2)


@pytest.mark.parametrize(
    ("change", "advice", "mend"),
    [
        (lambda m: m.with_geometry(spacing=0.2), r"with_geometry\(\) for the cable", lambda m: m.with_geometry()),
        (lambda m: m.starting_from({"u": 0.01}), r"starting_from\(model.rest\)", lambda m: m.starting_from(m.rest)),
    ],
    ids=["geometry", "start"],
)
def test_the_advice_where_the_theory_does_not_apply_works(change, advice, mend):
    plain = sd.models.zfk()
    with pytest.raises(sd.NoCriticalSolution, match=advice):
        sd.linear_theory(change(plain), [3])
    assert sd.linear_theory(mend(change(plain)), [3]).strengths == pytest.approx(sd.linear_theory(plain, [3]).strengths)
    assert sd.threshold(change(plain), 3).strength == pytest.approx(sd.threshold(plain, 3).strength, rel=0.3)


def test_a_file_that_is_loaded_at_rest_has_the_theory(tmp_path):
    (path := tmp_path / "cubic.mmt").write_text(
        "[[model]]\nc.V = 0.01\n[c]\nt = 0 bind time\ndot(V) = V * (V - 0.05) * (1 - V)\n"
    )
    with pytest.raises(sd.NoCriticalSolution, match='start="rest"'):
        sd.linear_theory(sd.load_model(path, start="file"), [3])
    expected = sd.linear_theory(sd.models.zfk(), [3]).strengths
    assert sd.linear_theory(sd.load_model(path, start="rest"), [3]).strengths == pytest.approx(expected, rel=1e-4)


def test_a_state_is_given_by_rows():
    with pytest.raises(sd.InputError, match="a row for each"):
        sd.models.fhn().rates([[0.5, 0]])
    assert sd.models.fhn().rates([[0.5], [0]])[0] == pytest.approx(0.25 * 0.45)


@pytest.mark.parametrize("switch", ["H(u - 0.2)", "(u > 0.2)", "sign(u - 0.2)", "floor(u)", "where(u > 0.2, 1, 0)"])
@pytest.mark.filterwarnings("error")
def test_a_variable_that_switches_its_own_rate_is_no_gate(switch):
    sd.Model({"u": f"{switch} - u - v", "v": "0.02*u - 0.1*v^3"})
    sd.Model({"u": "burning", "Y": "-burning"}, definitions={"burning": "20*Y^2*hot", "hot": f"1*{switch}"})


@pytest.mark.filterwarnings("error")
def test_a_gate_that_the_voltage_switches_is_one_and_the_advice_works():
    kinetics = {"h": "(H(-E) - h)/8", "E": "H(E - 1)*h"}
    with pytest.raises(sd.InputError, match="looks like a gate of E"):
        sd.Model(kinetics)
    assert sd.Model(kinetics, diffusion={"E": 1}).variables == ("E", "h")
