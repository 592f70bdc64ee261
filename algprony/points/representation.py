"""All zeros of generators over Q, as rational functions of the roots of one polynomial χ.

The representation is guessed modulo primes, and proved by putting it into the generators: it then
lists as many distinct zeros as the quotient has dimensions, which are all, and they are simple.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb, fmpq, fmpq_poly, fmpz_poly, nmod_mat

from algprony.arithmetic.fields import Matrix, PrimeField
from algprony.arithmetic.lifting import primes
from algprony.arithmetic.polynomials import Terms, unit_index
from algprony.moments.evaluation import walk_prefixes
from algprony.points.decomposition import linear_forms
from algprony.points.lifted import lifted
from algprony.points.orbits import Univariate
from algprony.quotients.algebra import Algebra
from algprony.quotients.division import Division

# So many primes lift coefficients of about twenty thousand digits.
_MOST_PRIMES = 2000


@dataclass(frozen=True)
class Representation:
    """The proved `zeros` of the `generators`. Their t is the linear `form`, near `rough_values`."""

    zeros: Univariate
    form: list[int]
    generators: Sequence[Terms]
    rough_values: list[acb]


def prime_fields() -> Iterator[PrimeField]:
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


def is_proved(found: Univariate, generators: Sequence[Terms], form: Sequence[int]) -> bool:
    """Whether it lists distinct zeros, at which the linear form takes the values t."""
    chi = found.characteristic
    value = sum((g * c for g, c in zip(found.coordinates, form)), fmpq_poly())
    has_values = not (value - chi.derivative().left_shift(1)) % chi
    return has_values and chi.gcd(chi.derivative()).degree() == 0 and _are_zeros(found, generators)


def _reduced(matrix: tuple[Matrix, int], field: PrimeField) -> Matrix:
    numerators, denominator = matrix
    return nmod_mat(numerators, field.modulus) * (field.one / field(denominator))


def _images(quotient: Algebra | Division, matrix: Matrix) -> Iterator[Univariate | None]:
    """The representation modulo one prime after another, with t the element of that matrix."""
    monomials = [(0,) * quotient.dim, *(unit_index(i, quotient.dim) for i in range(quotient.dim))]
    vectors = [quotient.vector(k).numer_denom() for k in monomials]
    element = matrix.numer_denom()
    for field in prime_fields():
        if any(denominator % field.modulus == 0 for _, denominator in (element, *vectors)):
            continue
        one, *coordinates = (_reduced(vector, field) for vector in vectors)
        multiplier, powers = _reduced(element, field), [one]
        for _ in range(quotient.size):
            powers.append(multiplier * powers[-1])
        targets = [coordinate.entries() for coordinate in coordinates]
        yield Univariate.of_powers(field, [power.entries() for power in powers], targets)


def _rough_values(matrix: Matrix) -> list[acb]:
    """The eigenvalues in doubles, which are far better than the roots of χ in doubles."""
    doubles = np.array([float(arb(x)) for x in matrix.entries()]).reshape(matrix.nrows(), -1)
    return list(map(acb, np.linalg.eigvals(doubles).tolist())) if np.isfinite(doubles).all() else []


def representation(
    quotient: Algebra | Division, generators: Sequence[Terms]
) -> Representation | None:
    """None if no linear form that was tried separates the zeros, as when one is multiple."""
    for coefficients in linear_forms(quotient.dim, quotient.size, None):
        # Reversed, the first form is the last variable, whose matrix costs least.
        form = coefficients[::-1]
        matrix = quotient.combination(list(map(fmpq, form)))
        images = _images(quotient, matrix)
        if (first := next(images)) is None:
            continue
        found = lifted(itertools.chain([first], images), quotient.size)
        if found is None or not is_proved(found, generators, form):
            return None
        return Representation(found, form, generators, _rough_values(matrix))
    return None
