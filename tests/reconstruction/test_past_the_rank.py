"""Sums that no kernel of a moment matrix shows: flattenings and elimination."""

import math
import pickle
import random
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from helpers import exact_terms, holds, moments, terms_of, up_to_degree

import algprony as ap

SIZES = [(2, 5, 7), (2, 7, 11), (2, 9, 16), (3, 3, 5), (3, 5, 12), (4, 3, 6), (5, 3, 8), (6, 3, 10)]
ROOT = sympy.sqrt(15)


def simplex_moments(dim, degree):
    return {
        k: Fraction(math.prod(map(math.factorial, k)), math.factorial(sum(k) + dim))
        for k in up_to_degree(degree, dim)
    }


def radon_rule():
    rule = {(sympy.Rational(1, 3),) * 2: sympy.Rational(9, 80)}
    for sign in (1, -1):
        a, weight = (6 + sign * ROOT) / 21, (155 + sign * ROOT) / 2400
        rule |= dict.fromkeys([(a, a), (a, 1 - 2 * a), (1 - 2 * a, a)], weight)
    return rule


def generic_sum(dim, terms, seed=0):
    generator = random.Random(seed)
    points = [
        tuple(Fraction(generator.randint(-99, 99), 64) for _ in range(dim)) for _ in range(terms)
    ]
    return points, [generator.randint(1, 9) for _ in points]


def assert_near(r, points, tolerance):
    found, truth = r.to_numpy()[0], np.array(points, dtype=float)
    assert len(found) == len(truth)
    assert abs(found[:, None] - truth).max(axis=2).min(axis=0).max() < tolerance


def test_radons_rule():
    r = ap.reconstruct(simplex_moments(2, 5))
    assert r.guarantee == "exact" and terms_of(r) == radon_rule()
    assert len(r.notes) == 1 and "none was left over" in r.notes[0]
    assert r.ideal == ap.vanishing_ideal(list(radon_rule()))


def tetrahedron_rule():
    quarter, sixth, half = (sympy.Rational(1, n) for n in (4, 6, 2))
    orbit = [(sixth,) * 3, (half, sixth, sixth), (sixth, half, sixth), (sixth, sixth, half)]
    return {(quarter,) * 3: sympy.Rational(-2, 15)} | dict.fromkeys(orbit, sympy.Rational(3, 40))


def test_the_tetrahedron():
    assert terms_of(ap.reconstruct(simplex_moments(3, 3))) == tetrahedron_rule()


@pytest.mark.parametrize("kind", [float, mpmath.mpf])
def test_the_tetrahedron_as_a_fit(kind):
    with mpmath.workdps(40):
        data = {k: kind(v.numerator) / v.denominator for k, v in simplex_moments(3, 3).items()}
        assert_near(ap.reconstruct(data), list(tetrahedron_rule()), 1e-9)


@pytest.mark.parametrize("degree", [3, 4, 6])
def test_a_region_is_not_confirmed_as_a_few_points_and_noise(degree):
    r = ap.reconstruct({k: float(v) for k, v in simplex_moments(2, degree).items()})
    assert not r.confirmed and any("positive definite" in note for note in r.notes)


def test_a_stated_noise_settles_what_a_definite_matrix_leaves_open():
    data = {k: float(v) for k, v in simplex_moments(2, 4).items()}
    r = ap.reconstruct(data, noise=0.02)
    assert len(r) == 1 and r.confirmed


def test_terms_of_both_signs_that_use_up_the_moments():
    generator, found = np.random.default_rng(0), 0
    for _ in range(10):
        points = generator.uniform(0, 1, (7, 2))
        weights = generator.uniform(1, 2, 7) * [1, -1, 1, 1, -1, 1, 1]
        data = {k: weights @ np.prod(points**k, axis=1) for k in up_to_degree(5, 2)}
        found += len(ap.reconstruct(data)) == 7
    assert found >= 8


def test_noise_is_rarely_taken_for_terms_and_then_unconfirmed():
    generator, mistaken = np.random.default_rng(0), 0
    points = np.array([(-0.7, 0.2), (0.5, 0.8), (0.3, -0.6)])
    exact = {k: np.prod(points**k, axis=1).sum() for k in up_to_degree(5, 2)}
    for _ in range(20):
        r = ap.reconstruct({k: v + generator.normal(0, 1e-5) for k, v in exact.items()})
        if len(r) == 3:
            assert_near(r, points, 1e-3)
        else:
            assert not r.confirmed
            mistaken += 1
    assert mistaken <= 2


def test_long_numbers_that_fewer_terms_nearly_fit():
    points, weights = generic_sum(2, 11)
    points = [tuple(abs(z) * 64 / 63 for z in point) for point in points]
    with mpmath.workdps(40):
        exact = moments(points, weights, up_to_degree(7, 2))
        r = ap.reconstruct({k: mpmath.mpf(v.numerator) / v.denominator for k, v in exact.items()})
    assert_near(r, points, 1e-12)


def test_the_square_leaves_a_circle_and_its_centre():
    data = {k: math.prod(Fraction(1 + (-1) ** e, e + 1) for e in k) for k in up_to_degree(5, dim=2)}
    with pytest.raises(ap.NotDeterminedError, match="circle .* 14/15 = 0 and its centre") as error:
        ap.reconstruct(data)
    assert error.value.lower_bound == 7


@pytest.mark.parametrize(("dim", "degree", "terms"), SIZES)
def test_generic_sums(dim, degree, terms):
    points, weights = generic_sum(dim, terms)
    data = moments(points, weights, up_to_degree(degree, dim))
    r = ap.reconstruct(data)
    assert terms_of(r) == exact_terms(points, weights)
    assert not any("shorter" in note for note in r.notes)
    assert_near(ap.reconstruct({k: float(v) for k, v in data.items()}), points, 1e-6)


def test_other_fields():
    points, weights = generic_sum(3, 5)
    whole = [tuple(int(64 * z) % 10007 for z in point) for point in points]
    data = {k: int(v) for k, v in moments(whole, weights, up_to_degree(3, 3)).items()}
    assert terms_of(ap.reconstruct(data, modulus=10007)) == dict(zip(whole, weights))
    gaussian = [(a + sympy.I, b, c) for a, b, c in whole]
    data = {k: v.expand() for k, v in moments(gaussian, weights, up_to_degree(3, 3)).items()}
    assert terms_of(ap.reconstruct(data)) == dict(zip(gaussian, weights))
    a = flint.fq_default_ctx(101, 2).gen()
    finite = [(a**j, a ** (j**3 + 7), a ** (5 * j * j + 1)) for j in range(1, 6)]
    r = ap.reconstruct(moments(finite, [a] * 5, up_to_degree(3, 3)))
    assert set(map(str, r.points)) == set(map(str, finite))


def test_inexact_data():
    data, rule = simplex_moments(2, 5), radon_rule()
    assert_near(ap.reconstruct({k: float(v) for k, v in data.items()}), list(rule), 1e-9)
    with mpmath.workdps(50):
        long = ap.reconstruct({k: mpmath.mpf(v.numerator) / v.denominator for k, v in data.items()})
        assert abs(long.points[0][0] - (9 - 2 * mpmath.sqrt(15)) / 21) < 1e-40
    points, weights = ap.reconstruct(ap.Moments(data, radius="1e-80")).enclosures(50)
    for truth, weight in rule.items():
        (j,) = (j for j, point in enumerate(points) if all(map(holds, point, truth)))
        assert holds(weights[j], weight)


def test_a_larger_index_set_is_checked_in_full():
    points, weights = generic_sum(2, 7)
    data = moments(points, weights, [*up_to_degree(5, 2), (9, 0)])
    assert ap.reconstruct(data).confirmed
    with pytest.raises(ap.NotDeterminedError):
        ap.reconstruct(data | {(9, 0): 1})


def test_scattered_moments_by_elimination():
    r = ap.reconstruct({0: 2, 1: 5, 2: 17, 4: 257, 7: 16385})
    assert terms_of(r) == {(1,): 1, (4,): 1} and r.confirmed
    points, weights = [(2, 3), (-1, 2)], [1, 4]
    indices = [(0, 0), (1, 0), (0, 1), (2, 1), (1, 2), (3, 0), (0, 4)]
    assert terms_of(ap.reconstruct(moments(points, weights, indices))) == dict(zip(points, weights))


def test_the_error_holds_all_shortest_sums():
    with pytest.raises(ap.NotDeterminedError, match="exactly 2 sums of 1 term") as error:
        ap.reconstruct({0: 3, 2: 12, 6: 192})
    for copy in (error.value, pickle.loads(pickle.dumps(error.value))):
        assert sorted(r.points for r in copy.candidates) == [((-2,),), ((2,),)]
        assert not any(r.confirmed for r in copy.candidates)
