"""`reconstruct`, and the one place that chooses a route."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from flint import arb

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import bits_for, log2_of, log2_size
from algprony.arithmetic.fields import RATIONALS
from algprony.arithmetic.polynomials import Index
from algprony.errors import InputError, NotDeterminedError, quoted
from algprony.moments.indices import read_index
from algprony.moments.moments import IndexLike, Moments, MomentsLike, read_data
from algprony.moments.point_sets import PointSet, PointsLike
from algprony.moments.samples import DEFAULT_BITS, Data, Measurements, Samples, as_measurements
from algprony.moments.sums import ExponentialSum
from algprony.notation.numbers import counted
from algprony.reconstruction.result import Reconstruction
from algprony.reconstruction.sampling import Sampler, sequence_rank
from algprony.routes.certified.route import certify
from algprony.routes.exact.route import solve_exactly
from algprony.routes.solution import Solution
from algprony.values.scalars import element_ball, magnitude, whole_number


@dataclass(frozen=True)
class Request:
    terms: int | None = None
    noise: arb | None = None
    digits: int | None = None
    known: PointSet | None = None


def _fit(data: Data, request: Request) -> Solution:
    from algprony.routes.fitting.route import approximate  # SciPy takes long to import

    if isinstance(data, Samples) and data.field.modulus is not None:
        raise InputError(
            "noise and known_points are for fits, which numbers modulo a prime do not have"
        )
    bits = (
        0
        if isinstance(data, Measurements) or request.digits is None
        else bits_for(request.digits + 20)
    )
    if request.noise is not None and not request.noise.is_zero():
        if isinstance(data, Measurements):
            top = log2_size(max(map(BALLS, data.values.tolist()[:10_000]), key=log2_size))
        else:
            balls = (
                data.values
                if data.field is BALLS
                else (element_ball(data.field, x, 30) for x in data.values)
            )
            top = max(map(log2_size, balls))
        # A noise below the rounding of doubles says that the data hold more digits.
        needed = top - log2_of(request.noise)
        bits = max(bits, math.ceil(needed) + 8 if needed > 50 else 0)
    return approximate(
        as_measurements(data, bits), request.terms, request.noise, request.digits, request.known
    )


def _exact(samples: Samples, request: Request) -> Solution:
    solution, terms = solve_exactly(samples), request.terms
    if terms is not None and solution.terms > terms and len(solution.multiplicities) > terms:
        raise NotDeterminedError(
            f"terms: the moments give a sum of {solution.terms} terms, not {terms}; "
            "for a least-squares fit with fewer, pass floats or noise=",
            lower_bound=solution.terms if solution.is_shortest else 0,
        )
    if terms is not None and solution.terms < terms:
        solution.notes += (
            f"{counted(solution.terms, 'term')} reproduce the moments; {terms} were allowed",
        )
    return solution


def solve(data: Data, request: Request) -> Solution:
    """The values decide the arithmetic, unless the request is one that only a fit can meet."""
    if isinstance(data, Measurements) or (
        request.noise is not None and not request.noise.is_zero()
    ):
        return _fit(data, request)
    if request.known is not None:
        # Exact data that already hold the known points need no fit.
        if data.field is not BALLS and request.known.kind == "exact":
            with contextlib.suppress(NotDeterminedError):
                solution = _exact(data, request)
                points = [solution.point(j) for j in range(len(solution.multiplicities))]
                if not solution.doubts and all(z in points for z in request.known.for_user()[0]):
                    return solution
        return _fit(data, request)
    if data.field is BALLS:
        return certify(data, request.terms, request.digits)
    return _exact(data, request)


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
        known_points: Points held fixed in a fit, such as 1 for a constant offset.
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
    # Constants such as pi are exactly known, so they get whatever precision is asked for.
    bits = max(DEFAULT_BITS, bits_for(2 * (digits or 0) + 50))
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
            solution = _fit(samples, request)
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


def _with_known(request: Request, points: PointsLike | None, dim: int) -> Request:
    if points is None:
        return request
    try:
        known = PointSet(points, dim=dim)
        known.require_distinct()
    except InputError as error:
        raise InputError(f"known_{error}") from None
    if request.terms is not None and request.terms < known.count:
        raise InputError(f"terms: {request.terms} is fewer than the {known.count} known points")
    return replace(request, known=known) if known.count else request
