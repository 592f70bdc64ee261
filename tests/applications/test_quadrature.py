import math
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy
from flint import acb, arb, ctx, fmpq
from sympy.integrals.quadrature import gauss_lobatto

import algprony as ap


def as_long(moments):
    with mpmath.workdps(150):
        return [mpmath.mpf(x.numerator) / x.denominator for x in moments]


ARITHMETICS = {
    "exact": list,
    "certified": lambda moments: ap.Moments(moments, radius="1e-140"),
    "approximate": as_long,
}


def unit_interval(count):
    return [Fraction(1, k + 1) for k in range(count)]


def symmetric(count):
    return [Fraction(2 * (1 - k % 2), k + 1) for k in range(count)]


@pytest.mark.parametrize("guarantee", ARITHMETICS)
@pytest.mark.parametrize("nodes", [7, 21])
def test_lobatto(guarantee, nodes):
    moments = ARITHMETICS[guarantee](unit_interval(2 * nodes - 2))
    expected_nodes, expected_weights = gauss_lobatto(nodes, 45)
    for rule in (
        ap.gauss_quadrature(moments, known_points=[0, 1]),
        ap.reconstruct(moments, known_points=[0, 1], terms=nodes),
    ):
        assert rule.guarantee == guarantee and not rule.confirmed and len(rule.notes) == 1
        for (z,), c, x, w in zip(*rule.evalf(50), expected_nodes, expected_weights, strict=True):
            assert abs(2 * z - 1 - x) < 1e-40 and abs(2 * c - w) < 1e-40


def test_radau_in_doubles_and_with_an_irrational_node():
    rule = ap.gauss_quadrature([1 / (k + 1) for k in range(5)], known_points=[0])
    assert np.ravel(rule.points) == pytest.approx([0, (6 - 6**0.5) / 10, (6 + 6**0.5) / 10])
    rule = ap.gauss_quadrature(unit_interval(3), known_points=[sympy.sqrt(2)])
    assert rule.guarantee == "exact" and (sympy.sqrt(2),) in rule.points
    for k, moment in enumerate(unit_interval(3)):
        assert sympy.expand(sum(c * z**k for (z,), c in zip(rule.points, rule.weights))) == moment


def test_a_fixed_node_that_no_rule_has():
    with pytest.raises(ap.NotDeterminedError):
        ap.gauss_quadrature(symmetric(3), known_points=[0])


@pytest.mark.parametrize("guarantee", ARITHMETICS)
def test_laguerre_keeps_the_digits_of_its_tiny_weights(guarantee):
    moments = [Fraction(math.factorial(k), 3) for k in range(80)]
    nodes, weights = ap.gauss_quadrature(ARITHMETICS[guarantee](moments)).evalf(60)
    expected = scipy.special.roots_laguerre(40)
    assert np.array(nodes, float)[:, 0] == pytest.approx(expected[0], rel=1e-12)
    assert 3 * np.array(weights, float) / expected[1] == pytest.approx(1, rel=1e-9)


def test_a_long_exact_rule_has_all_the_members_of_a_result():
    rule = pickle.loads(pickle.dumps(ap.gauss_quadrature(symmetric(30))))
    with ctx.workdps(320):
        for j, ((z,), c) in enumerate(zip(*rule.enclosures(300))):
            node, weight = arb.legendre_p_root(15, 14 - j, weight=True)
            assert z.overlaps(acb(node)) and c.overlaps(acb(weight)) and z.imag.is_zero()
    x = sympy.Symbol("x")
    legendre = sympy.legendre_poly(15, x, polys=True)
    assert [z for (z,) in rule.points] == legendre.real_roots()
    assert float(rule.weights[0]) == pytest.approx(scipy.special.roots_legendre(15)[1][0])
    assert rule.ideal == ap.Ideal([legendre.as_expr().subs(x, sympy.Symbol("z1"))])
    assert rule(28) == sympy.Rational(2, 29) and rule(31) == 0 and "Exact" in rule.explain()
    assert float(rule(30)) == pytest.approx(
        sum(c * z**30 for z, c in zip(*scipy.special.roots_legendre(15)))
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_numbers_have_a_rule_that_reproduces_them(seed):
    """Small random integers are indefinite, and some of their Hankel minors vanish."""
    generator, start = random.Random(seed), -3 * (seed % 2)
    data = [generator.randint(-1, 1) if k < 6 else generator.randint(-9, 9) for k in range(32)]
    points, weights = ap.reconstruct(data, start=start).enclosures(60)
    with ctx.workdps(100):
        for k, value in enumerate(data, start):
            total = sum(c * z**k for (z,), c in zip(points, weights))
            assert total.contains(fmpq(value)) and total.rad() < 1e-20


@pytest.mark.parametrize("guarantee", ARITHMETICS)
@pytest.mark.parametrize(("count", "spoilt"), [(8, 4), (9, 8), (40, 30)])
def test_the_first_minor_that_fails_is_named(guarantee, count, spoilt):
    moments = unit_interval(count)
    assert "positive" not in str(ap.gauss_quadrature(ARITHMETICS[guarantee](moments)))
    # Minor n is the first that holds f(2n - 2), and the Hilbert pivot is below 16^(1 - n).
    moments[spoilt] -= Fraction(2, 4**spoilt)
    note = ap.gauss_quadrature(ARITHMETICS[guarantee](moments)).notes[-1]
    assert f"minor of order {spoilt // 2 + 1}," in note and note.endswith("negative")


def test_other_moments_without_a_positive_measure():
    assert "is zero" in ap.gauss_quadrature([0, 1, 1, 2]).notes[-1]
    assert "k = 1 is not real" in ap.gauss_quadrature([1, sympy.I]).notes[-1]
    assert not ap.gauss_quadrature([2, 5, 13, 35, 97, 275]).notes


def test_a_float_node_is_no_ground_for_a_certificate():
    balls = ap.Moments([Fraction(1, 10) ** k + 3**k for k in range(3)], radius="1e-40")
    assert ap.reconstruct(balls, known_points=[0.1], terms=2).guarantee == "approximate"


def test_weights_that_are_lost_in_their_radii_have_no_digits():
    balls = ap.Moments([Fraction(3, 10**40), Fraction(4, 10**40)], radius="2e-40")
    with pytest.raises(ap.PrecisionError, match="0 correct digits"):
        ap.reconstruct(balls, known_points=[1, 2], terms=2).evalf(1)


def test_a_fixed_node_of_weight_zero_is_left_out():
    data = [*range(1, 13), 14]
    while len(data) < 27:
        data.append(data[-13] + data[-12])
    rule = ap.gauss_quadrature(data, known_points=[2])
    assert len(rule) == 13 and "weight zero" in str(rule) and len(rule.weights) == 13
