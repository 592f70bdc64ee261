"""Multiple points, few samples and symbolic parameters."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from helpers import (
    box,
    case,
    exact_terms,
    moment,
    moments,
    random_sum,
    terms_of,
    up_to_degree,
    z1,
    z2,
)
from sympy import I, Rational, sqrt

import algprony as ap

k1, k2, a, b = sympy.symbols("k1 k2 a b")


def test_a_double_point():
    r = ap.reconstruct([1 + k * Fraction(5, 2) ** k for k in range(8)])
    assert terms_of(r) == {(1,): 1, (Rational(5, 2),): k1} and r.multiplicities == (1, 2)
    assert not r.ideal.is_radical and r(-2) == Rational(17, 25)


@pytest.mark.parametrize(
    ("terms", "multiplicities"),
    [
        ({(2, 3): 1 + k1 - 2 * k2, (5, 1): 7}, (2, 1)),
        ({(2, 3): k1 * k2}, (4,)),
        ({(1, 1): k1**2 + k2, (1, 2): k2**2}, (3, 3)),
        ({(-sqrt(2), 1): k1 - sqrt(2), (sqrt(2), 1): k1 + sqrt(2)}, (2, 2)),
        ({(I, 2): I * k2 + 1}, (2,)),
    ],
)
@pytest.mark.parametrize(
    "indices", [box(4, 2), [(i + 3, j + 1) for i, j in up_to_degree(9, 2)]], ids=["box", "shifted"]
)
def test_polynomial_weights(terms, multiplicities, indices):
    terms = exact_terms(terms, terms.values())
    data = {
        k: sum(p.subs({k1: k[0], k2: k[1]}) * z[0] ** k[0] * z[1] ** k[1] for z, p in terms.items())
        for k in indices
    }
    r = ap.reconstruct(data)
    assert terms_of(r) == terms and r.multiplicities == multiplicities and r.confirmed


def test_a_zero_coordinate_takes_a_differential_operator():
    known = case("tensordec_gad_doc")
    r = ap.reconstruct(known["moments"])
    assert dict(zip(r.points, r.multiplicities)) == {
        tuple(map(int, z)): m for z, m in zip(known["points"], known["multiplicities"])
    }
    operator = sympy.Poly(terms_of(r)[0, -1], *sympy.symbols("D1 D2"))
    for (i, j), value in known["moments"].items():
        applied = sum(c * (z1**i * z2**j).diff((z1, e[0]), (z2, e[1])) for e, c in operator.terms())
        assert applied.subs({z1: 0, z2: -1}) + terms_of(r)[1, 1] == Rational(value)


def test_multiple_points_modulo_a_prime():
    assert terms_of(ap.reconstruct([k * 3**k for k in range(6)], modulus=7)) == {(3,): k1}
    r = ap.reconstruct([math.comb(k, 3) for k in range(10)], modulus=2)
    assert r.multiplicities == (4,) and r.weights == (sympy.binomial(k1, 3),)


def counted(function):
    calls = []
    return lambda k: (calls.append(k), function(k))[1], calls


@pytest.mark.parametrize(("dim", "terms"), [(1, 1), (1, 12), (2, 5), (3, 40), (6, 3), (10, 10)])
@pytest.mark.parametrize("modulus", [None, 2**61 - 1])
def test_few_samples_for_generic_points(dim, terms, modulus):
    generator = random.Random(dim)
    points = list(zip(*(generator.sample(range(2, 500), terms) for _ in range(dim))))
    weights = [generator.randint(1, 9) for _ in points]
    function, calls = counted(lambda k: moment(points, weights, k))
    r = ap.reconstruct(function, dim=dim, modulus=modulus)
    assert terms_of(r) == exact_terms(points, weights) and r.confirmed
    assert len(set(calls)) == len(calls) <= (dim + 1) * terms + 2 * dim + 10
    assert set(r.moments) == set(calls)


@pytest.mark.parametrize(
    ("points", "weights"),
    [
        (list(itertools.product((1, 2, 3), repeat=2)), range(1, 10)),
        (list(itertools.product((-1, 1), repeat=3)), range(1, 9)),
        ([(2, 3), (2, 5)], [1, -1]),
        ([(0, 1), (0, 2), (1, 0), (0, 0)], [1, 2, 3, 4]),
        ([(1, 1, 2), (1, 1, 3), (1, 2, 3)], [1, -2, 1]),
        ([], []),
    ],
)
def test_collisions_cost_samples_but_stay_right(points, weights):
    function, calls = counted(lambda k: moment(points, weights, k))
    r = ap.reconstruct(function, dim=len(points[0]) if points else 2)
    assert terms_of(r) == exact_terms(points, weights) and len(set(calls)) == len(calls)


def test_other_functions():
    assert len(ap.reconstruct(lambda k: int(k[0] % 20 == 19), dim=1)) == 20
    assert len(ap.reconstruct(lambda k: int(k[0] % 7 == 6), dim=1)) == 7
    assert ap.reconstruct(lambda k: k[0] * k[1] * 2 ** k[0], dim=2).weights == (k1 * k2,)
    assert ap.reconstruct(ap.ExponentialSum([(I, 2), (sqrt(2), 3)], [1, 1])).points == (
        (I, 2),
        (sqrt(2), 3),
    )
    t = np.array([(0.1, 0.7), (0.4, 0.2), (0.8, 0.5)])
    function, calls = counted(lambda k: np.exp(2j * np.pi * t @ k).sum())
    assert (
        sorted((ap.reconstruct(function, dim=2).frequencies() % 1).tolist()) == pytest.approx(t)
        and len(calls) <= 23
    )
    balls = ap.reconstruct(lambda k: sympy.pi ** k[0] * 2 ** k[1] + 3 ** k[1], dim=2, digits=60)
    assert balls.guarantee == "certified" and balls.to_numpy()[0] == pytest.approx(
        np.array([[1, 3], [math.pi, 2]])
    )


@pytest.mark.parametrize(
    "function", [lambda k: Fraction(1, 1 + sum(k)), lambda k: random.Random(str(k)).gauss()]
)
def test_the_budget_ends_in_an_error(function, monkeypatch):
    monkeypatch.setattr(ap.limits, "samples", 150)
    with pytest.raises(ap.LimitError, match="150 samples"):
        ap.reconstruct(function, dim=2)


@pytest.mark.parametrize(("dim", "terms"), [(1, 4), (2, 6), (2, 11), (3, 4), (4, 4)])
def test_the_hyperbolic_cross_suffices(dim, terms):
    indices, generator = ap.hyperbolic_cross(dim, terms), random.Random(0)
    gamma = [
        k
        for k in itertools.product(range(terms), repeat=dim)
        if math.prod(e + 1 for e in k) <= terms
    ]
    steps = [(0,) * dim, *np.eye(dim, dtype=int).tolist()]
    assert set(indices) == {
        tuple(map(sum, zip(*parts))) for parts in itertools.product(gamma, gamma, steps)
    }
    on_axes = [
        [(*[1] * axis, j, *[1] * (dim - axis - 1)) for j in range(terms)] for axis in range(dim)
    ]
    grid = list(itertools.product(range(terms if dim == 1 else 4), repeat=dim))
    for points in [
        *on_axes,
        random_sum(generator, dim, terms)[0],
        *(generator.sample(grid, terms) for _ in range(3)),
    ]:
        weights = range(1, terms + 1)
        assert terms_of(ap.reconstruct(moments(points, weights, indices))) == exact_terms(
            points, weights
        )


def test_symbolic_sum_in_one_variable():
    c = sympy.Symbol("c")
    f = ap.ExponentialSum([a, b], [c, 1])
    assert sympy.cancel(f(-1) - c / a - 1 / b) == 0
    (p,) = ap.kernel(f.moments(2), 2)
    assert sympy.expand(p.as_expr() - (z1 - a) * (z1 - b)) == 0
    r = ap.reconstruct(f.moments(2, "hankel"))
    assert terms_of(r) == {(a,): c, (b,): 1} and set(r.conditions) == {
        sympy.Ne(a, b),
        sympy.Ne(c, 0),
    }
    assert "a != b" in str(r)


def test_the_generic_case_of_example_3_2():
    points, weights = list(zip(sympy.symbols("a1:4"), sympy.symbols("b1:4"))), sympy.symbols("c1:4")
    f = ap.ExponentialSum(points, weights)
    m = f.moments(3)
    assert terms_of(ap.reconstruct(m)) == dict(zip(points, weights))
    assert set(ap.Ideal(ap.kernel(m, 3)).variety()) == set(points)
    report = ap.verify(f, 3)
    assert report.holds and sympy.Ne(points[0][0], points[1][0]) in report.conditions


def test_symbolic_cases_out_of_reach_are_named():
    with pytest.raises(ap.InputError, match="extension of degree 2"):
        ap.reconstruct([2, 0, 2 * a, 0, 2 * a**2])
    with pytest.raises(ap.InputError, match="rational numbers only"):
        ap.ExponentialSum([a, I], [1, 1])
