"""The coordinates of many conjugate zeros, each as a root of its own minimal polynomial.

There are two proved ways to that polynomial. Where the generators bound its denominators well, it
is read off enclosures of the zeros. Otherwise the coordinate serves as the variable t of a further
representation, which is guessed modulo primes and put into the generators.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, fmpq, fmpq_poly, nmod_poly

from algprony.arithmetic.algebraic import root_to_sympy
from algprony.arithmetic.balls import log2_size, precision
from algprony.arithmetic.fields import RATIONALS, PrimeField
from algprony.arithmetic.isolation import ISOLATION_BITS
from algprony.arithmetic.polynomials import unit_index
from algprony.arithmetic.roots import Roots, roots_of
from algprony.kinds import Number, SortKey
from algprony.points.conjugates import sorting_key
from algprony.points.denominators import denominator_bits, exact_polynomial, real_polynomial
from algprony.points.lifted import lifted
from algprony.points.orbits import Univariate
from algprony.points.representation import Representation, is_proved, prime_fields

# Enclosures beat the primes until the bound is so many times longer than the true coefficients.
_USEFUL_BOUND = 16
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


def _nearest_to_roots(factor: fmpq_poly, values: Sequence[acb]) -> list[acb]:
    """As many of the values as it has roots: those at which Newton's step is shortest."""
    polynomial = acb_poly(factor.numer().coeffs())
    with precision(ISOLATION_BITS + _BITS_PER_ROOT * factor.degree()):
        slope = polynomial.derivative()
        return sorted(values, key=lambda t: log2_size(polynomial(t) / slope(t)))[: factor.degree()]


class LargeOrbit:
    """The zeros at the roots of one irreducible factor of χ."""

    def __init__(self, whole: Representation, factor: fmpq_poly) -> None:
        self._form, self._generators = whole.form, whole.generators
        self._factor, self._size = factor, int(factor.degree())
        self._parts = [whole.zeros.characteristic.derivative(), *whole.zeros.coordinates]
        self._roots = roots_of(factor, _nearest_to_roots(factor, whole.rough_values))
        self._height = int(factor.numer().height_bits())
        self._bound_bits = denominator_bits(whole.generators, len(whole.form))
        self._numerators = [acb_poly(part.numer().coeffs()) for part in self._parts]
        self._residues = functools.cache(self._reduce)
        self._sharpest: dict[int, tuple[int, list[acb]]] = {}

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

    def _polynomial_of(self, form: Sequence[int]) -> fmpq_poly | None:
        """The minimal one of a linear form; None unless it takes another value at each zero."""
        if form == self._form:
            return self._factor
        fields = prime_fields()
        field = next(fields)
        if (first := self._image(form, field)) is None:
            return None
        later = (self._image(form, other) for other in fields)
        # The primes at which a zero escapes to infinity are the same for most coordinates.
        found = lifted(itertools.chain([first], later), self._size, int(self._factor.denom()))
        if found is None or not is_proved(found, self._generators, form):
            return None
        # So these are zeros. Modulo the prime they are this orbit's, whose values of t are simple
        # roots of χ there. Hence they are this orbit's, and no other's.
        pairs = zip(*([x.characteristic, *x.coordinates] for x in (found, first)))
        agrees = all(field.residues(p.coeffs()) == image.coeffs() for p, image in pairs)
        return found.characteristic if agrees else None

    def _enclose(self, number: int, bits: int) -> list[acb]:
        """The coordinates of the zero at the root of that number, computed with so many bits."""
        with precision(bits):
            t = self._roots.ball(number, bits)
            bottom, *tops = (p(t) / part.denom() for p, part in zip(self._numerators, self._parts))
            return [top / bottom for top in tops]

    def _ball(self, axis: int, number: int, bits: int) -> acb:
        """One coordinate of the zero at the root of that number, to about so many bits."""
        if self._roots.is_below_real_line(number):
            # The polynomials are real, so this zero mirrors the next one.
            return self._ball(axis, number + 1, bits).conjugate(exact=True)
        known_bits, point = self._sharpest.get(number, (0, []))
        if known_bits < bits:
            point = self._enclose(number, bits + _BITS_PER_ROOT * self._size)
            self._sharpest[number] = bits, point
        # Needless digits would slow down all that follows, so they are rounded away.
        with precision(2 * bits):
            return +point[axis]

    def _from_enclosures(self, axis: int, bound_bits: int) -> fmpq_poly:
        """The minimal polynomial, given that Π(x - value) has denominators up to 2^bound_bits."""
        # Its coefficients are about as long as the factor's, give or take a bit for each root.
        bits = bound_bits + self._height + self._size + ISOLATION_BITS
        real_count = self._roots.real_count
        while True:
            values = [self._ball(axis, number, bits) for number in range(self._size)]
            # After the real roots t, every other one is the upper root of a pair.
            real, paired = values[:real_count], values[real_count + 1 :: 2]
            with precision(bits + _BITS_PER_ROOT * self._size):
                enclosure = real_polynomial(real, paired)
                product = exact_polynomial(enclosure, bound_bits, int(self._factor.denom()))
            if product is not None:
                return product // product.gcd(product.derivative())
            bits *= 2

    def _minimal_polynomial(self, axis: int) -> fmpq_poly | None:
        unit = list(unit_index(axis, len(self._form)))
        if unit != self._form and self._bound_bits <= _USEFUL_BOUND * self._height:
            return self._from_enclosures(axis, self._bound_bits)
        if (minimal := self._polynomial_of(unit)) is not None:
            return minimal
        # The coordinate repeats its values. But it is the difference of two forms that do not, so
        # by Gauss's lemma the product of their leading coefficients clears its denominators.
        for multiple in range(1, _MULTIPLES):
            form = [e + multiple * c for e, c in zip(unit, self._form)]
            if (other := self._polynomial_of(form)) is not None:
                denominator = other.denom() * self._factor.denom()
                return self._from_enclosures(axis, denominator.bit_length())
        return None

    def _coordinates(self, axis: int) -> list[Number] | None:
        if (minimal := self._minimal_polynomial(axis)) is None:
            return None
        if minimal.degree() == 1:
            return [-minimal[0] / minimal[1]] * self._size
        numbers = range(self._size)
        evaluations = [functools.partial(self._ball, axis, j) for j in numbers]
        is_repeated = minimal.degree() < self._size
        enclosures = [] if is_repeated else [evaluate(ISOLATION_BITS) for evaluate in evaluations]
        roots = roots_of(minimal, enclosures=enclosures)
        return [(roots, roots.locate(evaluate)) for evaluate in evaluations]

    def zeros(self) -> list[RootPoint] | None:
        columns = []
        for axis in range(len(self._parts) - 1):
            if (column := self._coordinates(axis)) is None:
                return None
            columns.append(column)
        return list(map(RootPoint, zip(*columns)))
