"""Gröbner bases by Buchberger's algorithm, with the criteria of Gebauer and Möller.

Pairs are taken in the order of their sugar: the degree that their S-polynomial would have if the
generators were made homogeneous. The generators wait in the same queue, since a kernel has far
more of them than its ideal needs.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from algprony import progress
from algprony.arithmetic.fields import Field
from algprony.arithmetic.polynomials import Index, Terms, divides, plus
from algprony.kinds import SortKey
from algprony.quotients.monomials import minimal
from algprony.quotients.rings import Polynomial, Ring, lcm, ring_for
from algprony.quotients.rules import Rules

# A step of arithmetic in Python costs about as much as so many on words in flint.
_PYTHON_COST = 20


class Exhausted(Exception):
    """The effort that was allowed has been spent."""


class Effort:
    """Work that may be done, counted in words and not by the clock, so that results repeat."""

    def __init__(self, allowed: float = math.inf) -> None:
        self._left = allowed

    def spend(self, words: float) -> None:
        self._left -= words
        if self._left < 0:
            raise Exhausted

    def spend_in_python(self, steps: float) -> None:
        self.spend(_PYTHON_COST * steps)


class _Pair(NamedTuple):
    """An entry of the queue. A generator that waits has its own number, and -1 as the second."""

    sugar: int
    sort_key: SortKey
    multiple: Index  # the least common multiple of the leading monomials
    first: int
    second: int


class _Basis:
    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.polynomials: list[Polynomial] = []
        self.leads: list[Index] = []
        self.excess: list[int] = []  # by how much the sugar exceeds the degree of the lead
        self.minimal: list[int] = []  # those whose leading monomial no later one divides
        self.pairs: list[_Pair] = []

    def divisors(self) -> list[Polynomial]:
        return [self.polynomials[j] for j in self.minimal]

    def _pair(self, i: int, j: int) -> _Pair:
        multiple = lcm(self.leads[i], self.leads[j])
        sugar = sum(multiple) + max(self.excess[i], self.excess[j])
        return _Pair(sugar, self.ring.key(multiple), multiple, i, j)

    def _new_pairs(self, new: int) -> list[_Pair]:
        """One for each minimal multiple, unless some pair with that multiple has coprime leads."""
        lead = self.leads[new]
        partners: dict[Index, list[int]] = {}
        for j in self.minimal:
            partners.setdefault(lcm(self.leads[j], lead), []).append(j)
        return [
            self._pair(partners[multiple][0], new)
            for multiple in minimal(partners)
            if all(plus(self.leads[j], lead) != multiple for j in partners[multiple])
        ]

    def _is_needless(self, pair: _Pair, lead: Index) -> bool:
        """The chain criterion: both members have smaller multiples with the new polynomial."""
        if pair.second < 0 or not divides(lead, pair.multiple):
            return False
        members = (self.leads[pair.first], self.leads[pair.second])
        return all(lcm(member, lead) != pair.multiple for member in members)

    def add(self, polynomial: Polynomial, sugar: int) -> None:
        new, lead = len(self.leads), self.ring.lead(polynomial)
        self.polynomials.append(polynomial)
        self.leads.append(lead)
        self.excess.append(max(sugar - sum(lead), 0))
        self.pairs = [pair for pair in self.pairs if not self._is_needless(pair, lead)]
        self.pairs += self._new_pairs(new)
        heapq.heapify(self.pairs)
        self.minimal = [j for j in self.minimal if not divides(lead, self.leads[j])]
        self._shorten_tails(polynomial, lead)
        self.minimal.append(new)

    def _shorten_tails(self, polynomial: Polynomial, lead: Index) -> None:
        """Over Q, tails that are left unreduced make the coefficients swell."""
        key = self.ring.key
        for j in self.minimal:
            if key(self.leads[j]) > key(lead):
                self.polynomials[j] = self.ring.remainder(self.polynomials[j], [polynomial])


def _reduced(ring: Ring, members: Sequence[Polynomial]) -> Rules:
    """For a minimal basis. A tail holds smaller monomials, so only earlier members act on it."""
    done: list[Polynomial] = []
    for member in sorted(members, key=lambda p: ring.key(ring.lead(p))):
        done.append(ring.remainder(member, done))
    return {ring.lead(p): ring.monic_terms(p) for p in done}


def _homogeneous(polynomial: Terms) -> Terms:
    """With a new last variable, which fills each term up to the highest degree."""
    degree = max(map(sum, polynomial))
    return {(*k, degree - sum(k)): c for k, c in polynomial.items()}


def eliminating_rules(
    field: Field, generators: Sequence[Terms], dim: int, order: str, eliminated: int = 0
) -> Rules:
    """Like `groebner_rules`, for lex or an order that eliminates.

    In such an order a tail may have a higher degree than its lead, so that degrees and coefficients
    can grow without measure on the way. Homogeneous polynomials are worked off degree by degree.
    Setting the new variable to 1 then gives a Gröbner basis, which only needs to be reduced.
    """
    lifted = [_homogeneous(p) for p in generators if p]
    rules = groebner_rules(field, lifted, dim + 1, order, eliminated)
    members = {lead[:-1]: {k[:-1]: c for k, c in p.items()} for lead, p in rules.items()}
    ring = ring_for(field, dim, order, eliminated)
    return _reduced(ring, [ring.of(members[lead]) for lead in minimal(members)])


def groebner_rules(
    field: Field,
    generators: Sequence[Terms],
    dim: int,
    order: str,
    eliminated: int = 0,
    effort: Effort | None = None,
) -> Rules:
    """The reduced Gröbner basis, ascending; in an order that eliminates so many first variables."""
    ring = ring_for(field, dim, order, eliminated)
    waiting, basis = [ring.of(p) for p in generators if p], _Basis(ring)
    basis.pairs = sorted(
        _Pair(sum(lead), ring.key(lead), lead, j, -1)
        for j, lead in enumerate(map(ring.lead, waiting))
    )
    for step in itertools.count(1):
        if not basis.pairs:
            break
        progress.report(f"Buchberger's algorithm: step {step}, {len(basis.pairs)} pairs to go")
        pair, members = heapq.heappop(basis.pairs), basis.polynomials
        if pair.second < 0:
            candidate = waiting[pair.first]
        else:
            candidate = ring.s_polynomial(members[pair.first], members[pair.second])
        if effort is not None:
            # Each term of the candidate may call for a pass over some divisor.
            effort.spend(len(candidate) * max(map(ring.cost, [candidate, *basis.divisors()])))
            effort.spend_in_python(len(basis.pairs) + dim * len(basis.minimal))
        if remainder := ring.remainder(candidate, basis.divisors()):
            basis.add(remainder, pair.sugar)
    return _reduced(ring, basis.divisors())
