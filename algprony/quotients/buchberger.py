"""Gröbner bases in the general case, by SymPy's Buchberger algorithm."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from flint import fmpq
from sympy.polys.groebnertools import groebner

from algprony import progress
from algprony.arithmetic.fields import Element, Field
from algprony.arithmetic.function_fields import FunctionField
from algprony.arithmetic.number_fields import NumberField
from algprony.arithmetic.polynomials import TERM_ORDERS, Terms, numbered_symbols
from algprony.arithmetic.roots import roots_of
from algprony.quotients.closure import Reducer, Rules, echelon
from algprony.quotients.monomials import minimal


def _rational(x: Any) -> fmpq:
    return fmpq(int(x.numerator), int(x.denominator))


def _domain(field: Field) -> tuple[Any, Callable[[Element], Any], Callable[[Any], Element]]:
    """SymPy's version of the field, and the maps there and back."""
    rationals = sympy.QQ
    if field.modulus is not None:
        prime = sympy.GF(field.modulus)
        return prime, lambda x: prime(int(x)), lambda x: field(int(x))
    if isinstance(field, NumberField):
        roots = roots_of(field.minimal_polynomial)
        integral = [int(c) for c in roots.polynomial.coeffs()[::-1]]
        minimal_polynomial = sympy.Poly(integral, sympy.Symbol("x"), domain=rationals)
        extension = rationals.algebraic_field((minimal_polynomial, roots.as_root_of(field.root)))
        return (
            extension,
            lambda x: extension([rationals(c.p, c.q) for c in x.polynomial.coeffs()[::-1]]),
            lambda x: field.element([_rational(c) for c in x.to_list()[::-1]]),
        )
    if isinstance(field, FunctionField):
        functions = rationals.frac_field(*field.symbols)

        def back(x: Any) -> Element:
            top, bottom = ({k: _rational(c) for k, c in p.items()} for p in (x.numer, x.denom))
            return field.from_terms(top) / field.from_terms(bottom)

        return functions, lambda x: functions.from_sympy(field.to_sympy(x)), back
    return rationals, lambda x: rationals(x.p, x.q), _rational


def groebner_rules(field: Field, generators: Sequence[Terms], dim: int, order: str) -> Rules:
    """The reduced Gröbner basis, ascending."""
    key = TERM_ORDERS[order]
    domain, there, back = _domain(field)
    ring = sympy.polys.rings.PolyRing(numbered_symbols("z", dim), domain, order)
    # A kernel has far more members than its ideal needs, and each would cost S-polynomials.
    pending, rules = echelon(field, generators, key), {}  # type: ignore[var-annotated]
    while pending:
        progress.report("Gröbner basis by Buchberger's algorithm")
        chosen = [*rules.values(), *(pending[k] for k in minimal(pending))]
        basis = groebner([ring({k: there(c) for k, c in p.items()}) for p in chosen], ring)
        rules = {p.LM: {k: back(c) for k, c in p.items()} for p in basis}
        reducer = Reducer(field, rules)
        pending = echelon(field, [reducer.remainder(p) for p in pending.values()], key)
    return dict(sorted(rules.items(), key=lambda rule: key(rule[0])))
