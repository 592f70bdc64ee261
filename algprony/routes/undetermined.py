"""Saying why the data settle nothing, and what would."""

from __future__ import annotations

import functools
from typing import Any

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import holds_zero, precision
from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.polynomials import numbered_symbols, to_poly
from algprony.errors import NotDeterminedError
from algprony.kernels.relations import find_relations
from algprony.moments.indices import IndexSet
from algprony.moments.samples import Samples
from algprony.notation.numbers import clipped, counted, index_text, text
from algprony.quotients.exact_ideal import essential

# Up to this rank the kernel is cheap enough to work out for the message.
_SHOWN_RANK = 30


def _kernel(samples: Samples, rank: int) -> list[Any]:
    variables = numbered_symbols("z", samples.indices.dim)
    if samples.field is not BALLS:
        polynomials = essential(samples.field, find_relations(samples, rank).polynomials)
        return [to_poly(samples.field, p, variables) for p in polynomials]
    with precision(samples.accurate_bits() + 64):
        enclosed = find_relations(samples, rank).polynomials
    cleaned = ({k: c for k, c in p.items() if not holds_zero(c)} for p in enclosed)
    distinct = {frozenset(p): p for p in cleaned}.values()
    return [to_poly(BALLS, p, variables, min(samples.accurate_bits(), 53) - 8) for p in distinct]


def advice(indices: IndexSet) -> tuple[list[tuple[int, ...]], str]:
    missing = indices.next_indices()
    flat = [f"k{axis + 1}" for axis, side in enumerate(indices.sides) if side == 1 < indices.dim]
    hint = (
        f" No two moments differ in {flat[0]}; if the array is one column, flatten it."
        if flat
        else ""
    )
    more = f" and {len(missing) - 6} more" if len(missing) > 6 else ""
    return (
        missing,
        f"Moments that would help: k = {', '.join(map(index_text, missing[:6]))}{more}.{hint}",
    )


def not_determined(samples: Samples, rank: int, has_kernel: bool = True) -> NotDeterminedError:
    missing, help_text = advice(samples.indices)
    kernel: Any = functools.partial(_kernel, samples, rank) if has_kernel else []
    if has_kernel and rank <= _SHOWN_RANK:
        kernel = kernel()
    found = "No moment matrix of that rank has a kernel."
    if kernel:
        shown = "" if callable(kernel) else ", ".join(clipped(text(p), 120) for p in kernel[:4])
        shown = shown and f" ({shown}{', ...' if len(kernel) > 4 else ''})"
        found = f"The kernel found so far{shown} does not single out points and weights that fit."
    message = (
        f"the {counted(len(samples.indices), 'moment')} given cannot determine the sum: it has at "
        f"least {counted(max(rank, 1), 'term')}. {found} {help_text}"
    )
    if rank > 8 and samples.field is RATIONALS:
        message += " If these are measurements, give their noise (noise=, --noise) for a fit."
    return NotDeterminedError(message, kernel, missing, max(rank, 1))
