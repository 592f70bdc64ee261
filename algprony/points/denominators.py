"""Exact polynomials from enclosures of their roots, given a bound on the denominators.

Two different fractions with denominators p and q are at least 1/(p·q) apart. So a narrow enough
ball that holds a fraction of bounded denominator holds no other simple fraction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import acb, acb_poly, arb, arb_poly, fmpq, fmpq_poly

from algprony.arithmetic.balls import rational_midpoint
from algprony.arithmetic.polynomials import Terms

# Logarithms are rounded up to this part of a bit; whole bits would loosen the bound by a tenth.
_STEPS_PER_BIT = 16


def _length(polynomial: Terms) -> int:
    """The sum of the sizes of its coefficients, once it is scaled to coprime whole numbers."""
    whole = fmpq_poly(list(polynomial.values())).numer()
    return int(sum(map(abs, whole.coeffs())) // whole.content())


def _log2_above(number: int) -> Fraction:
    return Fraction((number**_STEPS_PER_BIT).bit_length(), _STEPS_PER_BIT)


def denominator_bits(generators: Sequence[Terms], dim: int) -> int:
    """The denominators of Π(X - z), for z the conjugates of one coordinate, are below 2^this.

    It holds for a simple zero of generators over Q. Some `dim` of them already isolate that zero.
    If these have the degrees d_i, with product D, then 2^D·Π(length_i + 1)^(D/d_i) is a bound;
    docs/proofs.md derives it. We take the worst choice, and so need not know which they are.
    """
    degrees = [max(map(sum, p)) for p in generators if p]
    lengths = [_length(p) for p in generators if p]
    product = math.prod(sorted(degrees)[-dim:])
    shares = [
        math.ceil(Fraction(product, degree) * _log2_above(length + 1))
        for degree, length in zip(degrees, lengths)
    ]
    return product + sum(sorted(shares)[-dim:])


def _fraction_in(ball: arb, bound_bits: int) -> fmpq | None:
    """The number that it encloses, whose denominator is at most 2^bound_bits; None if too wide."""
    if not ball.is_finite():
        return None
    middle, radius = rational_midpoint(ball), rational_midpoint(ball.rad())
    if radius == 0:
        return middle
    # Up to this denominator, all other fractions are at least four radii from the true one.
    largest = int((1 / (4 * radius * 2**bound_bits)).floor())
    if largest < 1:
        return None
    candidate = fmpq(middle.round())
    if abs(candidate - middle) > radius:
        nearest = Fraction(int(middle.p), int(middle.q)).limit_denominator(largest)
        candidate = fmpq(nearest.numerator, nearest.denominator)
    return candidate if abs(candidate - middle) <= radius else None


def real_polynomial(real: Sequence[acb], paired: Sequence[acb]) -> arb_poly:
    """The monic one whose roots are the `real` ones, the `paired` ones and their conjugates."""
    half = acb_poly.from_roots(list(paired)).coeffs()
    # A polynomial a + i·b times its conjugate is a² + b².
    a, b = arb_poly([c.real for c in half]), arb_poly([c.imag for c in half])
    return arb_poly.from_roots([z.real for z in real]) * (a * a + b * b)


def exact_polynomial(enclosure: arb_poly, bound_bits: int, likely: int) -> fmpq_poly | None:
    """The polynomial that it encloses, which must have denominators of at most 2^bound_bits.

    None if the balls are too wide to tell. A `likely` denominator only saves time.
    """
    coefficients, denominator = [], likely
    for ball in reversed(enclosure.coeffs()):
        scaled = _fraction_in(ball * denominator, bound_bits)
        if scaled is None:
            return None
        coefficients.append(scaled / denominator)
        denominator *= int(scaled.q)
    return fmpq_poly(coefficients[::-1])
