"""Many simple zeros over Q, without arithmetic in their number field, where numbers swell."""

from __future__ import annotations

from algprony.arithmetic.fields import RATIONALS
from algprony.points.conjugates import LONGEST_WRITTEN_DEGREE, Conjugate, conjugates, in_order
from algprony.points.large_orbits import LargeOrbit, RootPoint
from algprony.points.representation import representation
from algprony.quotients.exact_ideal import ExactIdeal

# The proof multiplies as many long polynomials as the degree of a generator says.
_HIGHEST_DEGREE = 10

Zero = Conjugate | RootPoint


def many_zeros(ideal: ExactIdeal) -> list[Zero] | None:
    """All zeros, in order; None where this way does not apply or pay."""
    degree = max((sum(k) for p in ideal.given for k in p), default=0)
    if ideal.field is not RATIONALS or not 0 < degree <= _HIGHEST_DEGREE:
        return None
    quotient = ideal.quotient
    if quotient is None or quotient.size <= LONGEST_WRITTEN_DEGREE:
        return None
    if (whole := representation(quotient, ideal.given)) is None:
        return None
    found: list[Zero] = []
    for factor, _ in RATIONALS.factors(whole.zeros.characteristic):
        is_large = factor.degree() > LONGEST_WRITTEN_DEGREE
        zeros = LargeOrbit(whole, factor).zeros() if is_large else None
        found += zeros or conjugates(RATIONALS, [whole.zeros.orbit(RATIONALS, factor)])
    return in_order(found)
