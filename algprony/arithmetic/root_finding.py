"""Approximate roots of a polynomial, to any precision. Nothing here is proved.

Aberth's iteration moves all roots at once until each is far closer to a true root than to its
neighbours. Newton's method then doubles the correct digits at each step. flint's own root finder
takes no starting values, and needs seconds for a hundred real roots.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from flint import acb, acb_poly, arb, arb_poly

from algprony.arithmetic.balls import (
    Array,
    Ball,
    BallPolynomial,
    power_of_two,
    precision,
    split_doubles,
)

# Newton's method is safe once its step is this small a part of the gap to the next root.
_SETTLED = 2.0**-12
# Doubles give a difference to seven digits if it is at least this part of the numbers.
_RESOLVED = 1e-9
# A value steers the iteration only if it has this many correct bits.
_STEERING_BITS = 16
# Starts in doubles that are this many bits below the largest one are mostly rounding error.
_LOST_BITS = 40
# Sweeps for starts that are far off. A cluster takes one more for each bit that it is narrow.
_SWEEPS = 200
_GUARD_BITS = 32


def newton_polygon(log2_sizes: Array) -> list[int]:
    """The corners of the least concave function above the sizes of the coefficients."""
    sizes, hull = log2_sizes.tolist(), []  # type: ignore[var-annotated]
    for k in np.flatnonzero(np.isfinite(log2_sizes)).tolist():
        while len(hull) > 1:
            before, last = hull[-2:]
            slope_before = (sizes[last] - sizes[before]) / (last - before)
            if slope_before > (sizes[k] - sizes[last]) / (k - last):
                break
            hull.pop()
        hull.append(k)
    return hull


def _polygon_starts(polynomial: acb_poly) -> list[acb]:
    """Points on the circles where the Newton polygon says that the roots lie, smallest first."""
    sizes = split_doubles(polynomial.coeffs())[1]
    hull = newton_polygon(sizes)
    starts = [acb(0)] * hull[0]
    for low, high in zip(hull, hull[1:]):
        count = high - low
        logarithm = (sizes[low] - sizes[high]) / count
        radius = power_of_two(logarithm) * 2.0 ** (logarithm - math.ceil(logarithm))
        # Each circle is turned by its own angle, so that no start is real or faces another.
        angles = (2 * math.pi * j / count + low + 0.4 for j in range(count))
        starts += [(acb(cmath.exp(1j * angle)) * radius).mid() for angle in angles]
    return starts


def _usable_starts(polynomial: acb_poly, rough: Sequence[acb] | None) -> list[acb]:
    if rough is None:
        return _polygon_starts(polynomial)
    sizes = split_doubles(rough)[1]
    lost = int((sizes <= sizes.max() - _LOST_BITS).sum())
    kept = [rough[j] for j in np.argsort(sizes, kind="stable")[lost:]]
    return _polygon_starts(polynomial)[:lost] + kept if lost else kept


class _Iteration:
    """The current roots, and the bits that evaluating the polynomial near each of them loses."""

    def __init__(self, polynomial: acb_poly, starts: list[acb]) -> None:
        self.roots = starts
        self.doubles = np.array([complex(z) for z in starts])
        self.gaps = [arb(0)] * len(starts)
        self.complex_pair = polynomial, polynomial.derivative()
        self.real_pair = None
        if all(c.imag.is_zero() for c in polynomial.coeffs()):
            real = arb_poly([c.real for c in polynomial.coeffs()])
            self.real_pair = real, real.derivative()

    def evaluator(self, z: acb) -> tuple[Ball, BallPolynomial, BallPolynomial]:
        """The root, the polynomial and its derivative, in real arithmetic where that will do."""
        if self.real_pair is not None and z.imag.is_zero():
            return z.real, *self.real_pair
        return z, *self.complex_pair

    def _repulsion(self, j: int) -> acb:
        """Σ 1/(z_j - z_i) over the other roots. It also notes the gap to the nearest of them."""
        differences: Array = self.doubles[j] - self.doubles
        distances = abs(differences)
        resolved = (distances > _RESOLVED * abs(self.doubles[j]) + 1e-290) & (distances < 1e290)
        total = acb(complex((1 / differences[resolved]).sum()))
        gap = arb(float(distances[resolved].min(initial=math.inf)))
        for i in np.flatnonzero(~resolved).tolist():
            if i != j:
                difference = self.roots[j] - self.roots[i]
                total += 1 / difference
                gap = gap.min(abs(difference)) if gap.is_finite() else abs(difference)
        self.gaps[j] = gap.mid()
        return total

    def step(self, j: int, nudge: complex) -> bool | None:
        """Moves one root. True if it has settled; None if the precision is too low to tell."""
        z, polynomial, derivative = self.evaluator(self.roots[j])
        repulsion = self._repulsion(j)
        if not repulsion.is_finite():  # two starts coincide
            self._move(j, self.roots[j] * (1 + _RESOLVED * nudge))
            return False
        newton = acb(polynomial(z) / derivative(z))
        if abs(newton) < self.gaps[j] * _SETTLED:
            return True
        if newton.rel_accuracy_bits() < _STEERING_BITS:
            return None
        correction = newton.mid() / (1 - newton.mid() * repulsion.mid())
        # A real start could never reach a complex root, so each step leaves the line a little.
        self._move(j, self.roots[j] - correction * (1 + _SETTLED * nudge))
        return False

    def _move(self, j: int, z: acb) -> None:
        if z.is_finite():
            self.roots[j] = z.mid()
            self.doubles[j] = complex(z)

    def isolate(self, bits: int, most_bits: int) -> int | None:
        """Aberth's iteration. Returns the precision that it took, or None if it did not settle."""
        pending = list(range(len(self.roots)))
        for sweep in range(_SWEEPS + len(self.roots) + most_bits):
            with precision(bits):
                outcomes = [self.step(j, cmath.exp(1j * (j + sweep + 1))) for j in pending]
            if None in outcomes:
                if bits >= most_bits:
                    return None
                bits = min(2 * bits, most_bits)
            unsettled = [j for j, outcome in zip(pending, outcomes) if not outcome]
            if not unsettled and len(pending) == len(self.roots):
                return bits
            # A root that settled early may since have got a neighbour, so all are asked again.
            pending = unsettled or list(range(len(self.roots)))
        return None

    def polished(self, j: int, least_bits: int, bits: int, most_bits: int) -> acb:
        """One isolated root to `bits` correct bits, or as many as `most_bits` working bits give."""
        root = self.roots[j]
        if self.real_pair is not None and 4 * abs(root.imag) < self.gaps[j]:
            root = acb(root.real)  # its conjugate is a root too, and no other is that near
        z, polynomial, derivative = self.evaluator(root)
        return newton_polish(polynomial, derivative, z, least_bits, bits, most_bits)


def newton_polish(
    polynomial: BallPolynomial,
    derivative: BallPolynomial,
    z: Ball,
    working: int,
    bits: int,
    most_bits: int,
) -> acb:
    """Newton's method from near a simple root. Each step has the precision that it can use."""
    had = 0
    for _ in range(2 * most_bits.bit_length()):
        with precision(working):
            step = polynomial(z) / derivative(z)
            if not step.is_finite():
                break
            following = z - step
            # A ball around `following` as wide as the step has the accuracy that z had.
            had_before, had = had, (following + step * arb(0, 1)).rel_accuracy_bits()
            possible = following.rel_accuracy_bits()
            z = following.mid()
        # Each step gains twice the bits of the last. In a cluster that is far from doubling all.
        gain = min(2 * (had - had_before), had - _GUARD_BITS) if had_before else 0
        has_stalled = working >= most_bits and (step.contains(0) or had + gain >= possible)
        if step.is_zero() or has_stalled or min(had + gain, possible) >= bits:
            break
        lost = max(working - possible, 0)
        useful = min(max(4 * had, _GUARD_BITS), bits)
        working = min(max(useful + lost + _GUARD_BITS, working), most_bits)
    return acb(z)


def approximate_roots(
    polynomial: acb_poly, bits: int, most_bits: int, rough: Sequence[acb] | None = None
) -> list[acb] | None:
    """All roots as exact midpoints, each to about `bits` bits; None if some stay inseparable.

    The work uses at most `most_bits` bits. `rough` are first guesses, if there are any.
    """
    degree = polynomial.degree()
    with precision(most_bits), np.errstate(all="ignore"):
        if degree == 1:
            return [(-polynomial[0] / polynomial[1]).mid()]
        if polynomial[0].is_zero() and polynomial[1].is_zero():
            return None
        iteration = _Iteration(polynomial, _usable_starts(polynomial, rough))
        # Evaluation loses two or three bits for each root on an interval.
        working = iteration.isolate(min(3 * degree + 3 * _GUARD_BITS, most_bits), most_bits)
        if working is None:
            return None
        return [iteration.polished(j, working, bits, most_bits) for j in range(degree)]
