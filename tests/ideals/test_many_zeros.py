"""Varieties with large sets of conjugate zeros, checked in floating point with NumPy and mpmath."""

import itertools
import pickle
import random

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, arb_poly, fmpq, fmpq_poly
from helpers import STRESS

import algprony as ap
from algprony.arithmetic.balls import precision
from algprony.points.denominators import denominator_bits, exact_polynomial

w, x, y, z = VARIABLES = sympy.symbols("w x y z")


def quadrics(seed, even=False):
    generator = random.Random(seed)
    pairs = itertools.combinations_with_replacement((1, *VARIABLES), 2)
    monomials = [a * b for a, b in pairs if not (even and sympy.degree(a * b, w) == 1)]
    return [sum(generator.randint(-9, 9) * m for m in monomials) for _ in VARIABLES]


def near_a_value_of(number, values):
    """Whether one of the values is a root of the number's polynomial, by mpmath's roots."""
    polynomial = sympy.minimal_polynomial(number, polys=True)
    roots = mpmath.polyroots(list(map(int, polynomial.all_coeffs())), 500, extraprec=300)
    return all(min(abs(root - value) for value in values) < 1e-6 for root in roots)


def eigenvalues(ideal):
    return [np.linalg.eigvals(np.array(m, dtype=float)) for m in ideal.multiplication_matrices()]


@pytest.mark.parametrize("even", [False, True], ids=["generic", "symmetric in w"])
@pytest.mark.parametrize("seed", range(3))
def test_sixteen_zeros_of_four_quadrics(seed, even):
    system = quadrics(seed, even)
    ideal = ap.Ideal(system)
    zeros, values = ideal.variety(), eigenvalues(ideal)
    assert len(set(zeros)) == 16 and ideal.is_radical and set(ideal.multiplicities()) == {1}
    assert all(map(near_a_value_of, zeros[0], values))
    real = ideal.variety(real=True)
    assert len(real) == sum(abs(values[0].imag) < 1e-9) or even
    for zero in real:
        place = dict(zip(VARIABLES, (c.n(40) for c in zero)))
        assert max(abs(p.subs(place)) for p in system) < 1e-30


def test_two_orbits_of_one_degree_keep_their_coordinates_paired():
    first, second = x**13 - 3 * x + 1, x**13 - 3 * x + 1 + sympy.Rational(1, 10**30)
    # y is x^2 at the roots of the first and -x^2 at those of the second, and z tells which.
    chain = [w - x**6, z * (z - 1), y - (1 - 2 * z) * x**2]
    ideal = ap.Ideal([*chain, sympy.expand(first + z * (second - first)).subs(x**13, x * w**2)])
    assert len(ideal.variety()) == 26
    real = ideal.variety(real=True)
    assert len(real) == 6
    for _, a, b, c in real:
        assert abs((second if c else first).subs(x, a.n(80))) < 1e-70
        assert abs(b.n(80) - (1 - 2 * c) * a.n(80) ** 2) < 1e-70


def test_a_multiple_zero_among_many_is_counted():
    ideal = ap.Ideal([x**2 * (x**7 - x - 1), y**2 - x - 4])
    assert sorted(ideal.multiplicities()) == [1] * 14 + [2, 2]


def plane_curves(seed):
    """Two quartics; by the seed dense, with fractions, or with a common zero at infinity."""
    generator = random.Random(seed)
    monomials = [x**i * y**j for i in range(5) for j in range(5 - i)]
    if seed % 3 == 2:
        monomials.remove(y**4)
    denominators = (1, 2, 7, 1000) if seed % 3 == 1 else (1,)

    def coefficient():
        size = sympy.Rational(generator.randint(1, 99), generator.choice(denominators))
        return generator.choice((-1, 1)) * size

    return [sum(coefficient() * m for m in monomials) for _ in range(2)]


def eliminant(curves, kept, other):
    return sympy.Poly(sympy.resultant(*curves, other), kept).monic()


def polynomial_of(number, variable):
    (root,) = number.atoms(sympy.CRootOf)
    return sympy.Poly(root.poly.as_expr(variable * root / number), variable).monic()


@pytest.mark.parametrize("seed", range(60 if STRESS else 3))
@pytest.mark.parametrize("factor", [0, 10**400 * x + 1], ids=["tight bound", "useless bound"])
def test_coordinates_are_roots_of_the_resultants(seed, factor):
    curves = plane_curves(seed)
    # A multiple of a generator changes no zero, but a long one spoils the bound on denominators.
    zeros = ap.Ideal([*curves, sympy.expand(factor * curves[0])], [x, y]).variety()
    assert len(set(zeros)) == eliminant(curves, y, x).degree()
    assert {polynomial_of(a, x) for a, _ in zeros} == {eliminant(curves, x, y)}
    assert {polynomial_of(b, y) for _, b in zeros} == {eliminant(curves, y, x)}


@pytest.mark.parametrize("factor", [0, 10**400 * x + 1], ids=["tight bound", "useless bound"])
def test_a_coordinate_that_repeats_its_values_gets_its_minimal_polynomial(factor):
    first = 5 * x**7 - 3 * x + 1
    zeros = ap.Ideal([first, 3 * y**2 - x - 4, sympy.expand(factor * first)], [x, y]).variety()
    assert len(set(zeros)) == 14
    assert {polynomial_of(a, x) for a, _ in zeros} == {sympy.Poly(first, x).monic()}


def bound_for(system):
    terms = [sympy.Poly(p, x, y).terms() for p in system]
    return denominator_bits([{k: fmpq(c.p, c.q) for k, c in p} for p in terms], 2)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_covers_the_denominators_of_a_resultant(seed):
    curves = plane_curves(seed)
    denominator, _ = eliminant(curves, x, y).clear_denoms()
    assert denominator < 2 ** bound_for(curves)


def test_the_bound_is_nearly_attained():
    # Here x^15 = 1/(a^5·b), and the bound is about a^5·b^3.
    a, b = 10**100, 2
    true_bits = (a**5 * b).bit_length()
    assert true_bits <= bound_for([a * x**3 - y, b * y**5 - 1]) < 1.05 * true_bits


def test_a_simple_fraction_nearby_is_not_taken_for_a_coefficient():
    true = fmpq(1, 3) + fmpq(1, 2**100)
    with precision(80):
        assert exact_polynomial(arb_poly([arb(true), 1]), 102, 1) is None
    with precision(150):
        assert exact_polynomial(arb_poly([arb(true), 1]), 102, 1) is None
    with precision(220):
        assert exact_polynomial(arb_poly([arb(true), 1]), 102, 1) == fmpq_poly([true, 1])


@pytest.mark.parametrize("digits", [40, 70, 100])
def test_zeros_that_almost_meet_their_conjugates(digits):
    # Here y = z ± i/10^digits and x = 2y - z, for the seven real roots z.
    septic = 2 * z**7 - 14 * z**5 + 28 * z**3 - 14 * z + 1
    ideal = ap.Ideal([septic, 100**digits * (y - z) ** 2 + 1, x - 2 * y + z], [x, z, y])
    zeros = ideal.variety()
    assert len(set(zeros)) == 14 and ideal.variety(real=True) == ()
    expected = eliminant([septic, 100**digits * (x - z) ** 2 + 4], x, z)
    assert {polynomial_of(a, x) for a, _, _ in zeros} == {expected}


def test_an_ideal_survives_pickling_after_its_zeros_were_listed():
    ideal = ap.Ideal(plane_curves(0), [x, y])
    zeros = ideal.variety()
    copy = pickle.loads(pickle.dumps(ideal))
    assert copy.variety() == zeros and copy.degree == 16
