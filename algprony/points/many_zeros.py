"""Many simple zeros over Q, without arithmetic in their number field, where numbers swell.

A univariate representation is guessed modulo primes, and proved by putting it into the generators:
it then lists as many distinct zeros as the quotient has dimensions, which are all. In the same way
each coordinate of a large orbit serves in turn as the variable t, and so gets its own polynomial.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly, nmod_mat, nmod_poly

from algprony.arithmetic.algebraic import root_to_sympy
from algprony.arithmetic.balls import log2_size, precision
from algprony.arithmetic.fields import RATIONALS, Matrix, PrimeField
from algprony.arithmetic.isolation import ISOLATION_BITS
from algprony.arithmetic.lifting import primes
from algprony.arithmetic.polynomials import Terms, unit_index
from algprony.arithmetic.roots import Roots, roots_of
from algprony.kinds import Number, SortKey
from algprony.moments.evaluation import walk_prefixes
from algprony.points.conjugates import (
    LONGEST_WRITTEN_DEGREE,
    Conjugate,
    conjugates,
    in_order,
    sorting_key,
)
from algprony.points.decomposition import linear_forms
from algprony.points.lifted import lifted
from algprony.points.orbits import Univariate
from algprony.quotients.algebra import Algebra

# So many primes lift coefficients of about twenty thousand digits.
_MOST_PRIMES = 2000
# The proof multiplies as many long polynomials as the degree of a generator says.
_HIGHEST_DEGREE = 10
# A coordinate plus a multiple of t separates the zeros, but for a few multiples.
_MULTIPLES = 5
# The first enclosure of a coordinate has this many bits for each root, to allow for cancellation.
_BITS_PER_ROOT = 4


@dataclass(frozen=True)
class RootPoint:
    """A simple zero. Each coordinate is a rational, or a root of its own minimal polynomial."""

    coordinates: Sequence[fmpq | tuple[Roots, int]]
    multiplicity = 1

    @property
    def point(self) -> tuple[Number, ...]:
        return tuple(
            RATIONALS.to_sympy(z) if isinstance(z, fmpq) else root_to_sympy(*z)
            for z in self.coordinates
        )

    def is_real(self) -> bool:
        return all(isinstance(z, fmpq) or z[1] < z[0].real_count for z in self.coordinates)

    def sort_key(self, bits: int) -> SortKey:
        return [
            (z, 0) if isinstance(z, fmpq) else sorting_key(z[0].ball(z[1], bits), bits)
            for z in self.coordinates
        ]


Zero = Conjugate | RootPoint


def _prime_fields() -> Iterator[PrimeField]:
    return map(PrimeField, itertools.islice(primes(), _MOST_PRIMES))


def _are_zeros(found: Univariate, generators: Sequence[Terms]) -> bool:
    """Whether every generator vanishes at every point, each coordinate being a quotient by χ'."""
    parts = [found.characteristic.derivative(), *found.coordinates]
    scale = functools.reduce(lambda x, part: x.lcm(part.denom()), parts, parts[0].denom())
    whole = [(part * scale).numer() for part in parts]
    homogeneous = [
        {(max(map(sum, p)) - sum(k), *k): c for k, c in p.items()} for p in generators if p
    ]
    monomials = list({k for p in homogeneous for k in p})
    products = walk_prefixes(
        monomials, fmpz_poly([1]), lambda x, axis, e: x * whole[axis] ** e if e else x
    )
    values = dict(zip(monomials, map(fmpq_poly, products)))
    totals = (sum((values[k] * c for k, c in p.items()), fmpq_poly()) for p in homogeneous)
    # By Gauss's lemma the division can be done in whole numbers, as the divisor is primitive.
    return not any(total.numer() % found.characteristic.numer() for total in totals)


def _is_proved(found: Univariate, generators: Sequence[Terms], form: Sequence[int]) -> bool:
    """Whether it lists distinct zeros, at which the linear form takes the values t."""
    chi = found.characteristic
    value = sum((g * c for g, c in zip(found.coordinates, form)), fmpq_poly())
    has_values = not (value - chi.derivative().left_shift(1)) % chi
    return has_values and chi.gcd(chi.derivative()).degree() == 0 and _are_zeros(found, generators)


def _reduced(matrix: tuple[Matrix, int], field: PrimeField) -> Matrix:
    numerators, denominator = matrix
    return nmod_mat(numerators, field.modulus) * (field.one / field(denominator))


def _images(algebra: Algebra, form: Sequence[int]) -> Iterator[Univariate | None]:
    element = algebra.combination(list(map(fmpq, form))).numer_denom()
    vectors = [x.numer_denom() for x in (algebra.one, *(m * algebra.one for m in algebra.matrices))]
    for field in _prime_fields():
        if any(denominator % field.modulus == 0 for _, denominator in (element, *vectors)):
            continue
        matrix, powers = _reduced(element, field), [_reduced(vectors[0], field)]
        for _ in range(algebra.size):
            powers.append(matrix * powers[-1])
        targets = [_reduced(vector, field).entries() for vector in vectors[1:]]
        yield Univariate.of_powers(field, [power.entries() for power in powers], targets)


def _representation(
    algebra: Algebra, generators: Sequence[Terms]
) -> tuple[Univariate, list[int]] | None:
    """A proved one, with the linear form that is its t."""
    for form in linear_forms(algebra.dim, algebra.size, None):
        images = _images(algebra, form)
        if (first := next(images)) is not None:
            found = lifted(itertools.chain([first], images), algebra.size)
            return (found, form) if found and _is_proved(found, generators, form) else None
    return None


def _rough_values(algebra: Algebra, form: Sequence[int]) -> list[acb]:
    """The eigenvalues of t in doubles, which are far better than the roots of χ in doubles."""
    entries = algebra.combination(list(map(fmpq, form))).entries()
    matrix = np.array([float(arb(x)) for x in entries]).reshape(algebra.size, algebra.size)
    return list(map(acb, np.linalg.eigvals(matrix).tolist())) if np.isfinite(matrix).all() else []


def _nearest_to_roots(factor: fmpq_poly, values: Sequence[acb]) -> list[acb]:
    """As many of the values as it has roots: those at which Newton's step is shortest."""
    polynomial = acb_poly(factor.numer().coeffs())
    with precision(ISOLATION_BITS + _BITS_PER_ROOT * factor.degree()):
        slope = polynomial.derivative()
        return sorted(values, key=lambda t: log2_size(polynomial(t) / slope(t)))[: factor.degree()]


class _LargeOrbit:
    """The zeros at the roots of one irreducible factor of χ; `values` are guesses at all t."""

    def __init__(
        self, whole: Univariate, form: list[int], factor: fmpq_poly, values: Sequence[acb]
    ) -> None:
        self._form = form
        self._factor, self._size = factor, int(factor.degree())
        self._parts = [whole.characteristic.derivative(), *whole.coordinates]
        self._roots = roots_of(factor, _nearest_to_roots(factor, values))
        self._numerators = [acb_poly(part.numer().coeffs()) for part in self._parts]
        self._residues = functools.cache(self._reduce)
        self._point = functools.cache(self._enclose)

    def _reduce(self, prime: int) -> list[nmod_poly] | None:
        """The factor, and the coordinates modulo it; None for an unlucky prime."""
        rational = [self._factor, *self._parts]
        if any(p.denom() % prime == 0 for p in rational):
            return None
        factor, bottom, *tops = (nmod_poly(p.numer(), prime) / p.denom() for p in rational)
        common, inverse, _ = (bottom % factor).xgcd(factor)
        return None if common.degree() else [factor, *(top * inverse % factor for top in tops)]

    def _image(self, form: Sequence[int], field: PrimeField) -> Univariate | None:
        if (residues := self._residues(field.modulus)) is None:
            return None
        factor, *coordinates = residues
        value = sum(z * c for z, c in zip(coordinates, form))
        powers = [field.polynomial([1])]
        for _ in range(self._size):
            powers.append(powers[-1] * value % factor)
        vectors = [p.coeffs() + [0] * (self._size - p.length()) for p in (*powers, *coordinates)]
        return Univariate.of_powers(field, vectors[: len(powers)], vectors[len(powers) :])

    def _polynomial_of(self, form: Sequence[int], generators: Sequence[Terms]) -> fmpq_poly | None:
        """The minimal one of a linear form; None unless it takes another value at each zero."""
        if form == self._form:
            return self._factor
        fields = _prime_fields()
        field = next(fields)
        if (first := self._image(form, field)) is None:
            return None
        later = (self._image(form, other) for other in fields)
        # The primes at which a zero escapes to infinity are the same for most coordinates.
        found = lifted(itertools.chain([first], later), self._size, int(self._factor.denom()))
        if found is None or not _is_proved(found, generators, form):
            return None
        # So these are zeros. Modulo the prime they are this orbit's, whose values of t are simple
        # roots of χ there. Hence they are this orbit's, and no other's.
        pairs = zip(*([x.characteristic, *x.coordinates] for x in (found, first)))
        agrees = all(field.residues(p.coeffs()) == image.coeffs() for p, image in pairs)
        return found.characteristic if agrees else None

    def _enclose(self, number: int, bits: int) -> list[acb]:
        """The coordinates of the zero at the root of that number, as balls."""
        if self._roots.is_below_real_line(number):
            # The polynomials are real, so this zero mirrors the next one.
            return [z.conjugate(exact=True) for z in self._point(number + 1, bits)]
        bits += _BITS_PER_ROOT * self._size
        with precision(bits):
            t = self._roots.ball(number, bits)
            bottom, *tops = (p(t) / part.denom() for p, part in zip(self._numerators, self._parts))
            return [top / bottom for top in tops]

    def _ball(self, axis: int, number: int, bits: int) -> acb:
        return self._point(number, bits)[axis]

    def _from_enclosures(self, axis: int, leading: int) -> fmpq_poly:
        """The minimal polynomial, given that leading·Π(x - value) has whole coefficients."""
        bits = 2 * leading.bit_length() + ISOLATION_BITS
        while True:
            values = [self._ball(axis, number, bits) for number in range(self._size)]
            with precision(bits + _BITS_PER_ROOT * self._size):
                whole = (acb_poly.from_roots(values) * leading).unique_fmpz_poly()
            if whole is not None:
                return fmpq_poly(whole.factor_squarefree()[1][0][0])
            bits *= 2

    def _minimal_polynomial(self, axis: int, generators: Sequence[Terms]) -> fmpq_poly | None:
        unit = list(unit_index(axis, len(self._form)))
        if (minimal := self._polynomial_of(unit, generators)) is not None:
            return minimal
        # The coordinate repeats its values. But it is the difference of two forms that do not, so
        # by Gauss's lemma the product of their leading coefficients clears its denominators.
        for multiple in range(1, _MULTIPLES):
            form = [e + multiple * c for e, c in zip(unit, self._form)]
            if (other := self._polynomial_of(form, generators)) is not None:
                return self._from_enclosures(axis, int(other.denom() * self._factor.denom()))
        return None

    def _coordinates(self, axis: int, generators: Sequence[Terms]) -> list[Number] | None:
        if (minimal := self._minimal_polynomial(axis, generators)) is None:
            return None
        if minimal.degree() == 1:
            return [-minimal[0] / minimal[1]] * self._size
        numbers = range(self._size)
        evaluations = [functools.partial(self._ball, axis, j) for j in numbers]
        guesses = [evaluate(ISOLATION_BITS).mid() for evaluate in evaluations]
        roots = roots_of(minimal, guesses if minimal.degree() == self._size else ())
        return [(roots, roots.locate(evaluate)) for evaluate in evaluations]

    def zeros(self, generators: Sequence[Terms]) -> list[RootPoint] | None:
        columns = []
        for axis in range(len(self._parts) - 1):
            if (column := self._coordinates(axis, generators)) is None:
                return None
            columns.append(column)
        return list(map(RootPoint, zip(*columns)))


def many_zeros(algebra: Algebra, generators: Sequence[Terms]) -> list[Zero] | None:
    """All zeros of the generators, in order; None where this way does not apply or pay."""
    if algebra.field is not RATIONALS or algebra.size <= LONGEST_WRITTEN_DEGREE:
        return None
    if not 0 < max((sum(k) for p in generators for k in p), default=0) <= _HIGHEST_DEGREE:
        return None
    if (representation := _representation(algebra, generators)) is None:
        return None
    whole, form = representation
    values = _rough_values(algebra, form)
    found: list[Zero] = []
    for factor, _ in RATIONALS.factors(whole.characteristic):
        is_large = factor.degree() > LONGEST_WRITTEN_DEGREE
        zeros = _LargeOrbit(whole, form, factor, values).zeros(generators) if is_large else None
        found += zeros or conjugates(RATIONALS, [whole.orbit(RATIONALS, factor)])
    return in_order(found)
