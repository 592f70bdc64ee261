import itertools
import random

import pytest
import sympy
from helpers import case, expressions, external, random_sum, z1, z2, z3
from sympy import I, Rational, sqrt

import algprony as ap

x, y, w, a, b = sympy.symbols("x y w a b")
ORDERS = ["lex", "grlex", "grevlex"]


def parsed(texts):
    return {sympy.sympify(t.replace("^", "**")) for t in texts}


def test_published_groebner_basis():
    known = case("cocoa_collinear")
    assert set(
        expressions(ap.vanishing_ideal(known["points"]).groebner_basis(known["order"]))
    ) == parsed(known["groebner"])


def test_published_border_basis():
    known = case("cocoa_border_basis")
    ideal = ap.vanishing_ideal(known["points"])
    assert set(expressions(ideal.border_basis(known["monomials"]))) == parsed(known["border_basis"])
    assert set(ideal.standard_monomials()) == set(map(tuple, known["monomials"]))


@pytest.mark.parametrize("modulus", [None, 32003])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("seed", range(3))
def test_groebner_bases_agree_with_singular(seed, order, modulus, tmp_path):
    generator, dim = random.Random(seed), 2 + seed % 2
    points = generator.sample(list(itertools.product(range(-2, 3), repeat=dim)), 4 + 3 * seed)
    variables = [z1, z2, z3][:dim]
    maximal = [f"ideal({', '.join(f'{v} - ({c})' for v, c in zip(variables, z))})" for z in points]
    code = {"lex": "lp", "grlex": "Dp", "grevlex": "dp"}[order]
    script = f"ring r = {modulus or 0}, ({str(variables)[1:-1]}), {code}; short = 0; option(redSB);"
    script += f"print(string(simplify(std(intersect({', '.join(maximal)})), 1))); quit;"
    theirs = parsed(external("Singular", script, tmp_path).split(","))
    ideal = ap.vanishing_ideal(points, modulus=modulus)
    assert set(expressions(ideal.groebner_basis(order))) == theirs
    assert set(expressions(ap.Ideal(ideal.groebner_basis("lex")).groebner_basis(order))) == theirs
    assert parsed(external("Singular", ideal.to_singular(order), tmp_path).split(",")) == theirs


SYSTEMS = {
    "circle and hyperbola": [x**2 + y**2 - 5, x * y - 2],
    "cyclic": [x + y + w, x * y + y * w + w * x, x * y * w - 1],
    "katsura": [x + 2 * y + 2 * w - 1, x**2 + 2 * y**2 + 2 * w**2 - x, 2 * x * y + 2 * y * w - y],
    "at infinity": [x * y - 1, x**2 * y - 2],
    "fat point": [x**2, x * y, y**3],
    "twisted cubic": [y - x**2, w - x**3],
    "two lines": [x * y, x * w],
    "gaussian": [x**2 + I * y, y**2 - 1 + I],
    "gaussian curve": [x**2 + I * y * w, x * y - I],
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", SYSTEMS)
def test_systems_agree_with_sympy(name, order):
    ideal = ap.Ideal(SYSTEMS[name])
    theirs = sympy.groebner(SYSTEMS[name], *ideal.variables, order=order, field=True)
    assert {sympy.expand(p) for p in expressions(ideal.groebner_basis(order))} == {
        sympy.expand(p) for p in theirs.exprs
    }
    p = (x + 2 * y) ** 4 + x
    assert sympy.expand(ideal.normal_form(p, order).as_expr() - theirs.reduce(p)[1]) == 0
    member = sympy.expand(p * SYSTEMS[name][0] - y * SYSTEMS[name][-1])
    assert member in ideal and member + 1 not in ideal
    assert (
        sympy.expand(
            sum(h.as_expr() * g for h, g in zip(ideal.cofactors(member), SYSTEMS[name])) - member
        )
        == 0
    )


@pytest.mark.parametrize(
    ("generators", "dimension", "degree", "hilbert", "radical"),
    [
        ([0], 2, 1, [1, 3, 6, 10], True),
        ([x, x + 1], -1, 0, [0, 0, 0, 0], True),
        ([x**2 + y**2 - 1], 1, 2, [1, 3, 5, 7], True),
        ([(x - y) ** 2 * (x + 1)], 1, 3, [1, 3, 6, 9], False),
        ([x**2, x * y], 1, 1, [1, 3, 4, 5], False),
        ([x**2, x * y, y**3], 0, 4, [1, 3, 4, 4], False),
        ([x**2 - 2, y**2 - 2], 0, 4, [1, 3, 4, 4], True),
        ([x**2 + 1, (y - x) ** 2], 0, 4, [1, 3, 4, 4], False),
    ],
)
def test_invariants(generators, dimension, degree, hilbert, radical):
    ideal = ap.Ideal(generators, [x, y])
    assert (ideal.dimension, ideal.degree, ideal.is_radical) == (dimension, degree, radical)
    assert [ideal.hilbert_function(t) for t in range(4)] == hilbert


def test_varieties():
    assert ap.Ideal(SYSTEMS["circle and hyperbola"]).variety() == (
        (-2, -1),
        (-1, -2),
        (1, 2),
        (2, 1),
    )
    assert ap.Ideal(SYSTEMS["fat point"]).variety() == ((0, 0),)
    assert ap.Ideal([x**2 + 1, (y - x) ** 2]).variety() == ((-I, -I), (I, I))
    assert ap.Ideal([x, x + 1]).variety() == () and expressions(
        ap.Ideal([x, x + 1]).groebner_basis()
    ) == [1]
    assert ap.Ideal([x**4 - 10 * x**2 + 1]).variety()[-1] == (sqrt(2) + sqrt(3),)
    assert ap.Ideal([x**2 - x, y**2 - y], modulus=2).variety() == ((0, 0), (0, 1), (1, 0), (1, 1))
    assert ap.Ideal([x**2 + 1, y**2], modulus=2).variety() == ((1, 0),)
    assert len(ap.Ideal(SYSTEMS["cyclic"]).variety()) == 6


@pytest.mark.parametrize(("generators", "named"), [([], "zero ideal"), ([x * y - 1], "curve")])
def test_infinite_varieties_are_named(generators, named):
    ideal = ap.Ideal(generators, [x, y])
    for method in (
        ideal.variety,
        ideal.standard_monomials,
        ideal.multiplication_matrices,
        ideal.border_basis,
    ):
        with pytest.raises(ap.NotDeterminedError, match=named):
            method()


def test_a_border_basis_that_no_term_order_gives():
    points = [(-1, 1), (1, 1), (0, 0), (1, 0), (0, -1)]
    ideal, monomials = ap.vanishing_ideal(points), [(0, 0), (1, 0), (0, 1), (2, 0), (0, 2)]
    basis = ideal.border_basis(monomials)
    # x·y is never the largest of x², x·y and y², yet here it is rewritten by both.
    assert len(basis) == 5 and all(basis[0].coeff_monomial(m) for m in (z1**2, z1 * z2, z2**2))
    assert all(p.eval(z) == 0 for p in basis for z in points) and ap.Ideal(basis) == ideal
    with pytest.raises(ap.InputError, match="dependent"):
        ideal.border_basis([(j, 0) for j in range(5)])
    with pytest.raises(ap.InputError, match="no order ideal"):
        ideal.border_basis([(0, 0), (2, 0), (0, 1), (0, 2), (0, 3)])


def test_multiplication_matrices_and_separators():
    points, _ = random_sum(random.Random(0), 2, 6)
    ideal = ap.vanishing_ideal(points)
    for z in points:
        values = sympy.Matrix(
            [
                [
                    sympy.Rational(z[0]) ** i * sympy.Rational(z[1]) ** j
                    for i, j in ideal.standard_monomials()
                ]
            ]
        )
        assert [values * matrix for matrix in ideal.multiplication_matrices()] == [
            values * z[0],
            values * z[1],
        ]
    for other in (
        ideal,
        ap.Ideal([x**2 - 2, y**2 - x]),
        ap.vanishing_ideal([(I, 1), (2, sqrt(2))]),
    ):
        table = [
            [p.as_expr().subs(zip(other.variables, z)) for z in other.variety()]
            for p in other.separators()
        ]
        assert sympy.Matrix(table).expand() == sympy.eye(other.degree)


def test_equality_and_membership_across_fields():
    assert (
        ap.Ideal([x**2 - 2]) == ap.Ideal([sqrt(3) * x**2 - 2 * sqrt(3)]) != ap.Ideal([x - sqrt(2)])
    )
    assert x**2 - 2 in ap.Ideal([x - sqrt(2)]) and x - sqrt(2) not in ap.Ideal([x**2 - 2])
    assert ap.Ideal([x * y], [x, y]) == ap.Ideal([2 * x * y], [y, x]) != ap.Ideal([x**2 * y])
    assert ap.Ideal([x**2, x * y]) != ap.Ideal([x], [x, y])
    with pytest.raises(ap.InputError, match="normal form is 1"):
        ap.Ideal([x]).cofactors(x + 1)


def test_floating_point_systems():
    ideal = ap.Ideal([x**2 + y**2 - 5.0, x * y - 2.0])
    assert [complex(z) for point in ideal.variety() for z in point] == pytest.approx(
        [-2, -1, -1, -2, 1, 2, 2, 1]
    )
    assert ap.Ideal([(x - 1.5) ** 2, y - 0.5]).variety()[0] == pytest.approx((1.5, 0.5))
    with pytest.raises(ap.NotDeterminedError, match="curve"):
        ap.Ideal([x * y - 1.5]).variety()
    kernel = ap.kernel(ap.ExponentialSum([(0.5, 2), (1.25, -1)], [1, 1]).moments(2), 2)
    assert [z for point in ap.Ideal(kernel).variety() for z in point] == pytest.approx(
        [0.5, 2, 1.25, -1]
    )


def test_parameters():
    ideal = ap.Ideal([a * x - 1, y**2 - b**2], [x, y])
    assert set(ideal.variety()) == {(1 / a, b), (1 / a, -b)}
    assert sympy.Ne(a, 0) in ideal.conditions and sympy.Ne(b, 0) in ideal.conditions
    assert expressions(ap.Ideal([a * x * y - b], [x, y]).groebner_basis()) == [x * y - b / a]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ap.Ideal([1 / x]), "1/x"),
        (lambda: ap.Ideal([sympy.sin(x)]), r"sin\(x\)"),
        (lambda: ap.Ideal([x], [x, x]), r"variables\[1\]"),
        (lambda: ap.Ideal([]), "zero ideal"),
        (lambda: ap.Ideal([x / 3], modulus=3), "1/3"),
        (lambda: ap.Ideal([x], modulus=4), "4"),
        (lambda: ap.Ideal(["__import__('os')"]), "__import__"),
        (lambda: ap.Ideal([x - Rational(1, 2)]).groebner_basis("revlex"), "revlex"),
        (lambda: ap.vanishing_ideal([(1, 2), (1, 2)]), r"points\[1\]"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ap.InputError, match=named):
        call()
