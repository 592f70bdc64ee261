"""Polynomials as rules that rewrite their leading monomials."""

from __future__ import annotations

from algprony.arithmetic.fields import Field
from algprony.arithmetic.polynomials import Index, Terms, collected, divides, plus
from algprony.quotients.monomials import minimal

Rules = dict[Index, Terms]  # monic polynomials, by their leading monomials


class Reducer:
    """Division by rules, remembering what each monomial comes to."""

    def __init__(self, field: Field, rules: Rules) -> None:
        self._field, self._rules, self._corners = field, rules, minimal(rules)
        self._forms: dict[Index, Terms] = {}

    def _tail(self, monomial: Index) -> Terms | None:
        leads = [monomial] if monomial in self._rules else self._corners
        lead = next((k for k in leads if divides(k, monomial)), None)
        if lead is None:
            return None
        factor = tuple(a - b for a, b in zip(monomial, lead))
        return {plus(k, factor): -c for k, c in self._rules[lead].items() if k != lead}

    def remainder(self, polynomial: Terms) -> Terms:
        forms, pending = self._forms, list(polynomial)
        while pending:
            monomial = pending.pop()
            if monomial in forms:
                continue
            tail = self._tail(monomial)
            if tail is None:
                forms[monomial] = {monomial: self._field.one}
            elif unknown := [k for k in tail if k not in forms]:
                pending += [monomial, *unknown]
            else:
                forms[monomial] = self._combined(tail)
        return self._combined(polynomial)

    def _combined(self, polynomial: Terms) -> Terms:
        return collected(
            (b, c * x) for k, c in polynomial.items() for b, x in self._forms[k].items()
        )
