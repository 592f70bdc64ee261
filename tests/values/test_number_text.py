"""Numbers as people type them; and that text stays text."""

import io
import re
from fractions import Fraction

import flint
import pytest
import sympy
from helpers import ROOT, holds
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Rational, exp, pi, sqrt

import algprony as ap


def read(text, **options):
    return ap.Moments([text], **options)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3/4", Rational(3, 4)),
        (" -3 / 4 ", Rational(-3, 4)),
        ("+007", 7),
        ("1+2i", 1 + 2 * I),
        ("1 - 2j", 1 - 2 * I),
        ("1+2*I", 1 + 2 * I),
        ("(1+2j)", 1 + 2 * I),
        ("-i", -I),
        ("−5", -5),
        ("2^-10", Rational(1, 1024)),
        ("-2**2", -4),
        ("2^3^2", 512),
        ("sqrt(2)/2", sqrt(2) / 2),
        ("sqrt(-4)", 2 * I),
        ("2√3", 2 * sqrt(3)),
        ("exp(2*pi*i/5)", exp(2 * pi * I / 5)),
        ("e^(i*π)", -1),
        ("cos(pi/3)", Rational(1, 2)),
        ("8^(2/3)", 4),
    ],
)
def test_exact_forms(text, value):
    assert read(text) == value and ap.Moments([text]).kind == "exact"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-5", 1e-5),
        ("1.0D+00", 1.0),
        ("-.5", -0.5),
        ("5.", 5.0),
        ("1.5−2.5E−1i", 1.5 - 0.25j),
        ("(1.5+0j)", 1.5),
        ("2.5i", 2.5j),
        ("0.5*sqrt(2)", 0.5**0.5),
    ],
)
def test_decimals_are_measurements(text, value):
    assert read(text) == value and ap.Moments([text]).kind == "approximate"


def test_every_typed_digit_is_kept():
    digits = "0." + "1234567890" * 30
    assert (
        read(digits, exact=True) == Rational(Fraction(digits))
        and read("1.5e-3i", exact=True) == 3 * I / 2000
    )
    assert abs(sympy.Float(read(digits), 320) - Rational(Fraction(digits))) < Rational(1, 10**305)


def test_balls():
    ball = read("[0.3 +/- 1e-9]")
    assert (
        all(holds(ball, Rational(3, 10) + Rational(sign, 10**9)) for sign in (-1, 1))
        and ball.rad() < 1.001e-9
    )
    original = flint.acb(2, 1).sqrt()
    assert read(str(original)).contains(original) and read("[± 1e-3]").contains(0)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "abc",
        "1.2.3",
        "1e",
        "1e+",
        "1/0",
        "0^-1",
        "(1",
        "1 2",
        "nan",
        "inf",
        "log(0)",
        "1,5",
        "__import__('os').system('true')",
        "[1 +/- -1]",
        "x",
        "٣",
    ],
)
def test_what_is_no_number(text):
    with pytest.raises(ap.InputError, match="k = 0"):
        read(text)


def test_no_source_file_runs_text():
    for path in (ROOT / "algprony").rglob("*.py"):
        assert not re.search(
            r"\b(eval|exec|sympify|parse_expr|lambdify|pickle\.loads?)\(", path.read_text()
        ), path


PIECES = list("0123456789+-*/^().,eij[] ") + [
    "sqrt(",
    "exp(",
    "cos(",
    "pi",
    "+/-",
    "**",
    "CRootOf(x**3-2,",
    "1e9",
    "log(",
]
CELLS = list('0123-.,;\t\n\n "#[]{}:/') + [
    "k",
    "value",
    "re",
    "im",
    "t",
    "1.5",
    "1e400",
    "null",
    "\r\n",
    "i",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_fuzzed_numbers_give_a_value_or_our_error(text):
    try:
        assert len(ap.Moments([text])) == 1
    except ap.PronyError as error:
        assert str(error)


@settings(max_examples=1500)
@given(
    st.lists(st.sampled_from(CELLS), max_size=30).map("".join).map(str.encode)
    | st.binary(max_size=30)
)
def test_fuzzed_tables_give_a_value_or_our_error(content):
    try:
        assert len(ap.read_moments(io.BytesIO(content))) > 0
    except ap.PronyError as error:
        assert str(error)


CERTIFICATE = ap.verify(ap.ExponentialSum([(1, 1), (2, 1)], [1, 1]), 1).to_json()
JUNK = ["", "0", "-1", "[]", "{}", "null", "true", '"1/0"', "1e5", "99999999999", '"x"', "[[", ","]


@settings(max_examples=600)
@given(st.integers(0, len(CERTIFICATE)), st.integers(0, 4), st.sampled_from(JUNK))
def test_fuzzed_certificates_never_prove_anything_else(place, length, junk):
    try:
        claims = ap.check_certificate(
            io.StringIO(CERTIFICATE[:place] + junk + CERTIFICATE[place + length :])
        )
    except ap.PronyError:
        return
    assert [name for name, true in claims.items() if not true] == ["generates_ideal", "variety"]
