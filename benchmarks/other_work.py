"""Other fields, dimensions and precisions, and the layers on top."""

import copy
import io
import itertools
import math
import random
from fractions import Fraction

import flint
import numpy as np
import sympy

import algprony as ap
from benchmarks import peers
from benchmarks.headline import certified_time
from benchmarks.inputs import Exact, Torus, box, rational_moments, rational_sum
from benchmarks.timing import duration, ratio, table, timed


def _gauss():
    nodes = (np.polynomial.legendre.leggauss(50)[0] + 1) / 2
    return (
        [Fraction(1, k + 1) for k in range(100)],
        {},
        lambda r: np.allclose(r.to_numpy()[0][:, 0], nodes),
    )


def _conjugates():
    """The points (a, a² + 1) over the roots a of x³⁰ - x - 1: moments are traces."""
    companion = flint.fmpz_mat(
        30, 30, [int(i == j + 1 or (j == 29 and i < 2)) for i in range(30) for j in range(30)]
    )
    products = {k: companion ** k[0] * (companion**2 + companion**0) ** k[1] for k in box(2, 0, 24)}

    def is_right(r):
        a, b = r.to_numpy()[0].T
        return len(r) == 30 and np.allclose(a**30, a + 1) and np.allclose(b, a**2 + 1)

    return {k: int(sum(m[i, i] for i in range(30))) for k, m in products.items()}, {}, is_right


def _roots_of_unity():
    turns = random.Random(0).sample(box(2, 0, 19), 12)
    power = [sympy.exp(sympy.pi * sympy.I * j / 10) for j in range(20)]
    data = {k: sympy.Add(*(power[np.dot(k, t) % 20] for t in turns)) for k in box(2, -6, 6)}
    return data, {}, lambda r: set(r.points) == {(power[i], power[j]) for i, j in turns}


def _prime_field(dim, side):
    prime, generator = 2**61 - 1, random.Random(0)
    points = [tuple(generator.randrange(prime) for _ in range(dim)) for _ in range(1000)]
    tables = [
        flint.nmod_mat([[pow(z[i], k, prime) for z in points] for k in range(side)], prime)
        for i in range(dim)
    ]
    product = tables[0] * (
        tables[1].transpose() if dim == 2 else flint.nmod_mat(1000, 1, [1] * 1000, prime)
    )
    data = np.array([int(x) for x in product.entries()]).reshape([side] * dim)
    return data, {"modulus": prime}, lambda r: set(r.points) == set(points)


def _ten_variables(degree):
    truth = rational_sum(10, 30)
    choices = itertools.combinations_with_replacement(range(11), degree)
    data = rational_moments(truth, [tuple(map(choice.count, range(10))) for choice in choices])
    return data, {}, lambda r: list(zip(r.points, r.weights)) == list(truth.items())


def _large():
    problem = Exact(2, 300, 30)
    return (
        problem.moments,
        {},
        lambda r: list(zip(r.points, r.weights)) == list(problem.truth.items()),
    )


WORK = {
    "50-point Gauss rule from 1/(k + 1)": _gauss,
    "30 conjugate points, d = 2": _conjugates,
    "20th roots of unity as data (2, 12, 6)": _roots_of_unity,
    "GF(2^61 - 1), M = 1000, d = 1": lambda: _prime_field(1, 2001),
    "GF(2^61 - 1), M = 1000, d = 2": lambda: _prime_field(2, 70),
    "d = 10, M = 30, total degree 5": lambda: _ten_variables(5),
    "d = 10, M = 30, total degree 4": lambda: _ten_variables(4),
    "exact (2, 300, 30)": _large,
}


def _exact_row(name):
    data, options, is_right = WORK[name]()
    finding, result = timed(lambda: ap.reconstruct(data, **options))

    def shown():
        fresh = ap.Reconstruction(copy.copy(result._solution))  # a copy has nothing cached
        return fresh.points, fresh.weights, str(fresh)

    showing = timed(shown)[0]
    assert is_right(result)
    return name, duration(finding), duration(showing), ratio(showing, finding)


def fields():
    table(["work", "finding", "SymPy numbers and printing", "ratio"], map(_exact_row, WORK))


def digits():
    found = ((count, *certified_time(Torus(2, 10, 5), count)) for count in (100, 1000, 10_000))
    table(
        ["certified (2, 10, 5)", "ours", "digits lost"],
        (
            [f"{count} digits", duration(seconds), f"{lost:.1f}"]
            for count, seconds, lost, _ in found
        ),
    )


def _ideal_row(size):
    points = list(rational_sum(*size))
    ours, basis = timed(lambda: ap.vanishing_ideal(points).groebner_basis())
    assert basis[0].eval(points[0]) == 0
    try:
        theirs = peers.singular_interpolation(points, len(basis))
    except peers.Absent:
        return f"d = {size[0]}, M = {size[1]}", duration(ours), "not installed", ""
    return f"d = {size[0]}, M = {size[1]}", duration(ours), duration(theirs), ratio(theirs, ours)


def ideals():
    table(
        ["`vanishing_ideal`, grevlex", "ours", "Singular `interpolation`", "ratio"],
        map(_ideal_row, [(2, 30), (2, 100), (3, 100)]),
    )


def _layer_rows():
    for dim, terms in [(2, 10), (3, 5)]:
        truth = rational_sum(dim, terms)
        f = ap.ExponentialSum(truth.keys(), truth.values())
        seconds, report = timed(lambda f=f: ap.verify(f, len(f)))
        checking, claims = timed(
            lambda report=report: ap.check_certificate(io.StringIO(report.to_json()))
        )
        assert report.holds and all(claims.values())
        yield f"`verify`, d = {dim}, M = n = {terms}", duration(seconds)
        yield "its certificate, written and checked", duration(checking)
    for dim, count, degree in [(10, 100, 50), (1, 20, 10_000)]:
        generator = random.Random(0)
        terms = {
            tuple(generator.randint(0, degree) for _ in range(dim)): generator.randint(1, 999)
            for _ in range(count)
        }

        def black_box(x, terms=terms):
            return sum(c * math.prod(map(pow, x, k)) for k, c in terms.items())

        seconds, found = timed(lambda box=black_box, dim=dim: ap.sparse_interpolate(box, dim))
        assert found.as_dict() == terms
        yield (
            f"`sparse_interpolate` over Z: {count} terms, d = {dim}, degree {degree}",
            duration(seconds),
        )


def layers():
    table(["work", "time"], _layer_rows())


def reading():
    times = []
    for rows in (10**5, 10**6):
        values = np.random.default_rng(0).normal(size=rows).tolist()
        content = ("k,value\n" + "".join(f"{k},{x}\n" for k, x in enumerate(values))).encode()
        seconds, moments = timed(lambda content=content: ap.read_moments(io.BytesIO(content)))
        assert moments[rows - 1] == values[-1]
        times.append(seconds)
    table(
        ["CSV of decimals", "10^5 rows", "10^6 rows", "ratio"],
        [["`read_moments`", *map(duration, times), ratio(*times[::-1])]],
    )
