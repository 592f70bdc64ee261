"""The complex roots of an irreducible integer polynomial, numbered as SymPy numbers them."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import sympy
from flint import acb, arb, fmpq, fmpq_poly, fmpz_poly
from sympy.polys.polyroots import preprocess_roots

from algprony.arithmetic.balls import precision, rational_midpoint, to_mpmath

Evaluation = Callable[[int], acb]  # a number as a ball, computed with so many bits

_ISOLATION_BITS = 96
_VARIABLE = sympy.Symbol("x")


class Roots:
    def __init__(self, coefficients: tuple[int, ...]) -> None:
        self.polynomial = fmpz_poly(list(coefficients))
        with precision(_ISOLATION_BITS):
            found = [root for root, _ in self.polynomial.complex_roots()]
            real = sorted((x for x in found if x.imag.is_zero()), key=lambda x: x.real.mid())
            upper = _bisection_order([x for x in found if x.imag > 0], coefficients)
            ordered = real + [y for x in upper for y in (x.conjugate(exact=True), x)]
        self.real_count = len(real)
        self._isolated = ordered
        self._known = (_ISOLATION_BITS, ordered)

    def __reduce__(self) -> tuple[Any, ...]:
        return roots_of, (self.polynomial,)

    def balls(self, bits: int) -> list[acb]:
        """Disjoint enclosures, each good to `bits` bits; a real root has no imaginary part."""
        known_bits, known = self._known
        if known_bits < bits:
            self._known = bits, [self._narrowed(ball, bits) for ball in known]
        return self._known[1] if self._known[0] >= bits else self.balls(bits)

    def _narrowed(self, ball: acb, bits: int) -> acb:
        """By Newton's method. Some root lies within degree·|p/p'| of any point."""
        value, slope = self.polynomial, self.polynomial.derivative()
        z, working = ball.mid(), bits + 64
        while not ball.is_exact() and working < 64 * (bits + self.polynomial.height_bits() + 1000):
            with precision(working):
                step = value(z) / slope(z)
                reach = arb(0, (abs(step) * self.polynomial.degree()).upper())
                candidate = z + acb(reach, 0 if ball.imag.is_zero() else reach)
                others = (x for x in self._isolated if not x.overlaps(ball))
                disc = z + acb(reach, reach)
                if candidate.rel_accuracy_bits() >= bits and not any(map(disc.overlaps, others)):
                    return candidate
                if step.rel_accuracy_bits() > 8:
                    z = (z - step.mid()).mid()
                else:
                    working += working // 2
        assert ball.is_exact(), "Newton's method left an isolating ball"
        return ball

    def locate(self, evaluate: Evaluation) -> int:
        """The number of the root that `evaluate` encloses. It must enclose one."""
        bits = _ISOLATION_BITS
        while True:
            value = evaluate(bits)
            near = [j for j, x in enumerate(self._isolated) if x.overlaps(value)]
            if len(near) == 1:
                return near[0]
            assert near, "the number is no root of this polynomial"
            bits *= 2

    @functools.cached_property
    def _sympy_form(self) -> tuple[int, Any, Any, Roots]:
        """SymPy writes a root as scale·CRootOf(smaller polynomial), and numbers the roots of that.

        To find the scale it factors a common divisor. Where that is huge, a shift removes it.
        """
        for shift in itertools.count():
            coefficients = [int(c) for c in self.polynomial(fmpz_poly([shift, 1])).coeffs()]
            if coefficients[-1] >= abs(coefficients[0]) or math.gcd(*coefficients[:-1]) < 2**64:
                break
        polynomial = sympy.PurePoly.from_list(coefficients[::-1], _VARIABLE, domain=sympy.ZZ)
        scale, reduced = preprocess_roots(polynomial)
        return (
            shift,
            scale,
            reduced,
            roots_of(fmpz_poly([int(c) for c in reduced.all_coeffs()[::-1]])),
        )

    def as_root_of(self, number: int) -> Any:
        shift, scale, polynomial, reduced = self._sympy_form

        def unscaled(bits: int) -> acb:
            with precision(bits):
                return (self.balls(bits)[number] - shift) / fmpq(scale.p, scale.q)

        index = number if reduced is self else reduced.locate(unscaled)
        return shift + scale * ComplexRootOf.of(polynomial, reduced, index)

    def as_typed(self, index: int) -> Any | None:
        """What SymPy means by CRootOf(polynomial, index); None if only factoring would tell."""
        shift, scale, polynomial, reduced = self._sympy_form
        return None if shift else scale * ComplexRootOf.of(polynomial, reduced, index)


_cached_roots = functools.lru_cache(maxsize=256)(Roots)


def roots_of(polynomial: fmpq_poly | fmpz_poly) -> Roots:
    integral = fmpq_poly(polynomial).numer()
    content = integral.content() * (1 if integral.leading_coefficient() > 0 else -1)
    return _cached_roots(tuple(int(c // content) for c in integral.coeffs()))


def _bisection_order(upper: list[acb], coefficients: tuple[int, ...]) -> list[acb]:
    """SymPy halves a rectangle until each part holds one root, and sorts by lower left corner."""
    bound = fmpq(2 * max(map(abs, coefficients)), abs(coefficients[-1]))

    # A root on a line of the grid belongs to the rectangle on its right, or below it.
    with precision(64 + max((x.bits() for x in upper), default=0)):
        places = [
            (rational_midpoint(x.real.upper()), rational_midpoint(x.imag.lower()), x) for x in upper
        ]
    isolated, pending = [], [(places, -bound, fmpq(0), bound, bound)]
    while pending:
        roots, left, bottom, right, top = pending.pop()
        if len(roots) <= 1:
            isolated += [((left, bottom), root) for *_, root in roots]
        elif right - left > top - bottom:
            cut = (left + right) / 2
            pending.append(([x for x in roots if x[0] < cut], left, bottom, cut, top))
            pending.append(([x for x in roots if x[0] >= cut], cut, bottom, right, top))
        else:
            cut = (bottom + top) / 2
            pending.append(([x for x in roots if x[1] <= cut], left, bottom, right, cut))
            pending.append(([x for x in roots if x[1] > cut], left, cut, right, top))
    return [root for _, root in sorted(isolated, key=lambda entry: entry[0])]


def to_float(ball: acb, bits: int) -> Any:
    """A ball as SymPy Floats; a part that cannot be told from zero is left out."""
    real, imag = (
        sympy.S.Zero
        if part.contains(0)
        else sympy.Float(to_mpmath(part, True), precision=max(bits, 10))
        for part in (ball.real, ball.imag)
    )
    return real + sympy.I * imag if imag else real


class ComplexRootOf(sympy.CRootOf):  # type: ignore[misc]
    """SymPy's `CRootOf`, equal to it, but evaluated by flint: SymPy takes minutes at degree 30."""

    __slots__ = ("_roots",)

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        return sympy.CRootOf(*arguments, **options)

    @classmethod
    def of(cls, polynomial: Any, roots: Roots, index: int) -> Any:
        root = sympy.Expr.__new__(cls)
        root.poly, root.index, root._roots = polynomial, index, roots
        return root

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return ComplexRootOf.of, (self.poly, self._roots, self.index)

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, sympy.CRootOf)
        return same_kind and self._hashable_content() == other._hashable_content()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return int(super().__hash__())

    def _eval_evalf(self, prec: int, **options: Any) -> Any:
        return to_float(self._roots.balls(prec + 16)[self.index], prec)

    def _eval_is_real(self) -> bool:
        return bool(self.index < self._roots.real_count)

    def _eval_is_imaginary(self) -> bool | None:
        if self._roots.balls(_ISOLATION_BITS)[self.index].real.contains(0):
            return bool(super()._eval_is_imaginary())
        return False

    def _eval_conjugate(self) -> Any:
        offset = self.index - self._roots.real_count
        partner = self.index if offset < 0 else self._roots.real_count + (offset ^ 1)
        return ComplexRootOf.of(self.poly, self._roots, partner)


def roots_of_sympy(root: Any) -> Roots:
    return roots_of(fmpz_poly([int(c) for c in root.poly.all_coeffs()[::-1]]))
