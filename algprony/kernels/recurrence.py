"""One variable: the orthogonal polynomials of a sequence of moments, in quadratic time.

Let L be the functional with L(x^k) = moments[k]. The monic polynomials with L(P_k·x^j) = 0 for
j < k obey P_(k+1) = (x - α_k)·P_k - β_k·P_(k-1), and Chebyshev's algorithm finds α and β. The
pivot L(P_k²) is the quotient of two successive Hankel minors. For a sum of M terms it vanishes at
k = M, and P_M is then the kernel polynomial. All of this works on midpoints and proves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import acb, acb_poly, arb, ctx

from algprony.arithmetic.balls import (
    Array,
    Ball,
    BallPolynomial,
    ball_polynomial,
    log2_size,
    log2_sizes_of,
    power_of_two,
    scaled_doubles,
)
from algprony.arithmetic.root_finding import approximate_roots


@dataclass
class Recurrence:
    """`margins[k]` is how many bits pivot k stands above what the errors could make of it."""

    polynomial: BallPolynomial
    earlier: BallPolynomial
    bits: int  # the working precision
    alphas: list[Ball] = field(default_factory=list)
    pivots: list[Ball] = field(default_factory=list)
    margins: list[float] = field(default_factory=list)

    def _rough_roots(self) -> list[acb] | None:
        """The eigenvalues of the Jacobi matrix, whose characteristic polynomial is P_M."""
        size = len(self.alphas)
        centre = acb(sum(self.alphas) / size).mid()
        couplings = [acb(b / a).mid().sqrt() for a, b in zip(self.pivots, self.pivots[1:])]
        entries, exponent = scaled_doubles([a - centre for a in self.alphas] + couplings)
        jacobi = np.diag(entries[:size]) + np.diag(entries[size:], 1) + np.diag(entries[size:], -1)
        try:
            if jacobi.imag.any():
                values = np.linalg.eigvals(jacobi)
            else:
                values = np.linalg.eigvalsh(jacobi.real)
        except np.linalg.LinAlgError:
            return None
        scale = power_of_two(exponent)
        return [(centre + acb(x) * scale).mid() for x in values.tolist()]

    def roots(self, bits: int) -> list[acb] | None:
        """Those of P_M, to so many bits if the working precision gives them."""
        exact = acb_poly(_midpoints(self.polynomial))
        return approximate_roots(exact, bits, self.bits, self._rough_roots())

    def weights(self, roots: Sequence[acb]) -> list[acb]:
        """Christoffel's numbers L(P_(M-1)²)/(P_(M-1)·P_M'), in which tiny weights lose nothing."""
        earlier = _values(_midpoints(self.earlier), roots)
        slopes = _values(_midpoints(self.polynomial).derivative(), roots)
        return [acb(self.pivots[-1] / (x * y)).mid() for x, y in zip(earlier, slopes)]

    def weights_of(self, sequence: Sequence[acb], roots: Sequence[acb]) -> list[acb]:
        """The w_j with Σ w_j·root_j^k = sequence[k], for k below the number of roots.

        Σ sequence[k]/x^(k+1) is Σ w_j/(x - root_j), whose numerator over P_M is one product.
        """
        degree, polynomial = len(roots), _midpoints(self.polynomial)
        numerator = (polynomial * ball_polynomial(sequence[:degree][::-1])).right_shift(degree)
        slopes = _values(polynomial.derivative(), roots)
        return [acb(x / y).mid() for x, y in zip(_values(_midpoints(numerator), roots), slopes)]


def _midpoints(polynomial: BallPolynomial) -> BallPolynomial:
    return type(polynomial)([c.mid() for c in polynomial.coeffs()])


def _values(polynomial: BallPolynomial, places: Sequence[acb]) -> list[Ball]:
    return [polynomial(z.real if z.imag.is_zero() else z).mid() for z in places]


def _log2_noise(polynomial: BallPolynomial, log2_scales: Array) -> float:
    """About the largest that L(P²) can be if the moments are nothing but their errors."""
    sizes = log2_sizes_of(polynomial.coeffs())
    return 2 * float(np.logaddexp2.reduce(sizes + log2_scales[: len(sizes)]))


def find_recurrence(moments: Sequence[acb], log2_errors: Array, most: int) -> Recurrence:
    """Runs for `most` steps, or until a pivot cannot be told from zero."""
    # The error of f(a + b) is at most about scale[a]·scale[b].
    scales = np.maximum(log2_errors[: 2 * most : 2], _odd_share(log2_errors[: 2 * most])) / 2
    # Row k holds L(P_k·x^j) for j = k, k + 1, ..., as the coefficients of a polynomial.
    row = ball_polynomial(moments[: 2 * most])
    kind = type(row)
    # Of the row before, its second entry and all that follow it.
    earlier_second, earlier_tail = arb(0), kind([])
    found = Recurrence(kind([1]), kind([]), ctx.prec)
    for k in range(most):
        pivot = row[0].mid()
        margin = log2_size(pivot) - _log2_noise(found.polynomial, scales)
        if not margin > 0:
            break
        beta = (pivot / found.pivots[-1]).mid() if k else pivot * 0
        alpha = ((row[1] - beta * earlier_second) / pivot).mid()
        tail = row.right_shift(2)
        following_row = tail - row.right_shift(1) * alpha - earlier_tail * beta
        earlier_second, earlier_tail = row[1], tail
        row = following_row.truncate(2 * (most - k - 1))
        following = found.polynomial.left_shift(1) - found.polynomial * alpha - found.earlier * beta
        found.earlier, found.polynomial = found.polynomial, following
        found.alphas.append(alpha)
        found.pivots.append(pivot)
        found.margins.append(margin)
    return found


def _odd_share(log2_errors: Array) -> Array:
    """What each even moment must allow for so that the odd one after it is covered too."""
    even, odd = log2_errors[::2], log2_errors[1::2]
    if len(even) < 2:
        return even
    excess = np.r_[odd[:-1] - (even[:-1] + even[1:]) / 2, -math.inf]
    return np.asarray(even + np.maximum(excess, np.roll(excess, 1)))
