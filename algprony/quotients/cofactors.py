"""Members of an ideal as combinations of its generators."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from algprony import limits, progress
from algprony.arithmetic.fields import Field
from algprony.arithmetic.polynomials import Terms, shifted
from algprony.moments.indices import as_tuples, simplex


def cofactors(
    field: Field, generators: Sequence[Terms], members: Sequence[Terms], dim: int
) -> list[list[Terms]]:
    """For each member, h with member = Σ h_i·generator_i, of the lowest degree that serves all.

    The members must be in the ideal, or the search ends only at the limit on matrices.
    """
    for degree in itertools.count():
        progress.report(f"cofactors of degree {degree}")
        unknowns = [(k, i) for k in as_tuples(simplex(dim, degree)) for i in range(len(generators))]
        columns = [*(shifted(generators[i], k) for k, i in unknowns), *members]
        monomials = sorted({k for p in columns for k in p})
        limits.check("matrix_entries", len(monomials) * len(columns), "the size of the system")
        table = [[p.get(k, field.zero) for p in columns] for k in monomials]
        reduced, pivots = field.echelon(field.from_rows(table, len(columns)))
        if all(j < len(unknowns) for j in pivots):
            break
    found: list[list[Terms]] = [[{} for _ in generators] for _ in members]
    for row, j in enumerate(pivots):
        monomial, generator = unknowns[j]
        for place, combination in enumerate(found):
            if c := reduced[row, len(unknowns) + place]:
                combination[generator][monomial] = c
    return found
