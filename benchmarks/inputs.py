"""Seeded problems with known answers."""

import functools
import itertools
import math
import operator
import random
from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np


def box(dim, low, high):
    """With the first coordinate running fastest."""
    return [k[::-1] for k in itertools.product(range(low, high + 1), repeat=dim)]


def toeplitz_rows(moments, dim, n):
    monomials = box(dim, 0, n)
    return [[moments[tuple(a - b for a, b in zip(k, row))] for k in monomials] for row in monomials]


def rational_sum(dim, terms):
    generator = random.Random(terms)

    def fraction(top, bottom):
        return Fraction(
            generator.choice((-1, 1)) * generator.randint(1, top), generator.randint(1, bottom)
        )

    points = set()
    while len(points) < terms:
        points.add(tuple(fraction(20, 9) for _ in range(dim)))
    return {z: fraction(9, 5) for z in sorted(points)}


def rational_moments(truth, indices):
    terms = [[flint.fmpq(x.numerator, x.denominator) for x in (c, *z)] for z, c in truth.items()]
    values = (sum(c * math.prod(map(pow, z, k)) for c, *z in terms) for k in indices)
    return {k: Fraction(int(x.p), int(x.q)) for k, x in zip(indices, values)}


@dataclass
class Exact:
    dim: int
    terms: int
    n: int

    @functools.cached_property
    def truth(self):
        return rational_sum(self.dim, self.terms)

    @functools.cached_property
    def moments(self):
        return rational_moments(self.truth, box(self.dim, -self.n, self.n))

    def __str__(self):
        return f"exact ({self.dim}, {self.terms}, {self.n})"


@dataclass
class Torus:
    dim: int
    terms: int
    n: int

    def __post_init__(self):
        generator = np.random.default_rng(self.terms)
        self.t = generator.random((self.terms, self.dim))
        self.weights = generator.uniform(1, 2, self.terms)

    def array(self):
        k = np.arange(-self.n, self.n + 1)
        first, *others = (np.exp(2j * np.pi * np.outer(k, t)) for t in self.t.T)
        return first @ self.weights if self.dim == 1 else (first * self.weights) @ others[0].T

    def true_points(self):
        return [[(2 * flint.acb(x)).exp_pi_i() for x in t] for t in self.t.tolist()]

    def balls(self, digits):
        with flint.ctx.workdps(digits + 20):
            pairs, radius = (
                list(zip(self.true_points(), self.weights.tolist())),
                flint.arb(0, f"1e-{digits}"),
            )
            return {
                k: sum(c * math.prod(map(pow, z, k)) for z, c in pairs) + flint.acb(radius, radius)
                for k in box(self.dim, -self.n, self.n)
            }

    def error(self, points):
        """The largest error in t, from complex points; infinite if their number is wrong."""
        if len(points) != self.terms:
            return math.inf
        differences = (np.angle(points)[None] / (2 * np.pi) - self.t[:, None] + 0.5) % 1 - 0.5
        return abs(differences).max(axis=2).min(axis=1).max()


def modular_sum(terms, count, prime):
    """Point to weight, and the first moments."""
    generator = random.Random(terms)
    truth = {z: generator.randrange(1, prime) for z in generator.sample(range(1, 2**60), terms)}
    points, row, values = [flint.nmod(z, prime) for z in truth], list(truth.values()), []
    for _ in range(count):
        values.append(int(sum(row)) % prime)
        row = list(map(operator.mul, row, points))
    return truth, values


HARD_KINDS = ["torus", "real", "real, total degree", "clustered", "badly scaled"]


def hard_problem(kind, problem, digits):
    """The points of a torus problem, changed so that doubles give no start; and their moments."""
    indices = box(2, -problem.n, problem.n)
    with flint.ctx.workdps(digits + 40):
        points = problem.true_points()
        if kind.startswith("real"):
            points = [list(map(flint.acb, t)) for t in problem.t.tolist()]
        if kind == "real, total degree":
            indices = [k for k in box(2, 0, 2 * problem.n) if sum(k) <= 2 * problem.n]
        if kind == "clustered":
            points[1] = [z * (1 + flint.acb(10) ** -15 * i) for i, z in enumerate(points[0], 1)]
        if kind == "badly scaled":
            sizes = [flint.acb(2) ** (j % 3) for j in range(len(points))]
            points = [[x * 10**6 * s, y / 10**9 / s] for (x, y), s in zip(points, sizes)]
        pairs = list(zip(points, problem.weights.tolist()))
        values = {k: sum(c * math.prod(map(pow, z, k)) for z, c in pairs) for k in indices}
    with flint.ctx.workdps(digits):
        return points, {k: +x for k, x in values.items()}
