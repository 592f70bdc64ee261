"""Multiplication matrices from division by rules, each computed only when it is asked for."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from algprony import limits
from algprony.arithmetic.fields import Element, Field, Matrix, Packed
from algprony.arithmetic.polynomials import TERM_ORDERS, Index, stepped
from algprony.quotients.algebra import Algebra
from algprony.quotients.monomials import minimal, outside
from algprony.quotients.rules import Reducer, Rules


class Division:
    """The quotient by rules with a finite staircase; it is right for a Gröbner basis.

    `vector` and `combination` answer as those of its `algebra()` would. One matrix alone can be far
    cheaper than all: in grevlex, that of the last variable is often just a copy of the rules.
    """

    def __init__(self, field: Field, rules: Rules, dim: int) -> None:
        self.field, self.dim = field, dim
        largest = int(limits.matrix_entries**0.5)
        staircase = outside(minimal(rules), dim, TERM_ORDERS["grevlex"])
        self._basis = list(itertools.islice(staircase, largest + 2))
        self.size = len(self._basis)
        limits.check("matrix_entries", self.size**2, "the size of a multiplication matrix")
        self._rules, self._reducer = rules, Reducer(field, rules)
        self._standard = set(self._basis)
        self._forms: dict[Index, list[Element]] = {}
        self._packed: dict[Index, Packed] = {}

    def _store(self, monomial: Index, form: list[Element]) -> None:
        self._forms[monomial] = form
        self._packed[monomial] = self.field.packed(form)

    def _attempt(self, monomial: Index) -> list[Index]:
        """Stores its coordinates, or else returns the smaller monomials that they wait for.

        A monomial that no rule leads is z·m for a smaller one m on the border. If m = Σ c_b·b, then
        z·m = Σ c_b·(z·b), and these products are smaller still.
        """
        if monomial in self._standard or monomial in self._rules:
            remainder = self._reducer.remainder({monomial: self.field.one})
            self._store(monomial, [remainder.get(b, self.field.zero) for b in self._basis])
            return []
        lower = {axis: stepped(monomial, axis, -1) for axis, e in enumerate(monomial) if e}
        axis = max(axis for axis, m in lower.items() if m not in self._standard)
        if lower[axis] not in self._forms:
            return [lower[axis]]
        products = [
            (c, stepped(b, axis)) for b, c in zip(self._basis, self._forms[lower[axis]]) if c
        ]
        unknown = [k for _, k in products if k not in self._forms]
        if not unknown:
            terms = [(c, self._packed[k]) for c, k in products]
            self._store(monomial, self.field.combination(terms, self.size))
        return unknown

    def _coordinates(self, monomial: Index) -> list[Element]:
        pending = [monomial]
        while pending:
            if pending[-1] in self._forms:
                pending.pop()
            else:
                pending += reversed(self._attempt(pending[-1]))
        return self._forms[monomial]

    def vector(self, monomial: Index) -> Matrix:
        """The class of a basis monomial, or of its product with one variable."""
        return self.field.column(self._coordinates(monomial))

    def _matrix(self, axis: int) -> Matrix:
        return self.field.from_columns([self._coordinates(stepped(b, axis)) for b in self._basis])

    def combination(self, coefficients: Sequence[Element]) -> Matrix:
        """The matrix of a linear form that is not zero."""
        terms = [self._matrix(axis) * c for axis, c in enumerate(coefficients) if c]
        return sum(terms[1:], terms[0])

    def algebra(self) -> Algebra:
        if not self._basis:
            return Algebra.of_points(self.field, [], self.dim)
        return Algebra.of_shifts(self.field, list(map(self._matrix, range(self.dim))))
