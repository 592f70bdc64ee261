"""`reconstruct`: reading the arguments, solving, and wrapping the result."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.polynomials import Index
from algprony.errors import InputError, quoted
from algprony.moments.indices import read_index
from algprony.moments.moments import IndexLike, Moments, MomentsLike, read_data
from algprony.moments.point_sets import PointSet, PointsLike
from algprony.moments.samples import (
    Data,
    Samples,
    constant_bits,
)
from algprony.moments.sums import ExponentialSum
from algprony.reconstruction.choice import Request, fit, solve
from algprony.reconstruction.result import Reconstruction
from algprony.reconstruction.sampling import Sampler, sequence_rank
from algprony.values.scalars import magnitude, whole_number


def reconstruct(
    data: MomentsLike | Callable[[Index], Any],
    *,
    start: IndexLike = 0,
    terms: int | None = None,
    noise: object = None,
    digits: int | None = None,
    modulus: int | None = None,
    known_points: PointsLike | None = None,
    dim: int | None = None,
) -> Reconstruction:
    """Find the points z_j and weights c_j of f(k) = Σ c_j z_j^k from moments.

    The values decide the arithmetic and the guarantee. Integers, fractions and algebraic numbers
    give an "exact" result, which reproduces every moment with equality. Balls give a "certified"
    one: if the true moments lie in them and have at most this many terms, each enclosure holds
    exactly one true point, and its weight. Floats, mpmath numbers and decimal text give an
    "approximate" one, a least-squares fit. Every result has been checked against every moment.

    Args:
        data: `Moments`; a mapping from index to value; a sequence or d-dimensional array; or a
            function of an index tuple, which is sampled as little as possible.
        start: The index of the first entry of a sequence or array, or of the first sample of a
            function: an int, or one for each axis. Weights refer to k = 0 all the same.
        terms: The number of terms, known points included; found from the data if left out.
        noise: The size (root mean square) of the absolute errors; estimated if left out. It
            makes any data approximate.
        digits: The correct digits wanted.
        modulus: A prime: work in that field.
        known_points: Points held fixed in a fit, such as 1 for a constant offset. A sequence
            that has room for `terms` only thanks to them keeps the guarantee of its values.
        dim: The number of variables; needed for a function.

    Raises:
        InputError: An argument is malformed.
        NotDeterminedError: The moments do not single out a sum. It names those that would help.
        PrecisionError: The data are too coarse. It says how many digits they can give.
        LimitError: The work is past a bound in `algprony.limits`.

    >>> import algprony as ap
    >>> ap.reconstruct([2, 5, 13, 35, 97])
    Exact, confirmed: 2 terms reproduce all 5 moments
      point  weight
      2      1
      3      1
    """
    request = Request(
        None if terms is None else whole_number(terms, "terms"),
        None if noise is None else magnitude(noise, "noise"),
        None if digits is None else whole_number(digits, "digits", 1, "digits"),
    )
    if dim is None and isinstance(data, ExponentialSum):
        dim = data.dim
    dim = None if dim is None else whole_number(dim, "dim", 1, "dimension")
    bits = constant_bits(request.digits or 0)
    if callable(data):
        if dim is None:
            raise InputError(f"dim: the function {quoted(data)} needs its number of variables")
        low = read_index(start, name="start")
        low = read_index(low * dim if len(low) == 1 else low, dim, "start")
        read = functools.partial(
            read_data,
            modulus=getattr(data, "modulus", None) if modulus is None else modulus,
            bits=bits,
        )
        request = _with_known(request, known_points, dim)
        # A line may show fewer terms and digits than all the samples will.
        free = Request(noise=request.noise)
        solution = Sampler(data, low, read, lambda samples: solve(samples, free)).run()
        if request != free and solution.data is not None:
            solution = solve(solution.data, request)
    else:
        samples = read_data(data, start, modulus, bits=bits)
        if dim not in (None, samples.indices.dim):
            raise InputError(f"dim: got {dim}, but the data have d = {samples.indices.dim}")
        request = _with_known(request, known_points, samples.indices.dim)
        if isinstance(data, Moments) and data.step is not None and _is_recorded(samples):
            solution = fit(samples, request)
            solution.notes += (
                "no short sum reproduces this time series exactly, so it was fitted",
            )
        else:
            solution = solve(samples, request)
        solution.notes = samples.notes + solution.notes
    return Reconstruction(
        solution, request.digits, data._times if isinstance(data, Moments) else None
    )


def _is_recorded(series: Data) -> bool:
    """Whether whole numbers in a time series are an instrument's counts, not exact values."""
    if not (isinstance(series, Samples) and series.field is RATIONALS and len(series.values) > 12):
        return False
    whole = all(x.q == 1 for x in series.values)
    return whole and series.indices.is_box and 2 * sequence_rank(series) >= len(series.values)


def read_known_points(points: PointsLike | None, dim: int) -> PointSet | None:
    if points is None:
        return None
    try:
        known = PointSet(points, dim=dim)
        known.require_distinct()
    except InputError as error:
        raise InputError(f"known_{error}") from None
    return known if known.count else None


def _with_known(request: Request, points: PointsLike | None, dim: int) -> Request:
    known = read_known_points(points, dim)
    if known is not None and request.terms is not None and request.terms < known.count:
        raise InputError(f"terms: {request.terms} is fewer than the {known.count} known points")
    return replace(request, known=known)
