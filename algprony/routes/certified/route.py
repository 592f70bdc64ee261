"""The certified route: enclosures that hold under a stated hypothesis.

Hypothesis: the true moments lie in the balls, and are those of a sum of at most M terms. An M × M
minor that is provably nonzero then makes it exactly M, and the true multiplication matrices are
inside the ball matrices solved from it. Their eigenvalues are enclosed by `enclose_points`, and
the weights by a ball solution of M Vandermonde equations at those enclosures.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import acb

from algprony import progress
from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import (
    BITS_PER_DIGIT,
    bits_for,
    holds_zero,
    log2_radii,
    log2_radius,
    power_of_two,
    precision,
    to_mpmath,
    widened,
)
from algprony.errors import NotDeterminedError, PrecisionError
from algprony.kernels.relations import find_relations
from algprony.kernels.shifts import Search
from algprony.kernels.uncertainty import envelope
from algprony.kernels.windows import sample
from algprony.moments.evaluation import monomial_rows
from algprony.moments.indices import by_size
from algprony.moments.samples import Samples
from algprony.notation.numbers import counted
from algprony.points.enclosures import Point, enclose_points
from algprony.points.varieties import numerical_order
from algprony.routes.fitting.least_squares import Fit, Problem
from algprony.routes.fitting.model import Model, midpoints
from algprony.routes.numeric import NumericSolution
from algprony.routes.solution import spare_moment_doubts
from algprony.routes.undetermined import not_determined

_GUARD_BITS = 64
_MARGINAL_BITS = 16
# Without `terms`, wider enclosures than this could as well hide several points each.
_LEAST_DIGITS = 2


def _weights(samples: Samples, points: list[Point]) -> list[acb] | None:
    chosen = sample(by_size(samples.indices.array), 3 * len(points) + 8)
    rows = monomial_rows(BALLS, points, chosen)
    if not all(x.is_finite() for row in rows for x in row):
        return None
    values = [samples.values[p] for p in samples.indices.positions(chosen).tolist()]
    solved = BALLS.solve_tall(BALLS.from_rows(rows), BALLS.column(values))
    return None if solved is None or any(map(holds_zero, solved.entries())) else solved.entries()


def _could_fit(samples: Samples, solution: NumericSolution) -> bool:
    """Whether a sum near the enclosures comes as close to the midpoints as the truth must.

    The enclosures are wider than the data, so overlapping them is a weak test: it would pass a
    sum that lacks a small term. This one only ever rejects; no enclosure rests on it.
    """
    middles = midpoints(np.array(samples.values, dtype=object))
    radii = log2_radii(samples.values)
    radii = np.maximum(radii, envelope(samples.indices, middles) - solution.bits + _GUARD_BITS // 2)
    scales = np.array(
        [power_of_two(math.ceil(-r)) * 2.0 ** (-r - math.ceil(-r)) for r in radii.tolist()],
        dtype=object,
    )
    points, weights = (midpoints(np.array(x, dtype=object)) for x in solution.balls(0))
    model = Model.through(samples.indices, points)
    shifts = np.prod(np.power(points, model.anchors.astype(object)), axis=1)
    problem = Problem(samples.indices, middles, scales)
    with np.errstate(all="ignore"):
        fit = Fit.of(problem, replace(model, weights=midpoints(weights * shifts)))
        for _ in range(8):
            if fit.norm <= 1.42 * problem.count**0.5 or not math.isfinite(fit.norm):
                break
            linear = problem.linearise(fit.model, fit.residual)
            if linear.gain < 0.01 * fit.norm:
                return False
            fit = Fit.of(problem, fit.model.moved(linear.step))
    return True


def _checked(samples: Samples, points: list[Point], bits: int) -> NumericSolution | None:
    dim, points = samples.indices.dim, sorted(points, key=numerical_order)
    weights = _weights(samples, points) if points else []
    if weights is None:
        return None
    is_real = all(x.imag.mid().is_zero() for x in samples.values)
    terms = [{(0,) * dim: c} for c in weights]
    solution = NumericSolution("certified", dim, points, terms, [1] * len(points), bits, is_real)
    progress.report(f"checking {counted(len(samples.values), 'moment')}")
    moments = solution.moments(samples.indices)
    if not all(x.is_finite() and x.overlaps(y) for x, y in zip(moments, samples.values)):
        return None
    if points and not _could_fit(samples, solution):
        return None
    misfits = (abs(x.mid() - y.mid()).mid() for x, y in zip(moments, samples.values))
    solution.data, solution.residual = samples, to_mpmath(max(misfits), real=True)
    solution.doubts = spare_moment_doubts(len(samples.values), (dim + 1) * len(points))
    return solution


def _certified(samples: Samples, terms: int | None, bits: int) -> NumericSolution:
    if not terms and all(x.mid().is_zero() for x in samples.values):
        solution = _checked(samples, [], bits)
        assert solution is not None
        return solution
    search, failed_at, problem = Search(samples), 0, ""
    for plan, pencils in search.ball_offers():
        if terms not in (None, search.rank):
            continue
        points, failed_at = enclose_points(pencils), search.rank
        problem = (
            "their points cannot be told apart: some form a cluster that acts as a multiple point"
            if points is None
            else "no such sum can be enclosed that agrees with every moment"
        )
        if points is not None and (solution := _checked(samples, points, bits)) is not None:
            solution.plan = plan
            return solution
    rank, count = search.rank, len(samples.values)
    shown = f"the balls show {counted(rank, 'term')}"
    if terms is not None and rank > terms:
        raise NotDeterminedError(f"terms: {shown} to be necessary, not {terms}", lower_bound=rank)
    if terms is not None and rank < terms and (samples.indices.dim + 1) * terms <= count:
        raise PrecisionError(
            f"{shown}, not {terms}, so they give 0 digits; narrow them, or lower terms"
        )
    if rank == 0:
        raise PrecisionError("the balls are too wide to show any term, so they give 0 digits")
    if failed_at == rank:
        raise PrecisionError(
            f"{shown}, but {problem}. They give 0 digits; narrower balls or more moments may help"
        )
    wider = [widened(x, power_of_two(log2_radius(x) + _MARGINAL_BITS)) for x in samples.values]
    if find_relations(replace(samples, values=wider)).rank < rank:
        raise PrecisionError(
            f"{shown}, the last of them barely, so they give 0 digits; narrow them"
        )
    raise not_determined(samples, rank)


def certify(samples: Samples, terms: int | None, digits: int | None) -> NumericSolution:
    # More working precision helps only if some of the moments have no radius.
    retries = 3 if any(x.is_exact() and not x.is_zero() for x in samples.values) else 0
    bits = max(samples.accurate_bits(), bits_for(digits or 0) if retries else 0) + _GUARD_BITS
    for attempt in range(retries + 1):
        try:
            with precision(bits):
                solution = _certified(samples, terms, int(bits))
            _require_digits(solution, terms, digits)
            return solution
        except PrecisionError:
            if attempt == retries:
                raise
        bits *= 2
    raise AssertionError("the last attempt returns or raises")


def _require_digits(solution: NumericSolution, terms: int | None, digits: int | None) -> None:
    available = math.floor(min(solution.digits(), solution.bits / BITS_PER_DIGIT))
    if digits is not None and available < digits:
        raise PrecisionError(
            f"digits: the balls give {available} correct digits, not {digits}; "
            f"moments with about {digits - available} more digits would",
            available,
        )
    if terms is None and available < _LEAST_DIGITS:
        count = len(solution.points)
        raise PrecisionError(
            f"the balls give {counted(available, 'correct digit')}, too few to tell the number of "
            f"terms; narrow them, or pass terms={count} if you know that there are no more",
            available,
        )
