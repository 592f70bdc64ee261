"""Points that are known beforehand, in one variable: dividing them out, and finding their weights.

With ω(x) = Π (x - a) over the m known points a, the numbers L(x^k·ω) are the moments of the other
points alone, with the weights c·ω(z). So m fixed and n free points take 2n + m moments.
All of this is arithmetic in any field, and in balls it encloses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from algprony.arithmetic.fields import Element, Field
from algprony.moments.indices import IndexSet


def needs_deflation(indices: IndexSet, terms: int | None, known: int) -> bool:
    """Whether a sequence is too short for so many free points, but not if `known` of them are."""
    if terms is None or not indices.is_sequence:
        return False
    return 2 * terms - known <= len(indices) < 2 * terms


def deflated(values: Sequence[Element], known: Sequence[Element]) -> list[Element]:
    """The moments L(x^k·ω) of consecutive moments L(x^k)."""
    found = list(values)
    for a in known:
        found = [following - a * value for value, following in zip(found, found[1:])]
    return found


def nodal_value(field: Field, z: Element, known: Sequence[Element]) -> Element:
    """ω(z)."""
    return math.prod((z - a for a in known), start=field.one)


def known_weights(
    field: Field, rest: Sequence[Element], known: Sequence[Element], start: int
) -> list[Element]:
    """The weights of the known points, if these alone have the moments `rest` from k = start on."""
    weights = []
    for j, a in enumerate(known):
        others = [*known[:j], *known[j + 1 :]]
        alone = deflated(rest[: len(known)], others)[0]
        weights.append(alone / nodal_value(field, a, others) * field.power(a, -start))
    return weights


def with_known_points(
    field: Field,
    values: Sequence[Element],
    start: int,
    known: Sequence[Element],
    free: Sequence[tuple[Element, Element]],
) -> list[tuple[Element, Element]]:
    """All (point, weight), the known points first, from those of the deflated moments."""
    terms = [(z, c / nodal_value(field, z, known)) for z, c in free]
    rest = [
        value - sum((c * field.power(z, k) for z, c in terms), field.zero)
        for k, value in enumerate(values[: len(known)], start)
    ]
    return [*zip(known, known_weights(field, rest, known, start)), *terms]
