"""Algebraic numbers: enclosures to any precision, and their shortest form in SymPy."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import sympy
from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from algprony.arithmetic.balls import precision
from algprony.arithmetic.extensions import Extension, Residue
from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.roots import Roots, roots_of, to_float

# Past this size a minimal polynomial takes longer than the reconstruction, and helps no reader.
_MINIMAL_POLYNOMIAL_BITS = 1_500_000
_RADICAND_BITS = 400


@dataclass(frozen=True)
class Algebraic:
    """A polynomial over Q, evaluated at one root of the minimal polynomial of `field`."""

    field: Extension
    element: Residue
    root: int

    def rough_ball(self, bits: int) -> acb:
        with precision(bits):
            root = _roots_of_field(self.field).balls(bits)[self.root]
            polynomial = self.element.polynomial
            return acb_poly(polynomial.numer())(root) / polynomial.denom()

    def ball(self, bits: int) -> acb:
        """An enclosure with at least `bits` correct bits."""
        working = 64 * (bits // 64 + 2)
        while (value := self.rough_ball(working)).rel_accuracy_bits() < bits and self.element:
            working *= 2
        return value

    def to_sympy(self) -> Any:
        """A rational, short radicals, a `CRootOf`, or failing these a polynomial in one."""
        polynomial = self.element.polynomial
        if polynomial.degree() < 1:
            return RATIONALS.to_sympy(polynomial[0])
        roots = _conjugates_of(self.field, self.element)
        if roots is None:
            return _InNumberField.of(self)
        number = roots.locate(self.rough_ball)
        short = radical_form(roots, number)
        return roots.as_root_of(number) if short is None else short


@functools.lru_cache(maxsize=64)
def _roots_of_field(field: Extension) -> Roots:
    return roots_of(field.minimal_polynomial)


@functools.lru_cache(maxsize=64)
def _conjugates_of(field: Extension, x: Residue) -> Roots | None:
    minimal = minimal_polynomial(field, x, _MINIMAL_POLYNOMIAL_BITS)
    return None if minimal is None else roots_of(minimal)


def minimal_polynomial(field: Extension, x: Residue, budget: float = math.inf) -> fmpq_poly | None:
    """From the traces of the powers, by Newton's identities; None once a power passes `budget`."""
    if x == field.generator:
        return field.minimal_polynomial
    if field.degree > 4 and field.bits(x) * field.degree**2 > 8 * budget:
        return None
    power, traces = field.one, []
    for _ in range(field.degree):
        power = power * x
        if field.degree > 4 and field.bits(power) * field.degree > budget:
            return None
        traces.append(field.trace(power))
    characteristic = _from_power_sums(traces)
    return characteristic // characteristic.gcd(characteristic.derivative())


def _from_power_sums(sums: list[fmpq]) -> fmpq_poly:
    """Reversed, the polynomial is exp(-Σ sums[k-1]·t^k/k); Newton's method doubles the terms."""
    logarithm, series, inverse, length = (
        -fmpq_poly(sums).integral(),
        fmpq_poly([1]),
        fmpq_poly([1]),
        1,
    )
    while length <= len(sums):
        inverse = inverse.mul_low(2 - series.mul_low(inverse, length), length)
        length = min(2 * length, len(sums) + 1)
        finer = inverse.mul_low(2 - series.mul_low(inverse, length), length)
        series = series.mul_low(
            1 + logarithm - series.derivative().mul_low(finer, length - 1).integral(), length
        )
    return fmpq_poly([series[j] for j in range(len(sums), -1, -1)])


def radical_form(roots: Roots, number: int) -> Any | None:
    """The root as s + (root of unity)·r^(1/k), with s rational and r at most quadratic."""
    polynomial = fmpq_poly(roots.polynomial)
    degree = polynomial.degree()
    mean = -polynomial[degree - 1] / polynomial[degree] / degree
    if degree == 2:
        return _quadratic_root(polynomial, number)
    if roots.polynomial.height_bits() > _RADICAND_BITS:
        return None
    bits = 128 + 4 * _RADICAND_BITS
    for shift in (fmpq(0), mean):
        inner, index = polynomial(fmpq_poly([shift, 1])).deflation()
        if inner.degree() > 2 or (inner.degree() == 2 and roots_of(inner).real_count == 0):
            continue
        with precision(bits):
            value = roots.balls(bits)[number] - shift
            # value**index is real, so the argument is a multiple of pi/index
            turned = value.real < 0
            angle = ((-value if turned else value).arg() * index / arb.pi()).unique_fmpz()
            half_turns = int(angle) + (index if turned else 0)
            power = value**index
        if inner.degree() == 1:
            radicand = RATIONALS.to_sympy(-inner[0] / inner[1])
        else:
            radicand = _quadratic_root(inner, roots_of(inner).locate(lambda _, x=power: x))  # type: ignore[misc]
        size = sympy.root(-radicand if half_turns % 2 else radicand, index)
        size = sympy.sqrtdenest(size) if index == 2 else size
        return RATIONALS.to_sympy(shift) + size * root_of_unity(fmpq(half_turns, 2 * index))
    if order := int(roots.polynomial.is_cyclotomic()):
        with precision(128):
            turns = roots.balls(128)[number].arg() * order / (2 * arb.pi())
        return root_of_unity(fmpq(turns.unique_fmpz(), order))
    return None


def root_of_unity(turns: fmpq) -> Any:
    return sympy.exp(2 * sympy.pi * sympy.I * RATIONALS.to_sympy(turns - (2 * turns).ceil() // 2))


def _quadratic_root(polynomial: fmpq_poly, number: int) -> Any:
    mean = -polynomial[1] / polynomial[2] / 2
    square = mean**2 - polynomial[0] / polynomial[2]
    radicand = RATIONALS.to_sympy(abs(square))
    # SymPy looks for square factors, which takes long in a huge number
    root = sympy.sqrt(radicand, evaluate=square.height_bits() < 4 * _RADICAND_BITS)
    return RATIONALS.to_sympy(mean) + (1 if number else -1) * root * (sympy.I if square < 0 else 1)


class _InNumberField(sympy.AlgebraicNumber):  # type: ignore[misc]
    """A SymPy `AlgebraicNumber` evaluated by flint, which copes with any cancellation."""

    @classmethod
    def of(cls, number: Algebraic) -> Any:
        roots = _roots_of_field(number.field)
        coefficients = [RATIONALS.to_sympy(c) for c in number.element.polynomial.coeffs()[::-1]]
        minimal = sympy.Poly([int(c) for c in roots.polynomial.coeffs()[::-1]], sympy.Symbol("x"))
        root = roots.as_root_of(number.root)
        # The constructor takes each coefficient through text, which Python refuses for long ones.
        result = sympy.Expr.__new__(cls, root, sympy.Tuple(*coefficients))
        result.rep = sympy.polys.polyclasses.DMP(
            [sympy.QQ(c.p, c.q) for c in coefficients], sympy.QQ
        )
        result.root, result.alias, result.minpoly, result._own_minpoly = root, None, minimal, None
        result._number = number
        return result

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not hasattr(self, "_number"):
            return super().__reduce_ex__(protocol)
        return _InNumberField.of, (self._number,)

    def _eval_evalf(self, prec: int) -> Any:
        if not hasattr(self, "_number"):  # SymPy rebuilt it from its arguments
            return super()._eval_evalf(prec)
        return to_float(self._number.ball(prec + 16), prec)
