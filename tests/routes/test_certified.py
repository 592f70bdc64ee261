import random
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy
from helpers import box, case, holds, moments, random_sum, up_to_degree
from hypothesis import given, settings
from hypothesis import strategies as st

import algprony as ap


def assert_encloses(r, points, weights):
    balls, weight_balls = r.enclosures()
    assert r.guarantee == "certified" and len(balls) == len(points)
    for ball, weight in zip(balls, weight_balls):
        (j,) = [j for j, z in enumerate(points) if all(holds(b, x) for b, x in zip(ball, z))]
        assert holds(weight, weights[j])


def blurred(data, radius, generator):
    """Balls that hold the truth anywhere, also on their very edge."""
    shifts = (-1, 1, Fraction(1, 3), 0)
    return ap.Moments(
        {k: v + generator.choice(shifts) * radius for k, v in data.items()}, radius=radius
    )


@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.integers(1, 3),
    st.integers(1, 4),
    st.integers(-2, 140),
    st.booleans(),
    st.booleans(),
)
def test_never_wrong_and_right_once_the_precision_is_enough(seed, dim, terms, bits, hankel, told):
    generator = random.Random(seed)
    points, weights = random_sum(generator, dim, terms)
    indices = up_to_degree(2 * terms, dim) if hankel else box(terms if dim < 3 else 2, dim)
    data = blurred(moments(points, weights, indices), Fraction(1, 2) ** bits, generator)
    try:
        r = ap.reconstruct(data, terms=terms if told else None)
    except (ap.PrecisionError, ap.NotDeterminedError):
        assert bits < 70
        return
    if len(r) < terms:  # a term hides in the balls, so the stated hypothesis is false
        assert not told and bits < 20
    else:
        assert_encloses(r, points, weights)


@pytest.mark.parametrize(
    ("points", "weights", "digits"),
    [
        ([(Fraction(2**100),), (Fraction(1, 2**100),), (1,)], [1, 2, 3], 400),
        ([(Fraction(2**100), 1), (Fraction(1, 2**100), 2)], [1, 2], 300),
        ([(2, 3), (5, 7)], [1, Fraction(1, 10**40)], 80),
        ([(1,), (1 + Fraction(1, 10**30),), (2,)], [1, 1, 1], 200),
        ([(1, 2), (1, 3), (4, 2), (4, 3)], [1, -1, -1, 1], 40),
        ([(j, 1) for j in range(1, 9)], range(1, 9), 60),
        ([(Fraction(1, 10**30), 1), (Fraction(2, 10**30), 1)], [1, 1], 60),
    ],
    ids=[
        "wide range",
        "wide range, d = 2",
        "tiny weight",
        "close",
        "grid",
        "line",
        "tiny coordinates",
    ],
)
def test_awkward_sums(points, weights, digits):
    m = ap.ExponentialSum(points, weights).moments(len(points), digits=digits)
    assert_encloses(ap.reconstruct(m), points, list(weights))


@pytest.mark.parametrize(
    "name",
    ["mourrain_zero_coordinates", "henrion_lasserre_4", "radon_disk", "mourrain_three_points"],
)
def test_published_cases_as_balls(name):
    known = case(name)
    r = ap.reconstruct(ap.Moments(known["moments"], radius="1e-60"), digits=40)
    assert_encloses(r, known["points"], known["weights"])


def test_balls_without_radius_give_any_digits():
    r = ap.reconstruct([flint.arb(v) for v in (0, 1, 1, 2, 3, 5)], digits=300)
    assert_encloses(
        r,
        [((1 - sympy.sqrt(5)) / 2,), ((1 + sympy.sqrt(5)) / 2,)],
        [-1 / sympy.sqrt(5), 1 / sympy.sqrt(5)],
    )
    assert r.enclosures(300)[0][0][0].rad() < flint.arb(10) ** -300


def test_precision_error_says_what_the_data_can_give():
    m = ap.ExponentialSum([2, "1/3"], [1, 1]).moments(3, digits=30)
    with pytest.raises(ap.PrecisionError, match="not 60") as error:
        ap.reconstruct(m, digits=60)
    available = error.value.available_digits
    assert 22 <= available <= 33 and str(available) in str(error.value)
    r = ap.reconstruct(m, digits=available)
    with pytest.raises(ap.PrecisionError):
        r.enclosures(available + 1)


def test_a_term_that_the_balls_prove_is_never_left_out():
    data = moments([(2,), (3,), (5,)], [1, 1, Fraction(1, 10**28)], up_to_degree(8, 1))
    for exponent in range(24, 45):
        try:
            assert (
                len(ap.reconstruct(ap.Moments(data, radius=Fraction(1, 10**exponent)))) == 3
                or exponent < 26  # two terms fit these balls down to a radius of 3.4e-26
            )
        except ap.PrecisionError:
            assert exponent < 36
    with pytest.raises(ap.NotDeterminedError, match="3 terms"):
        ap.reconstruct(ap.Moments(data, radius="1e-60"), terms=2)


def test_a_multiple_point_is_not_split():
    with pytest.raises(ap.PrecisionError, match="multiple point"):
        ap.reconstruct(ap.Moments([1 + k * Fraction(5, 2) ** k for k in range(9)], radius="1e-40"))


def test_results_do_not_depend_on_or_change_the_callers_precision():
    with mpmath.workdps(120):
        data = [mpmath.sqrt(2) ** k + mpmath.pi * (mpmath.mpf(1) / 3) ** k for k in range(8)]
    with mpmath.workdps(7), flint.ctx.workprec(29):
        fitted = ap.reconstruct(data)
        certified = ap.reconstruct(ap.Moments(data, radius="1e-115"))
        numbers = [(r.points[1][0], r.weights[0]) for r in (fitted, certified)]
        with pytest.raises(ap.PrecisionError):
            ap.reconstruct(ap.Moments(data, radius="1e-20"), digits=50)
        assert (mpmath.mp.dps, flint.ctx.prec) == (7, 29)
    with mpmath.workdps(130):
        for point, weight in numbers:
            assert abs(point - mpmath.sqrt(2)) < 1e-108 and abs(weight - mpmath.pi) < 1e-108
    assert (fitted.guarantee, fitted.confirmed) == ("approximate", True)


@pytest.mark.parametrize("kind", ["toeplitz", "hankel"])
def test_stages_by_hand_at_high_precision(kind):
    points, weights = random_sum(random.Random(2), 2, 3)
    m = ap.ExponentialSum(points, weights).moments(3, kind, digits=80)
    ideal, exact = ap.Ideal(ap.kernel(m, 3, kind)), ap.vanishing_ideal(points)
    assert not ideal.is_exact and ideal.degree == 3 and ideal.commutator_norm < 1e-55
    basis = ideal.standard_monomials()
    for mine, theirs in zip(ideal.border_basis(), exact.border_basis(basis), strict=True):
        assert (
            max(map(abs, sympy.Poly(mine.as_expr() - theirs.as_expr(), *ideal.variables).coeffs()))
            < 1e-55
        )
    for mine, theirs in zip(ideal.multiplication_matrices(), exact.multiplication_matrices(basis)):
        assert (mine - theirs).norm() < 1e-55
    for found, certified in zip(ideal.variety(), ap.reconstruct(m).points, strict=True):
        assert max(abs(a - b) for a, b in zip(found, certified)) < 1e-55
    assert ideal == exact and ideal.is_radical and ideal.variables[0] not in ideal
    with pytest.raises(ap.PrecisionError, match="border_basis"):
        ideal.groebner_basis()


def test_example_5_3_by_hand():
    f = ap.ExponentialSum.on_torus([("1/10", "3/10", "1/4"), ("7/10", "4/5", "9/10")], [1, 1])
    found = ap.Ideal(ap.kernel(f.moments(1, digits=100), 1)).variety()
    with mpmath.workdps(110):
        assert len(found) == 2 and abs(found[1][0] - mpmath.expjpi(mpmath.mpf(1) / 5)) < 1e-90


def test_a_radius_is_centred_on_the_value_as_given():
    typed = ["1.5*sqrt(2)", "3.0*sqrt(2)", "6.0*sqrt(2)"]
    assert_encloses(
        ap.reconstruct(ap.Moments(typed, radius="1e-60")), [(2,)], [3 * sympy.sqrt(2) / 2]
    )
    rounded = ap.Moments([1.0, Fraction(1, 3)])
    assert_encloses(ap.reconstruct(ap.Moments(rounded, radius="1e-40")), [(Fraction(1, 3),)], [1])


def test_a_lower_bound_from_balls_is_proved():
    # Moving f(0) by 5.02e-4 makes the 14 x 14 matrix singular, though all its pivots are near 1.
    data = ap.Moments([0] * 13 + [1] + [Fraction(-9, 10)] * 13, radius=7.53e-4)
    with pytest.raises(ap.PronyError) as error:
        ap.reconstruct(data, terms=13)
    assert getattr(error.value, "lower_bound", 0) <= 13


@pytest.mark.parametrize(
    "data", [ap.Moments([4, 2, -1, -4, -3], radius=1), {0: "[3 +/- 0.4]", 2: 2}]
)
def test_very_wide_balls_are_refused(data):
    with pytest.raises((ap.PrecisionError, ap.NotDeterminedError)):
        ap.reconstruct(data)
