"""Gauss quadrature from moments."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

from algprony.errors import InputError, NotDeterminedError
from algprony.moments.indices import IndexSet
from algprony.moments.moments import Moments, MomentsLike, read_data, wrap
from algprony.moments.samples import Measurements
from algprony.reconstruction.pipeline import reconstruct
from algprony.reconstruction.result import Reconstruction


def gauss_quadrature(moments: MomentsLike, *, digits: int | None = None) -> Reconstruction:
    """The n-point Gauss rule of a measure on the line, from its moments ∫x^k for k = 0..2n-1.

    The nodes are the points of the result. Exact moments give exact nodes and weights, and
    `enclosures(digits)` gives them to any precision. The rule uses up all 2n moments, so the result
    is unconfirmed unless the measure has fewer atoms. Of an odd number of moments the last is
    used only as a check, and a note says so if the rule does not reproduce it.

    >>> import algprony as ap
    >>> rule = ap.gauss_quadrature([2, 0, "2/3", 0, "2/5", 0])
    >>> rule.points, rule.weights
    (((-sqrt(15)/5,), (0,), (sqrt(15)/5,)), (5/9, 8/9, 5/9))
    """
    data: Any = read_data(moments)
    indices, nodes = data.indices, len(data.indices) // 2
    if indices.dim != 1 or not indices.is_box or indices.low[0] != 0 or nodes == 0:
        raise InputError(f"moments: expected those for k = 0, 1, ..., 2n - 1; got {wrap(data)!r}")
    exact = Moments(wrap(data)).kind == "exact"
    if len(indices) % 2:
        if exact:
            with contextlib.suppress(NotDeterminedError):
                return _simple(reconstruct(wrap(data), digits=digits))
        note = (
            f"{nodes} nodes reproduce the moments up to k = {2 * nodes - 1}; the last one was not "
            "used"
        )
        data = replace(
            data,
            indices=IndexSet.of_box([0], [2 * nodes]),
            values=data.values[:-1],
            notes=(*data.notes, note),
        )
        if isinstance(data, Measurements) and data.typed is not None:
            data = replace(data, typed=data.typed[:-1])
    return _simple(reconstruct(wrap(data), terms=None if exact else nodes, digits=digits))


def _simple(rule: Reconstruction) -> Reconstruction:
    if max(rule.multiplicities, default=1) > 1:
        raise NotDeterminedError(
            "these moments have no Gauss rule: their orthogonal polynomial has a multiple root"
        )
    return rule
