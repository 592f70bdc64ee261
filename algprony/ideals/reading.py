"""A user's polynomials, converted once on the way in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy

from algprony import limits
from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.polynomials import Index, numbered_symbols
from algprony.arithmetic.scalars import Scalar, read_scalar, read_scalars
from algprony.arithmetic.text import NotANumber, parse_polynomial
from algprony.errors import InputError, quoted
from algprony.moments.point_sets import listed

ScalarTerms = dict[Index, Scalar]


def expression_of(value: object, place: str) -> Any:
    if isinstance(value, sympy.Equality):
        return value.lhs - value.rhs
    if isinstance(value, sympy.Poly | sympy.Expr):
        return value
    if isinstance(value, str):
        try:
            return parse_polynomial(value)
        except NotANumber as error:
            raise InputError(f"{place}: {quoted(value)} is not a polynomial ({error})") from None
    scalar = read_scalar(value, place)
    if isinstance(scalar, type(RATIONALS.one)):
        return RATIONALS.to_sympy(scalar)
    raise InputError(f"{place}: expected a SymPy polynomial, got {quoted(value)}")


def read_variables(variables: object) -> tuple[Any, ...]:
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    given = [variables] if isinstance(variables, sympy.Symbol) else listed(variables, "variables")
    symbols = tuple(sympy.Symbol(x) if isinstance(x, str) else x for x in given)
    for j, symbol in enumerate(symbols):
        if not isinstance(symbol, sympy.Symbol) or symbol in symbols[:j]:
            raise InputError(f"variables[{j}]: expected a new SymPy symbol, got {quoted(symbol)}")
    if not symbols:
        raise InputError("variables: there are none")
    limits.check("dimension", len(symbols), "the number of variables")
    return symbols


def default_variables(expressions: Sequence[Any]) -> tuple[Any, ...]:
    """The generators that all share, or else the symbols by name, with z1..zd left complete."""
    generators = {x.gens if isinstance(x, sympy.Poly) else None for x in expressions}
    if len(generators) == 1 and None not in generators:
        return read_variables(generators.pop())
    symbols = {s for x in expressions for s in getattr(x, "gens", x.free_symbols) if s.is_Symbol}
    if not symbols:
        case = "zero" if all(x == 0 for x in expressions) else "unit"
        raise InputError(f"variables: name them, since this {case} ideal shows none")
    if all(re.fullmatch("z[1-9][0-9]?", s.name) and s == sympy.Symbol(s.name) for s in symbols):
        return numbered_symbols("z", max(int(s.name[1:]) for s in symbols))

    def natural(symbol: Any) -> list[Any]:
        return [int(p) if p.isdecimal() else p for p in re.split("([0-9]+)", symbol.name)]

    return read_variables(sorted(symbols, key=natural))


def modulus_of(expressions: Sequence[Any], modulus: int | None) -> int | None:
    for j, x in enumerate(expressions):
        if isinstance(x, sympy.Poly) and x.domain.is_FiniteField:
            if modulus not in (None, x.get_modulus()):
                raise InputError(
                    f"polynomials[{j}]: its modulus {x.get_modulus()} is not {modulus}"
                )
            modulus = int(x.get_modulus())
    return modulus


def terms_of(expression: Any, variables: Sequence[Any], place: str) -> ScalarTerms:
    polynomial = expression
    if not (isinstance(expression, sympy.Poly) and expression.gens == tuple(variables)):
        expression = expression.as_expr()
        for power in expression.atoms(sympy.Pow):
            if power.exp.is_Rational:
                limits.check("exponent", abs(power.exp.p), f"{place}: an exponent")
        try:
            polynomial = sympy.Poly(expression, *variables)
        except sympy.polys.polyerrors.BasePolynomialError:
            names = ", ".join(map(str, variables))
            raise InputError(f"{place}: {quoted(expression)} is no polynomial in {names}") from None
    terms = polynomial.as_dict()
    return dict(zip(terms, read_scalars(list(terms.values()), lambda _: place)))
