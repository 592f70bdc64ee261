"""Very short sums on any index set, as the zeros of polynomial equations.

A sum of M terms, with multiplicities, is a functional on K[t]/(χ) for a monic χ of degree M. The
first coordinate that is not the same at all points is t, and those after it are polynomials in t.
That covers every sum in one variable, and every sum of at most two terms. Each moment is then an
equation in the coefficients of χ, of the coordinates and of the functional, and each sum is exactly
one zero of these equations.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from algprony.arithmetic.fields import Element, Field
from algprony.arithmetic.polynomials import Index, Terms, collected, product, unit_index
from algprony.moments.indices import as_tuples, simplex
from algprony.moments.samples import Samples
from algprony.points.components import radical
from algprony.quotients.algebra import Algebra
from algprony.quotients.buchberger import Effort, Exhausted, groebner_rules
from algprony.quotients.division import Division
from algprony.quotients.monomials import is_finite, outside
from algprony.quotients.rings import order_key

# With more unknowns the Gröbner bases seldom end in seconds.
MOST_UNKNOWNS = 6
# About a second's work over the rationals, in the units of `Effort`.
_EFFORT = 3_000_000
# A moment further from the corner gives too long an equation. It is imposed on the zeros instead.
_HIGHEST_DEGREE = 40
# Matrices of this size still multiply quickly, and powers up to this one stay short enough.
_MOST_ZEROS, _HIGHEST_POWER = 200, 2000

Number = Any  # of a commutative ring: an `_Unknown`, or a matrix


@dataclass(frozen=True)
class _Unknown:
    """A polynomial in the unknowns."""

    terms: Terms
    effort: Effort

    def __add__(self, other: _Unknown) -> _Unknown:
        return _Unknown(collected([*self.terms.items(), *other.terms.items()]), self.effort)

    def __sub__(self, other: _Unknown) -> _Unknown:
        return self + _Unknown({k: -c for k, c in other.terms.items()}, self.effort)

    def __mul__(self, other: _Unknown) -> _Unknown:
        self.effort.spend_in_python(len(self.terms) * len(other.terms))
        return _Unknown(product(self.terms, other.terms), self.effort)


class _Sum:
    """The sum of these parameters, for which the coordinate `axis` is t.

    They are the functional on 1, t, t², ...; the lower coefficients of χ; the coordinates before
    the axis; and the coefficients of those after it. An element of K[t]/(χ) is a list of M numbers.
    """

    def __init__(self, parameters: Sequence[Number], terms: int, axis: int, one: Number) -> None:
        self._zero, self._functional = one - one, parameters[:terms]
        self._chi, rest = parameters[terms : 2 * terms], list(parameters[2 * terms :])
        padding = [self._zero] * (terms - 1)
        self._one = [one, *padding]
        self._coordinates = [[c, *padding] for c in rest[:axis]] + [self._times_t(self._one)]
        self._coordinates += [rest[i : i + terms] for i in range(axis, len(rest), terms)]
        self._power = functools.cache(self._new_power)

    def _times_t(self, x: list[Number]) -> list[Number]:
        return [lower - x[-1] * c for lower, c in zip([self._zero, *x[:-1]], self._chi)]

    def _product(self, x: list[Number], y: list[Number]) -> list[Number]:
        total = [self._zero] * len(x)
        for c in reversed(y):
            total = [a + b * c for a, b in zip(self._times_t(total), x)]
        return total

    def _new_power(self, axis: int, exponent: int) -> list[Number]:
        if exponent <= 1:
            return self._coordinates[axis] if exponent else self._one
        half = exponent // 2
        return self._product(self._power(axis, half), self._power(axis, exponent - half))

    def moment(self, k: Index) -> Number:
        monomial = functools.reduce(self._product, map(self._power, range(len(k)), k))
        return functools.reduce(operator.add, map(operator.mul, monomial, self._functional))

    def product_over_points(self, axis: int) -> Number:
        """Of a coordinate, up to sign: the determinant of multiplying by it."""
        x = self._coordinates[axis]
        if len(self._coordinates) == 1:
            return self._chi[0]
        if len(x) == 1:
            return x[0]
        y = self._times_t(x)
        return x[0] * y[1] - x[1] * y[0]


@dataclass(frozen=True)
class Family:
    """Finitely many sums that fit: the zeros of `parameters`, all of them simple."""

    parameters: Algebra
    terms: int
    axis: int
    dim: int

    def moments(self, field: Field, zero: Sequence[Element]) -> dict[Index, Element]:
        """Enough to determine the sum at this zero, by their offsets from the corner."""
        count = (self.dim + 1) * self.terms - self.axis
        found = _Sum(zero[:count], self.terms, self.axis, field.one)
        return {k: found.moment(k) for k in as_tuples(simplex(self.dim, 2 * self.terms - 1))}


@dataclass(frozen=True)
class Verdict:
    """No sum shorter than `terms` fits. Of that length the `families` do, or infinitely many.

    If neither is said, nothing is known about that length.
    """

    terms: int
    families: Sequence[Family] = ()
    is_infinite: bool = False


class _Equations:
    """For the sums of so many terms in which the coordinate `axis` is t."""

    def __init__(self, samples: Samples, terms: int, axis: int, effort: Effort) -> None:
        self._field, self._terms, self._axis, self._effort = samples.field, terms, axis, effort
        indices = samples.indices
        moments = zip(as_tuples(indices.array - indices.low), samples.values)
        self._moments = sorted(moments, key=lambda moment: sum(moment[0]))
        self._count = (indices.dim + 1) * terms - axis
        # Where the indices do not start at 0, no point has that coordinate 0.
        self._invertible = [i for i, low in enumerate(indices.low) if low]
        self._variables = self._count + bool(self._invertible)

    def _polynomials(self) -> Iterator[Terms]:
        def constant(x: Element) -> _Unknown:
            return _Unknown(collected([((0,) * self._variables, x)]), self._effort)

        one = constant(self._field.one)
        monomials = (unit_index(j, self._variables) for j in range(self._variables))
        unknowns = [_Unknown({k: self._field.one}, self._effort) for k in monomials]
        general = _Sum(unknowns[: self._count], self._terms, self._axis, one)
        if self._invertible:
            factors = map(general.product_over_points, self._invertible)
            yield (functools.reduce(operator.mul, factors, unknowns[-1]) - one).terms
        for k, value in self._moments:
            if sum(k) > _HIGHEST_DEGREE:
                raise Exhausted
            yield (general.moment(k) - constant(value)).terms

    def _fitting(self, candidates: Algebra) -> Algebra:
        """Those of finitely many zeros whose sums have every moment."""
        algebra = radical(candidates)
        for k, value in self._moments:
            if not algebra.size:
                break
            if sum(k) > _HIGHEST_POWER:
                raise Exhausted
            one = self._field.identity(algebra.size)
            found = _Sum(algebra.matrices[: self._count], self._terms, self._axis, one)
            algebra = algebra.modulo([((found.moment(k) - one * value) * algebra.one).entries()])
        return algebra

    def zeros(self) -> Algebra | None:
        """None if they are infinitely many. The equations come in one by one, shortest first."""
        basis: list[Terms] = []
        for polynomial in self._polynomials():
            generators = [*basis, polynomial]
            rules = groebner_rules(
                self._field, generators, self._variables, "grevlex", 0, self._effort
            )
            basis = list(rules.values())
            if is_finite(list(rules), self._variables):
                standard = outside(list(rules), self._variables, order_key("grevlex"))
                if all(count < _MOST_ZEROS for count, _ in enumerate(standard)):
                    return self._fitting(Division(self._field, rules, self._variables).algebra())
        if is_finite([max(p, key=order_key("grevlex")) for p in basis], self._variables):
            raise Exhausted
        return None


def eliminate(samples: Samples, least: int) -> Verdict:
    """Tries each length from `least` on, which the caller has proved to be necessary."""
    dim, terms, effort = samples.indices.dim, least, Effort(_EFFORT)
    while (dim + 1) * terms <= MOST_UNKNOWNS:
        families = []
        try:
            for axis in range(dim if terms > 1 else 1):
                zeros = _Equations(samples, terms, axis, effort).zeros()
                if zeros is None:
                    return Verdict(terms, is_infinite=True)
                if zeros.size:
                    families.append(Family(zeros, terms, axis, dim))
        except Exhausted:
            break
        if families:
            return Verdict(terms, families)
        terms += 1
    return Verdict(terms)
