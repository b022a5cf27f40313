import math

import pytest
import scipy
import sympy as sp

import sdlib as sd


def rate(text, u=0.5, **parameters):
    return sd.Model({"u": text}, parameters).rates([u])[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u^2 + u**3", 0.375),
        ("-u^2", -0.25),
        ("2^-1*u", 0.25),
        ("u² − 3·u", -1.25),
        ("1e-1*u + .5", 0.55),
        ("1/2*u", 0.25),
        ("log10(200*u) + ln(exp(u))", 2.5),
        ("Heaviside(u - 0.4) + H(0.4 - u)", 1),
        ("Piecewise((1, u < 0.2), (2, 0.2 <= u < 0.6), (3, True))", 2),
        ("Piecewise((1, (u > 0) & (u < 0.1)), (4, u > 1 or not u > 0.7), (3, True))", 4),
        ("max(u, 1) + min(u, 1) + abs(-u)", 2),
        ("cos(2*pi*u)\n + 1", 0),
    ],
)
def test_what_a_researcher_types(text, expected):
    assert rate(text) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    "name", ["gamma", "beta", "lambda", "E", "I", "S", "N", "θ", "τ_in", "µ", "pi", "is", "H", "_0"]
)
def test_names_belong_to_the_user(name):
    assert rate(f"{name}*u", **{name: 4}) == 2


def test_sympy_expressions_with_assumptions():
    u, k = sp.symbols("u k", positive=True)
    assert sd.Model({u: -k * u}, {k: 3}).rates([2])[0] == -6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thetta*u", "'thetta'.*Did you mean 'theta'"),
        ("tahn(u)", "'tahn'.*Did you mean 'tanh'"),
        ("u(1 - u)", r"Write u\*"),
        ("2u", "product"),
        ("e^u", "exp"),
        ("(u", "brackets"),
        ("u*(1, 2)", "cannot be read"),
        ("np.load(u)", "'load', which is not a known function"),
        ("u/0", "not finite"),
        ("u > 1", "numerical value"),
        ("9^9^9^9", "beyond the range"),
        ("", "cannot be read"),
    ],
)
def test_slips_are_named(text, message):
    with pytest.raises(sd.InputError, match=message):
        sd.Model({"u": text}, {"theta": 1})


@pytest.mark.parametrize(
    "text", ["open({path!r}, 'w')", "__import__('pathlib').Path({path!r}).touch()", "u.real", "[u][0]"]
)
def test_text_is_never_run(text, tmp_path):
    with pytest.raises(sd.InputError):
        sd.Model({"u": text.format(path=str(tmp_path / "made"))})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u  # excitation, or (not)\n - 2  # recovery", -1.5),
        ("u # one\r\n + 1;", 1.5),
        ("np.exp(u) + math.exp(u) - 2*numpy.e^u + sp.cos(np.pi)", -1),
        ("np.where(u > 0.4, 1, 7) + if(u < 0.4, 7, 2)", 3),
        ("1 if u > 0.6 else 2 if (u > 0.4) else 3", 2),
        ("(u > 0.4)*3 + (u > 0.6)*5 - (0 < u < 1)", 2),
        ("u.*u + 1./u + u.^2 + 2.5.*u", 3.75),
        ("heav(u - 0.4) + heav(u - 0.6)", 1),
        ("pow(u, 2) + np.power(2, 3) + np.maximum(u, 1)", 9.25),
        ("expm1(u)", math.expm1(0.5)),
    ],
)
def test_what_other_languages_write(text, expected):
    assert rate(text) == pytest.approx(expected, abs=1e-14)


def test_a_modules_constant_is_not_the_users():
    assert rate("np.e - e", e=2) == pytest.approx(math.e - 2)


def test_if_and_else_are_still_free_as_names():
    assert rate("if*u + else", **{"if": 4, "else": 1}) == 3


@pytest.mark.parametrize("u", [0, 1e-9, -9.9e-4, 1.1e-3, -2, 30])
def test_exprel_is_scipys(u):
    assert rate("exprel(u)", u) == pytest.approx(scipy.special.exprel(u), rel=1e-12)


@pytest.mark.parametrize(("text", "limit"), [("u/(2.718^u - 1)", 1 / math.log(2.718)), ("u/expm1(2*u)", 0.5)])
def test_any_base_gives_the_limit_of_0_over_0(text, limit):
    assert rate(text, 0) == pytest.approx(limit, rel=1e-7)


def test_letters_that_look_the_same_are_one_name():
    micro = "\N{MICRO SIGN}"
    mu = "\N{GREEK SMALL LETTER MU}"
    model = sd.Model({"u": f"{mu}*u"}, {micro: 4})
    assert model.with_parameters(**{mu: 6}).rates([0.5])[0] == 3
    assert rate(f"{mu} - {micro}", **{mu: 5, micro: 2}) == 3  # unless the user has defined both


@pytest.mark.parametrize(
    ("slip", "advice", "mended", "expected"),
    [
        ("thetta*u", "Did you mean 'theta'", "theta*u", 1.5),
        ("tahn(u)", "Did you mean 'tanh'", "tanh(u)", math.tanh(0.5)),
        ("u(1 - u)", r"Write u\*\(...\) for a product", "u*(1 - u)", 0.25),
        ("4(1 - u)", r"Write 4\*\(...\) for a product", "4*(1 - u)", 2),
        ("2u", r"write every product with \*", "2*u", 1),
        ("(u + 1", "Check the brackets", "(u + 1)", 1.5),
        ("e^u", r"Write exp\(x\) for e\^x", "exp(u)", math.exp(0.5)),
        ("u > 0.4", r"multiply it by 1", "(u > 0.4)*1", 1),
        ("exp(2000*u)*w0", r"Join it to what it meets", "exp(2000*u - 1000)", 1),
        (sp.sinc(sp.Symbol("u")), "Write it with elementary functions", "sin(u)/u", 2 * math.sin(0.5)),
    ],
)
def test_the_advice_on_a_formula_works(slip, advice, mended, expected):
    definitions = {"w0": "exp(-1000)"} if "w0" in str(slip) else {}
    with pytest.raises(sd.InputError, match=advice):
        sd.Model({"u": slip}, {"theta": 3}, definitions=definitions)
    assert rate(mended, theta=3) == pytest.approx(expected, rel=1e-14)


def test_other_units_bring_a_constant_into_range():
    with pytest.raises(sd.InputError, match="choose other units"):
        rate("1e-400*u^2")
    assert rate("1e-200*u^2", 2) == 4e-200  # with u in units of 1e200


@pytest.mark.parametrize("u", [0, 1e-200, 1e-17, -1e-9, 1e-3, -2, 30, -800, 600])
def test_expm1_keeps_its_digits(u):
    expected = pytest.approx(math.expm1(u), rel=2e-15, abs=0)
    assert rate("expm1(u)", u) == expected
    if u > -700:  # beyond that, the constant exp(k) is refused
        assert rate("u*expm1(k)", 1, k=u) == expected


@pytest.mark.parametrize("step", ["H(u, 1/2)", "H(u, 0.5)", "H(u, k)", sp.Heaviside(sp.Symbol("u"), 0.5)])
def test_a_step_has_the_value_at_zero_that_it_is_given(step):
    model = sd.Model({"u": step}, {"k": 0.5})
    for same in (model, sd.Model(model.kinetics, model.parameters)):
        assert same.rates([[-1, 0, 1]])[0].tolist() == [0, 0.5, 1]


def test_sympys_default_for_that_value_counts_as_none():
    assert rate(sp.Heaviside(sp.Symbol("u")), 0) == 0
