"""Saying why no sum was found, and what would help."""

from __future__ import annotations

import functools
from typing import Any

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import holds_zero, precision
from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.polynomials import TERM_ORDERS, Terms, numbered_symbols, to_poly
from algprony.errors import NotDeterminedError
from algprony.kernels.relations import find_relations
from algprony.moments.indices import IndexSet
from algprony.moments.samples import Samples
from algprony.notation.numbers import counted, index_text
from algprony.notation.polynomials import Ordered
from algprony.quotients.exact_ideal import essential

# Up to this rank the kernel is cheap enough to work out for the message.
_SHOWN_RANK = 30
# A message shows a kernel of at most so many polynomials, each at most so long.
_SHOWN_POLYNOMIALS, _SHOWN_LENGTH = 4, 60
_SHOWN_INDICES = 6
# Data that need more terms than this may well be measurements that were taken for exact values.
_MANY_TERMS = 8


def _enclosed_kernel(samples: Samples, rank: int) -> list[Terms]:
    with precision(samples.accurate_bits() + 64):
        enclosed = find_relations(samples, rank).polynomials
    cleaned = ({k: c for k, c in p.items() if not holds_zero(c)} for p in enclosed)
    return list({frozenset(p): p for p in cleaned}.values())


def _kernel(samples: Samples, rank: int) -> list[Any]:
    """Empty if it holds 1: then it says nothing about the points, but that there are more."""
    if samples.field is BALLS:
        polynomials, bits = _enclosed_kernel(samples, rank), min(samples.accurate_bits(), 53) - 8
    else:
        polynomials, bits = essential(samples.field, find_relations(samples, rank).polynomials), 0
    if any(not any(map(any, p)) for p in polynomials):
        return []
    variables = numbered_symbols("z", samples.indices.dim)
    return [to_poly(samples.field, p, variables, bits) for p in polynomials]


def advice(indices: IndexSet) -> tuple[list[tuple[int, ...]], str]:
    missing = indices.next_indices()
    shown = ", ".join(map(index_text, missing[:_SHOWN_INDICES]))
    if len(missing) > _SHOWN_INDICES:
        shown += f" and {len(missing) - _SHOWN_INDICES} more"
    sentences = f"Moments that would help: k = {shown}."
    flat = [f"k{axis + 1}" for axis, side in enumerate(indices.sides) if side == 1 < indices.dim]
    if flat:
        sentences += f" No two moments differ in {flat[0]}; if the array is one column, flatten it."
    return missing, sentences


def _finding(samples: Samples, rank: int) -> str:
    """That several sums fit, where this is known, and else only that none was found."""
    count, needed = len(samples.indices), counted(max(rank, 1), "term")
    field = samples.field
    # Sylvester: a sequence that its shortest recurrence does not fix has a whole family of sums.
    if samples.indices.is_sequence and field is not BALLS and field.modulus is None:
        shorter = f", and none of fewer than {rank}" if rank > 1 else ""
        return (
            f"the {counted(count, 'moment')} given cannot determine the sum: infinitely many sums "
            f"of {counted(count + 1 - max(rank, 1), 'term')} fit{shorter}."
        )
    return (
        f"no sum was found for the {counted(count, 'moment')} given. Any that fits has at least "
        f"{needed}; there may be one shortest sum, or several."
    )


def _about_kernel(kernel: list[Any], rank: int) -> str:
    texts = [str(Ordered.of(p, TERM_ORDERS["grevlex"])) for p in kernel[: _SHOWN_POLYNOMIALS + 1]]
    if not 0 < len(texts) <= _SHOWN_POLYNOMIALS or max(map(len, texts)) > _SHOWN_LENGTH:
        return ""
    return f" The points of a sum of {counted(rank, 'term')} would be zeros of {', '.join(texts)}."


def not_determined(samples: Samples, rank: int, has_kernel: bool = True) -> NotDeterminedError:
    missing, help_text = advice(samples.indices)
    message = _finding(samples, rank)
    kernel: Any = functools.partial(_kernel, samples, rank) if has_kernel and rank else []
    if has_kernel and 0 < rank <= _SHOWN_RANK:
        kernel = kernel()
        message += "" if samples.indices.is_sequence else _about_kernel(kernel, rank)
    message += f" {help_text}"
    if rank > _MANY_TERMS and samples.field is RATIONALS:
        message += " If these are measurements, give their noise (noise=, --noise) for a fit."
    return NotDeterminedError(message, kernel, missing, max(rank, 1))
