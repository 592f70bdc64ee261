"""From generators to the quotient algebra by linear algebra, where that is quick."""

from __future__ import annotations

import math
from collections.abc import Sequence

from algprony import progress
from algprony.arithmetic.fields import Field
from algprony.arithmetic.polynomials import (
    TERM_ORDERS,
    Index,
    TermOrder,
    Terms,
    shifted,
    unit_index,
)
from algprony.quotients.algebra import Algebra
from algprony.quotients.division import Division
from algprony.quotients.monomials import is_finite, minimal
from algprony.quotients.rules import Rules

GREVLEX = TERM_ORDERS["grevlex"]
# Zeros at infinity can call for a few degrees past Macaulay's bound.
_DEGREES_AT_INFINITY = 4


def echelon(field: Field, polynomials: Sequence[Terms], order: TermOrder = GREVLEX) -> Rules:
    """The reduced echelon basis of the span, ascending."""
    monomials = sorted({k for p in polynomials for k in p}, key=order, reverse=True)
    table = [[p.get(k, field.zero) for k in monomials] for p in polynomials]
    reduced, pivots = field.echelon(field.from_rows(table, len(monomials)))
    rows = list(zip(pivots, reduced.tolist()))[::-1]
    return {monomials[j]: {k: c for k, c in zip(monomials, row) if c} for j, row in rows}


def algebra_of_rules(field: Field, rules: Rules, generators: Sequence[Terms], dim: int) -> Algebra:
    """The algebra of the generators, given members of their ideal with a finite staircase.

    Division by the rules gives matrices that need not commute. What they fail to commute by lies
    in the ideal, and so do the remainders of the generators; dividing these out leaves the algebra.
    """
    algebra = Division(field, rules, dim).algebra()
    if algebra.size == 0:
        return algebra
    defects = [*algebra.commutators(), algebra.classes(generators)]
    return algebra.modulo([column for matrix in defects for column in matrix.transpose().tolist()])


def prolong(
    field: Field, generators: Sequence[Terms], dim: int, monomials: int, effort: float = math.inf
) -> Rules:
    """Multiplies and eliminates until the staircase is finite, or `monomials` are used.

    It also stops once its matrices have had `effort` entries in all. The rules that come back
    generate the same ideal.
    """
    rules = echelon(field, generators)
    degree = min(map(sum, rules), default=0) + 1
    # Macaulay's bound, with a margin for solutions at infinity
    last = sum(sorted(sum(k) - 1 for k in minimal(rules))[-dim:]) + _DEGREES_AT_INFINITY
    last = max(last, max(map(sum, rules), default=0) + 1) if len(rules) >= dim else 0
    multiplied: set[Index] = set()
    while not is_finite(list(rules), dim) and degree <= last:
        fresh = [k for k in rules if sum(k) < degree and k not in multiplied]
        if not fresh:
            degree = min((sum(k) + 1 for k in rules if k not in multiplied), default=last + 1)
            continue
        multiplied.update(fresh)
        products = [shifted(rules[k], unit_index(axis, dim)) for k in fresh for axis in range(dim)]
        enlarged = [*rules.values(), *products]
        width = len({k for p in enlarged for k in p})
        effort -= width * len(enlarged)
        if width > monomials or effort < 0:
            break
        progress.report(f"multiples of the kernel polynomials in degree {degree}")
        rules = echelon(field, enlarged)
    return rules
