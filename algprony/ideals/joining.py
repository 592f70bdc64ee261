"""Two ideals in one ring."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from algprony.arithmetic.function_fields import FunctionField
from algprony.arithmetic.polynomials import to_poly
from algprony.errors import InputError
from algprony.ideals import reading
from algprony.moments.formulas import by_name
from algprony.quotients.exact_ideal import ExactIdeal

Variables = tuple[Any, ...]


def _parameters(ideal: ExactIdeal) -> set[Any]:
    return set(ideal.field.symbols) if isinstance(ideal.field, FunctionField) else set()


def _merged(first: Variables, second: Variables) -> Variables:
    """The longer list if it holds the other; else all by name, if that agrees with both lists."""
    if set(second) <= set(first):
        return first
    if set(first) <= set(second):
        return second
    merged = tuple(by_name({*first, *second}))
    if any([x for x in merged if x in own] != list(own) for own in (first, second)):
        raise InputError(
            f"the ideals are in the variables {list(first)} and {list(second)}, which leaves the "
            "order of all of them open; give both ideals the same variables"
        )
    return merged


def _terms(ideal: ExactIdeal, own: Variables, variables: Variables) -> list[reading.ScalarTerms]:
    polynomials = (to_poly(ideal.field, p, own) for p in ideal.generators)
    return [reading.terms_of(p, variables, "a generator") for p in polynomials]


def joined(
    first: ExactIdeal, first_variables: Variables, second: ExactIdeal, second_variables: Variables
) -> tuple[ExactIdeal, ExactIdeal, Variables]:
    """Both over the smallest field that holds their coefficients, in all their variables."""
    modulus = first.field.modulus
    if modulus != second.field.modulus:
        moduli = (x.field.modulus or "none" for x in (first, second))
        raise InputError("the ideals have different moduli: {} and {}".format(*moduli))
    if clash := (_parameters(first) | _parameters(second)) & {*first_variables, *second_variables}:
        raise InputError(
            f"{by_name(clash)[0]} is a variable of one ideal and a parameter of the other"
        )
    if first_variables == second_variables and (modulus or first.field is second.field):
        return first, second, first_variables
    variables = _merged(first_variables, second_variables)
    own: Sequence[reading.ScalarTerms] = _terms(first, first_variables, variables)
    both = reading.core_of(
        [*own, *_terms(second, second_variables, variables)], len(variables), modulus
    )
    generators = both.generators
    parts = (generators[: len(own)], generators[len(own) :])
    left, right = (ExactIdeal(both.field, len(variables), part) for part in parts)
    return left, right, variables
