"""Text from outside means what it would mean on paper, or is refused with its place."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.model.errors import InputError, SizeError
from drmpc_ros.model.nonlinear.system import NonlinearSystem

X, U = 0.3, -1.7


def read(text, **options):
    return NonlinearSystem.from_equations({"x": text}, ["x"], ["u"], **options)


def value(text, **options):
    return read(text, **options).step(np.array([X]), np.array([U]), np.zeros(1))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2", -(X**2)),
        ("2**-x / 4 / 2", 2**-X / 8),
        ("x**2**3", X**8),
        ("1/2 * u", U / 2),
        (" atan2(u, x) +\n\thypot(x, u) * pi ", math.atan2(U, X) + math.hypot(X, U) * math.pi),
        ("clip(u, -1, 1) + min(x, u) * max(x, u) + abs(u)", -1 + U * X - U),
        ("sign(u) + log10(1e3) + pow(u, 2)", 2 + U**2),
        ("x if u < 0 else 5", X),
        ("1 if 0 < u < 1 or x >= 1 and u < 0 else 2", 2),
        ("sqrt(u) if u > 0 else 0", 0),
        (0, 0),
        (-2.5e-7, -2.5e-7),
    ],
)
def test_a_formula_has_its_usual_value(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["lambda", "in", "None", "t", "pi", "exp", "µ", "ϕ", "__import__"])
def test_any_word_may_name_a_parameter(name):
    assert value(f"{name} * exp(x) + {name}", parameters={name: 2}) == 2 * math.exp(X) + 2


def test_terms_use_each_other_in_any_order():
    assert value("a", terms={"a": "b * c", "c": "b + u", "b": "2 * x"}) == 2 * X * (2 * X + U)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("x + speed", 5, "speed is unknown. Choose from pi, x, u"),
        ("µ + µ", 1, "unknown"),
        ("x * sin(t)", 9, "no clock"),
        ("x + sine(x)", 5, "Did you mean sin"),
        ("x + sin", 5, "unknown"),
        ("atan2(x)", 1, "takes 2 arguments, not 1"),
        ("x ^ 2", 3, r"x\*\*2"),
        ("x[0]", 2, "no vectors"),
        ("x # - u", 3, "comment"),
        ("x + \0", 5, "not allowed"),
        ("__import__('os')", 12, "not allowed"),
        ("eval(x)", 1, "not a function"),
        ("u + x.real", 5, "x.real is not allowed"),
        ("sin(x)(u)", 1, "not allowed"),
        ("sin(x=u)", 1, "not allowed"),
        ("sin(*x)", 5, "not allowed"),
        ("(lambda: x)()", 8, "not allowed"),
        ("x // 2", 1, "not allowed"),
        ("x, u", 1, "not allowed"),
        ("2j * x", 1, "not allowed"),
        ("True", 1, "unknown"),
        ("x <= 1", 1, "comparison"),
        ("1 if x else 2", 6, "no condition"),
        ("x + 9**9**9**9", 8, "is inf"),
        ("x + 1" + "0" * 400, 5, "is inf"),
        ("x + 1 / 0", 5, "finite"),
        ("x = u", 3, "right-hand side"),
        ("x * (u + 1", 5, "never closed"),
    ],
    ids=lambda each: str(each)[:20].replace("\0", ""),
)
def test_a_mistake_is_shown_at_its_place(text, place, words):
    with pytest.raises(InputError, match=f"model.equations.x, at character {place} of .*{words}"):
        read(text)


def test_every_mistake_is_listed_once():
    with pytest.raises(InputError) as error:
        NonlinearSystem.from_equations({"x": "a", "y": "z"}, "xy", "u", terms={"a": "x + w"})
    keys = [mistake.partition(",")[0] for mistake in error.value.mistakes]
    assert keys == ["model.terms.a", "model.equations.y"]


@pytest.mark.parametrize("terms", [{"a": "a + 1"}, {"a": "b", "b": "c * x", "c": "sin(a)"}])
def test_a_cycle_of_terms_is_spelt_out(terms):
    with pytest.raises(InputError, match=" uses ".join([*terms, "a"])):
        read("x", terms=terms)


@pytest.mark.parametrize(
    "text", ["x+" * 6000 + "x", "-" * 9000 + "x", "x+" * 4000 + "x", "x**" * 201 + "x"], ids=len
)
def test_a_formula_past_the_limits_is_refused(text):
    with pytest.raises(SizeError, match="limit"):
        read(text)


def test_the_limit_holds_for_all_formulas_together():
    with pytest.raises(SizeError, match="50,000"):
        read("x", terms={f"a{index}": "sin(x) + " * 100 + "u" for index in range(100)})


def test_what_is_within_the_limits_is_taken():
    assert value("x + " * 190 + "u") == pytest.approx(190 * X + U)
    doubling = {"a0": "x"} | {f"a{k + 1}": f"sin(a{k}) * cos(a{k})" for k in range(300)}
    assert 0 < value("a300", terms=doubling) < X


PIECES = [*'xu12()+-*/,.<= "\\é', "**", "sin", "max", " if ", " else ", "lambda", "1e999", "not "]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_is_read_or_refused_by_its_key(text):
    try:
        read(text)
    except InputError as error:
        assert str(error).startswith("model.equations.x")
