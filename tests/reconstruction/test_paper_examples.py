"""The examples and algebraic statements of the paper, and the places where its text slips."""

import itertools

import mpmath
import numpy as np
import pytest
import sympy
from helpers import expressions, holds, separated, z1, z2
from sympy import I, Rational, exp, pi

import algprony as ap

EXAMPLE_5_2 = ap.ExponentialSum([(1, 1), (-1, -1)], [1, 1])
P = [
    z1**2 - 1,
    z2 - z1,
    z1 * z2 - 1,
    z1**2 * z2 - z1,
    z2**2 - 1,
    z1 * z2**2 - z1,
    z1**2 * z2**2 - 1,
]
CONFIGURATIONS = {
    "generic": [(-1, -1), (0, 1), (1, 0)],
    "one shared": [(-1, -1), (-1, 1), (1, 0)],
    "corner": [(-1, -1), (-1, 1), (1, -1)],
    "collinear": [(-1, 0), (0, 0), (1, 0)],
    "diagonal": [(-1, -1), (0, 0), (1, 1)],
}


def products(points):
    return {
        choice: sympy.prod((z1, z2)[axis] - point[axis] for axis, point in zip(choice, points))
        for choice in itertools.product((0, 1), repeat=len(points))
    }


def span_dimension(polynomials):
    terms = [sympy.Poly(p, z1, z2).as_dict() for p in polynomials]
    monomials = sorted({k for p in terms for k in p})
    return sympy.Matrix([[p.get(k, 0) for k in monomials] for p in terms]).rank()


def test_example_5_2_matrix_kernel_and_points():
    even = sympy.Matrix([[2, 0, 2], [0, 2, 0], [2, 0, 2]])
    odd = sympy.Matrix([[0, 2, 0], [2, 0, 2], [0, 2, 0]])
    blocks = sympy.BlockMatrix([[even, odd, even], [odd, even, odd], [even, odd, even]])
    m = EXAMPLE_5_2.moments(2)
    assert ap.toeplitz(m, 2) == sympy.Matrix(blocks)
    assert expressions(ap.kernel(m, 2)) == P
    assert ap.reconstruct(m).points == ap.Ideal(ap.kernel(m, 2)).variety() == ((-1, -1), (1, 1))


def test_example_5_2_identities():
    p1, p2, p3, p4, p5, p6, p7 = expressions(ap.kernel(EXAMPLE_5_2.moments(2), 2))
    identities = [
        p3 - p1 - z1 * p2,
        p4 - z1 * p3,
        p5 - z2 * p2 - p3,
        p6 - z1 * p5,
        p7 - (1 + z1 * z2) * p3,
    ]
    assert [sympy.expand(x) for x in identities] == [0] * 5
    assert ap.Ideal([p1, p2]) == ap.Ideal(P)


@pytest.mark.parametrize(
    ("t", "n", "digits"),
    [
        ([("1/10", "3/10", "1/4"), ("7/10", "4/5", "9/10")], 1, 100),
        ([(Rational(12, 100),), (1 / pi,), (exp(-Rational(1, 2)),)], 30, 1000),
    ],
    ids=["example 5.3", "example 5.1"],
)
def test_examples_at_high_precision(t, n, digits):
    m = ap.ExponentialSum.on_torus(t, [1] * len(t)).moments(n, digits=digits + 10)
    r = ap.reconstruct(m, digits=digits)
    points, weights = r.enclosures(digits)
    assert (r.guarantee, r.confirmed, len(r)) == ("certified", True, len(t))
    assert all(holds(c, 1) and c.rad() < mpmath.mpf(10) ** -digits for c in weights)
    for angles in t:
        truth = [exp(2 * pi * I * sympy.sympify(x)) for x in angles]
        assert sum(all(map(holds, point, truth)) for point in points) == 1


def test_factorization_2_1():
    points, weights, n = [(2, 3), (5, Rational(1, 2))], [7, -1], 2
    a = ap.vandermonde(points, n)
    assert list(a[0, :5]) == [1, 2, 4, 3, 6]
    diagonal = sympy.diag(
        *(c * sympy.prod(z) ** -sympy.Integer(n) for z, c in zip(points, weights))
    )
    assert (
        ap.toeplitz(ap.ExponentialSum(points, weights).moments(n), n)
        == (a.T * diagonal * a)[::-1, :]
    )


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_example_3_2_products_generate(name):
    points = CONFIGURATIONS[name]
    assert ap.Ideal(products(points).values(), [z1, z2]) == ap.vanishing_ideal(points)
    assert ap.verify(ap.ExponentialSum(points, [1, 2, 3]), 3, "hankel").holds


def test_example_3_2_three_products_suffice():
    points = CONFIGURATIONS["generic"]
    three = ap.Ideal([products(points)[c] for c in [(0, 0, 1), (0, 1, 0), (1, 0, 0)]])
    assert three.variety() == tuple(points)
    assert three == ap.vanishing_ideal(points)


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_example_3_2_generators_that_can_be_left_out(name):
    points = CONFIGURATIONS[name]
    kept = list(products(points).values())
    for p in list(kept):
        rest = list(kept)
        rest.remove(p)
        member = p in ap.Ideal(rest, [z1, z2])
        assert member == sympy.groebner(rest, z1, z2, domain="QQ").contains(p)
        kept = rest if member else kept
    assert len(kept) <= 4
    assert ap.Ideal(kept, [z1, z2]) == ap.vanishing_ideal(points)


def test_example_3_2_collinear_pair_is_not_radical():
    pair = ap.Ideal([z1**3 - z1, z2**3])
    assert pair.variety() == tuple(CONFIGURATIONS["collinear"])
    assert not pair.is_radical and z2 not in pair


def test_example_3_2_diagonal_pair():
    pair = [(z1 + z2 + 2) * (z1 + z2) * (z1 + z2 - 2), z1 - z2]
    assert ap.Ideal(pair) == ap.vanishing_ideal(CONFIGURATIONS["diagonal"])


def test_remark_3_3_span_of_the_products():
    points = [(0, 0), (1, 1)]
    span = list(products(points).values())
    assert span_dimension([*span, z1 - z2]) == span_dimension(span) == 4
    assert len(ap.vandermonde(points, 2).nullspace()) == 7 == (2 + 1) ** 2 - 2


def test_remark_3_3_infinite_and_spurious_zero_sets():
    curve = ap.verify(ap.ExponentialSum([(1, 2), (2, 5), (3, 4)], [1, 1, 1]), 1)
    assert curve.checks["variety"].witness["dimension"] == 1
    points = [(1, 2), (2, 5), (3, 4), (4, 9), (5, 1), (7, 3), (8, 8)]
    f = ap.ExponentialSum(points, [1] * 7)
    (spurious,) = ap.verify(f, 2).checks["variety"].witness["spurious_points"]
    assert spurious not in points
    assert [p.eval(spurious) for p in ap.kernel(f.moments(2), 2)] == [0, 0]


def test_remark_3_4_hankel_allows_zero_coordinates():
    f = ap.ExponentialSum([(0, 0), (0, 1), (2, 0)], [1, -2, 3])
    m = f.moments(3, kind="hankel")
    assert len(m) == sympy.binomial(2 * 3 + 2, 2) and ap.hankel(m, 3).shape == (10, 10)
    assert ap.Ideal(ap.kernel(m, 3, "hankel")).variety() == ((0, 0), (0, 1), (2, 0))
    with pytest.raises(ap.InputError, match="hankel"):
        f.moments(3)


def test_section_4_projections_vanish_on_the_whole_grid():
    both = products(CONFIGURATIONS["generic"])
    projections = ap.Ideal([both[0, 0, 0], both[1, 1, 1]])
    assert projections.variety() == tuple(itertools.product((-1, 0, 1), repeat=2))


def test_the_transposed_toeplitz_matrix_gives_the_inverses():
    m = ap.ExponentialSum([2, 3], [1, 1]).moments(2)
    (vector,) = ap.toeplitz(m, 2).T.nullspace()
    assert set(sympy.roots(sympy.Poly(vector[::-1], z1))) == {Rational(1, 2), Rational(1, 3)}
    assert ap.reconstruct(m).points == ((2,), (3,))


def test_symmetry_needs_all_coordinates_at_once():
    (p,) = ap.kernel(ap.ExponentialSum([(1, 1), (I, I), (-1, -1)], [1, 1, 1]).moments(1), 1)
    assert p.as_expr() == z2 - z1
    assert p.eval((2, 2)) == 0 and p.eval((Rational(1, 2), 2)) != 0
    assert ap.torus.conjugate_reciprocal(p, 1) == -p


def test_theorem_3_7_proof_has_an_inequality():
    t, n = [0.1, 0.16, 0.22], 8
    plain = ap.torus.condition_number(ap.ExponentialSum.on_torus(t, [1, 1, 1]).moments(n), n)
    weighted = ap.torus.condition_number(ap.ExponentialSum.on_torus(t, [1, 10, 1]).moments(n), n)
    assert weighted < 0.9 * 10 * plain
    with pytest.raises(ap.InputError, match="n > 2d/q"):
        ap.torus.condition_bound(8, 1, 0.25)


def test_theorem_3_7_fails_without_the_preconditioner():
    n, t = 100, separated(np.random.default_rng(0), 1, 2)
    m = ap.ExponentialSum.on_torus(t, [1, 1]).moments(n)
    bound = ap.torus.condition_bound(n, 1, ap.torus.separation(t))
    assert (
        ap.torus.condition_number(m, n) <= bound < ap.torus.condition_number(m, n, np.ones(n + 1))
    )


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_remark_3_8_random_points_are_separated_by_m_to_the_minus_2_over_d(dim):
    generator = np.random.default_rng(dim)
    small, large = (
        np.mean([np.log(ap.torus.separation(generator.random((terms, dim)))) for _ in range(60)])
        for terms in (10, 160)
    )
    assert (large - small) / np.log(16) == pytest.approx(-2 / dim, rel=0.15)
