"""Proved enclosures of the roots of a squarefree integer polynomial.

Some root lies within degree·|p/p'| of any point. So if these discs around `degree` points are
disjoint, each holds exactly one root. A disc around a real point then holds a real root.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import acb, acb_poly, arb, arb_poly, fmpz_poly

from algprony.arithmetic.balls import precision, scaled_doubles, widened
from algprony.arithmetic.root_finding import approximate_roots, newton_polish

# Roots are first enclosed to so many bits, which keeps those of most polynomials apart.
ISOLATION_BITS = 96
# Newton's method aims this far past what was asked, since the disc is wider than its step.
_SPARE_BITS = 32
# An enclosure is a good start for that method if no other root is within so many of its radii.
_NEWTON_CLEARANCE = 2**32
# If the first or the last coefficient is below this part of the largest, doubles lose roots.
_LEAST_END = 1e-200
# The iteration may raise its precision so many times over, and each failure raises that bound.
_FIRST_ALLOWANCE, _RAISE = 8, 4


def _rough_roots(polynomial: fmpz_poly) -> list[acb] | None:
    """Eigenvalues of the companion matrix, if doubles can hold it."""
    coefficients = scaled_doubles(list(map(acb, polynomial.coeffs())))[0].real
    if min(abs(coefficients[[0, -1]])) < _LEAST_END:
        return None
    return list(map(acb, np.roots(coefficients[::-1]).tolist()))


def _isolate(boxes: list[acb], real_count: int) -> bool:
    """Whether they are sharp and disjoint, and all but the first few lie above the real line."""
    is_sharp = all(x.rel_accuracy_bits() >= ISOLATION_BITS for x in boxes)
    is_above = all(x.imag > 0 for x in boxes[real_count:])
    overlaps = (x.overlaps(y) for j, x in enumerate(boxes) for y in boxes[:j])
    return is_sharp and is_above and not any(overlaps)


class Isolation:
    """`balls` are disjoint and hold one root each: the real ones ascending, then those above.

    The roots below the real line are the conjugates of the latter. `rough` are guesses at all
    roots. Each of the `enclosures` is proved to hold a root; if they isolate all, none is sought.
    """

    def __init__(
        self, polynomial: fmpz_poly, rough: Sequence[acb] = (), enclosures: Sequence[acb] = ()
    ) -> None:
        self.polynomial = polynomial
        self._real = arb_poly(polynomial.coeffs()), arb_poly(polynomial.derivative().coeffs())
        self._complex = acb_poly(self._real[0]), acb_poly(self._real[1])
        balls = self._accepted(enclosures)
        if balls is None:
            balls = self._searched(list(rough) or [z.mid() for z in enclosures])
        self.balls: list[acb] = balls
        self.real_count = sum(x.imag.is_zero() for x in balls)

    def _pair(self, z: acb) -> tuple[arb_poly, arb_poly, arb] | tuple[acb_poly, acb_poly, acb]:
        return (*self._real, z.real) if z.imag.is_zero() else (*self._complex, z)

    def _reach(self, z: acb, bits: int) -> arb:
        value, slope, place = self._pair(z)
        with precision(bits):
            return arb(0, (abs(value(place) / slope(place)) * self.polynomial.degree()).upper())

    def _searched(self, guesses: list[acb]) -> list[acb]:
        rough = guesses or _rough_roots(self.polynomial)
        most_bits = _FIRST_ALLOWANCE * (ISOLATION_BITS + self.polynomial.degree())
        while (balls := self._isolated(rough, most_bits)) is None:
            rough, most_bits = None, _RAISE * most_bits
        return balls

    def _real_and_upper(self, values: Sequence[acb]) -> tuple[list[acb], list[acb]] | None:
        """The real ones, ascending, and those above; None unless they can stand for all roots."""
        real = sorted((z for z in values if z.imag.is_zero()), key=lambda z: z.real.mid())
        upper = [z for z in values if z.imag > 0]
        return (real, upper) if len(real) + 2 * len(upper) == self.polynomial.degree() else None

    def _accepted(self, enclosures: Sequence[acb]) -> list[acb] | None:
        if (halves := self._real_and_upper(enclosures)) is None:
            return None
        real, upper = halves
        # Disjoint balls would isolate. But Newton's method, which narrows them later, is quick only
        # from a start that is far nearer to its root than to any other, the conjugate included.
        surroundings = [widened(z, z.rad() * _NEWTON_CLEARANCE) for z in real + upper]
        return real + upper if _isolate(surroundings, len(real)) else None

    def _isolated(self, rough: list[acb] | None, most_bits: int) -> list[acb] | None:
        found = approximate_roots(self._complex[0], ISOLATION_BITS + _SPARE_BITS, most_bits, rough)
        if found is None or (halves := self._real_and_upper(found)) is None:
            return None
        real, upper = halves
        reaches = [self._reach(z, most_bits) for z in real + upper]
        with precision(2 * most_bits):
            boxes = [z + acb(reach, reach) for z, reach in zip(real + upper, reaches)]
        if not _isolate(boxes, len(real)):
            return None
        return [acb(x.real) for x in boxes[: len(real)]] + boxes[len(real) :]

    def narrowed(self, number: int, ball: acb, bits: int) -> acb:
        """A ball of `bits` correct bits around the root of that number, which `ball` holds."""
        guard, z = 4 * _SPARE_BITS + 3 * self.polynomial.degree(), ball.mid()
        # Newton's first step can only double the correct bits, so it needs no more than that.
        first, working = 2 * z.bits() + guard, bits + guard
        others = [x for j, x in enumerate(self.balls) if j != number]
        while ball.rel_accuracy_bits() < bits:
            working = max(working, z.bits() + _SPARE_BITS)
            value, slope, place = self._pair(z)
            start = place, value, slope
            (z,) = newton_polish([start], min(first, working), bits + _SPARE_BITS, working)
            reach = self._reach(z, working)
            with precision(working):
                box = z + acb(reach, reach)
                # The box holds some root. It is no other one, and no conjugate of a complex one.
                mirrored = box.conjugate()
                is_own = not any(box.overlaps(x) or mirrored.overlaps(x) for x in others)
                if is_own and (number < self.real_count or box.imag > 0):
                    ball = acb(box.real) if number < self.real_count else box
                else:
                    z = ball.mid()
            first, working = 2 * first, 2 * working
        return ball
