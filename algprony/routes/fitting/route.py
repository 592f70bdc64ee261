"""The approximate route: a least-squares fit, its standard errors, and the doubts about it."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from flint import acb, arb

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import (
    Array,
    log2_of,
    power_of_two,
    precision,
    scaled_doubles,
)
from algprony.arithmetic.polynomials import Terms
from algprony.errors import PrecisionError
from algprony.kernels.uncertainty import log2_sizes
from algprony.moments.indices import as_tuples
from algprony.moments.point_sets import PointSet
from algprony.moments.samples import Measurements
from algprony.notation.numbers import counted, index_text, rounded_text
from algprony.points.varieties import numerical_order
from algprony.routes.fitting.double_fit import Outcome, fit_doubles, noise_of
from algprony.routes.fitting.least_squares import Fit, Problem
from algprony.routes.fitting.long_fit import fit_long
from algprony.routes.fitting.model import Model, as_balls
from algprony.routes.fitting.selection import find_subspace
from algprony.routes.numeric import NumericSolution
from algprony.routes.solution import Statistics, spare_moment_doubts
from algprony.values.rounding import DOUBLE_BITS


def scaled_to_one(data: Measurements) -> tuple[Measurements, int]:
    """As doubles whose largest is near 1. Dividing by a power of two changes no digit."""
    if data.is_long:
        values, exponent = scaled_doubles(data.values.tolist())
        values = values.real if data.is_real else values
    else:
        exponent = int(np.frexp(np.maximum(abs(data.values.real), abs(data.values.imag)).max())[1])
        values = data.values * 2.0 ** -(exponent // 2) * 2.0 ** (exponent // 2 - exponent)
    rounding = replace(data.rounding, absolute=data.rounding.absolute - exponent)
    return replace(
        data,
        values=values,
        rounding=replace(rounding, relative=max(rounding.relative, -DOUBLE_BITS)),
    ), exponent


def _outcome(data: Measurements, terms: int | None, noise: arb | None, known: Array) -> Outcome:
    log2_noise = None if noise is None else log2_of(noise)
    long = None
    if data.is_long and not all(x.is_zero() for x in data.values):
        top = float(log2_sizes(data.values).max())
        if log2_noise is None or log2_noise < top - 40:
            long = fit_long(data, terms, log2_noise, known)
        if long is not None and long.fit.spare > 0:
            return long
    scaled, exponent = scaled_to_one(data)
    stated = None if log2_noise is None else 2.0 ** min(log2_noise - exponent, 300)
    outcome = fit_doubles(scaled, exponent, terms, stated, known.astype(complex))
    # With no moment to spare, anything fits. Then noise that doubles can see is the likelier story.
    sees_noise = not outcome.noise.explains(outcome.fit) and not _doubts(outcome, None)
    return outcome if long is None or sees_noise else long


def _weights_at_zero(model: Model, exponent: int) -> list[Terms]:
    """Moves the weights from their anchors to k = 0, by C(k - a, α) = Σ C(k, β)·C(-a, α - β)."""
    found: list[Terms] = [{} for _ in model.points]
    for owner, order, weight in zip(model.owners, as_tuples(model.orders), model.weights.tolist()):
        point, anchor = model.points[owner].tolist(), model.anchors[owner].tolist()
        for lower in itertools.product(*(range(e + 1) for e in order)):
            c = acb(weight) * power_of_two(exponent)
            for z, a, step in zip(point, anchor, np.subtract(order, lower).tolist()):
                binomial = math.prod(range(-a - step + 1, -a + 1)) // math.factorial(step)
                c = c * binomial * BALLS.power(acb(z), -a - step) if binomial else acb(0)
            found[owner][lower] = (found[owner].get(lower, 0) + c).mid()
    return found


def _errors(outcome: Outcome) -> tuple[list[list[arb]], list[arb], list[float]]:
    """Standard errors of points and of weights at k = 0; and |weight|/error at the anchor."""
    fit, model = outcome.fit, outcome.fit.model
    if fit.linearisation is None:
        return [], [], []
    sigma = arb(max(fit.deviation, outcome.noise.machine / 2))
    if fit.spare < 3 or (outcome.noise.stated is not None and fit.spare < 8):
        sigma = sigma.max(outcome.noise.known)

    def error(row: Array) -> arb:
        values, exponent = (
            scaled_doubles(row.tolist())
            if model.is_long
            else (row / (top := abs(row).max() or 1), 0)
        )
        return (
            sigma
            * float(np.linalg.norm(values))
            * (power_of_two(exponent) if model.is_long else float(top))
        ).mid()

    factor, count, dim = fit.linearisation.factor, len(model.weights), model.points.shape[1]
    rows = np.zeros((dim, len(model.points), factor.shape[1]), factor.dtype)
    rows[:, ~model.fixed] = factor[count:].reshape(dim, -1, factor.shape[1])
    point_errors, weight_errors, clearness = [], [], []
    for j, first in enumerate(np.searchsorted(model.owners, np.arange(len(model.points)))):
        free, weight, row = not model.fixed[j], model.weights[first], factor[first]
        point_errors.append([error(rows[axis, j]) if free else arb(0) for axis in range(dim)])
        clearness.append(
            float(abs(acb(weight)) / error(row))
            if free and model.multiplicities[j] == 1
            else math.inf
        )
        shift = power_of_two(outcome.exponent)
        for axis, (z, a) in enumerate(zip(model.points[j].tolist(), model.anchors[j].tolist())):
            if a:
                row = row - rows[axis, j] * (weight * a / z) if free else row
                shift *= abs(acb(z)) ** -a
        weight_errors.append((error(row) * shift).mid())
    return point_errors, weight_errors, clearness


def _doubts(outcome: Outcome, terms: int | None) -> list[str]:
    fit, noise, subspace = outcome.fit, outcome.noise, outcome.subspace
    doubts, count = (
        list(spare_moment_doubts(fit.problem.count, fit.model.parameters)),
        fit.model.terms,
    )
    explained = noise.explains(fit)
    if count == 0 and fit.norm > 0:
        return ["no term stands out from the noise"]
    if subspace is not None and count > 0 and fit.spare > 0:
        values, rank = subspace.singular_values, noise.rank(subspace)
        narrow = count < len(values) and not explained and values[count - 1] < 2 * values[count]
        if count - fit.model.fixed.sum() > rank or (narrow and not fit.model.fixed.any()):
            doubts.append(
                f"the gap after singular value {count} is unclear, so the number of terms is too; "
                "more moments or less noise would settle it"
            )
        elif rank > count and terms is not None and not explained:
            doubts.append(f"the singular values show {counted(rank, 'term')}, not {count}")
    if noise.stated is not None and not explained:
        doubts.append("the misfit is larger than the stated noise")
    elif not explained and 0 < fit.spare < 3:
        doubts.append("too few moments are left over to tell the misfit from further terms")
    elif not fit.model.is_long and noise.residual_peak(fit) is not None:
        doubts.append("the residual is not white noise, so the data hold more than these terms")
    return doubts


def _unscaled(values: Array, exponent: int) -> Array:
    """Outside the range of doubles they stay relative to the largest."""
    return values * 2.0**exponent if abs(exponent) < 1000 else values / values.max(initial=1e-300)


def singular_values_of(data: Measurements, terms: int) -> Array:
    scaled, exponent = scaled_to_one(data)
    subspace = find_subspace(Problem(scaled.indices, scaled.values), noise_of(scaled, None), terms)
    return np.zeros(0) if subspace is None else _unscaled(subspace.singular_values, exponent)


def _singular_values(data: Measurements, outcome: Outcome) -> Array:
    if outcome.subspace is None or outcome.subspace.row_scales is not None:
        return (
            singular_values_of(data, outcome.fit.model.terms)
            if outcome.fit.model.terms
            else np.zeros(0)
        )
    return _unscaled(outcome.subspace.singular_values, outcome.exponent)


def _misfits(fit: Fit, exponent: int) -> tuple[arb, arb]:
    """The largest misfit over all moments, and the root mean square of those that were fitted."""
    misfits = fit.problem.values - fit.problem.predicted(fit.model)
    sizes, shift = scaled_doubles(list(as_balls(misfits))) if fit.model.is_long else (misfits, 0)
    scale, kept = power_of_two(exponent + shift), np.delete(sizes, fit.problem.dropped)
    return scale * float(abs(sizes).max()), scale * (
        float(np.linalg.norm(kept)) / max(fit.spare, 1) ** 0.5
    )


def _remarks(data: Measurements, outcome: Outcome, solution: NumericSolution) -> list[str]:
    remarks, model = [], outcome.fit.model
    if math.isfinite(data.rounding.absolute) and outcome.noise.stated is None:
        remarks.append(f"the data were taken as {data.rounding.description}")
    if outcome.fit.problem.scales is not None and not model.is_long:
        remarks.append("each moment was weighted by its own rounding error")
    for point, multiplicity in zip(solution.points, solution.multiplicities):
        where = ", ".join(rounded_text(z, 6) for z in point)
        if multiplicity > 1:
            remarks.append(
                f"a cluster at ({where}) acts as one point of multiplicity {multiplicity}; "
                "distinct points that close would give the same data"
            )
    return remarks


def _origin_warning(data: Measurements, solution: NumericSolution) -> str | None:
    assert solution.statistics is not None
    for point, errors in zip(solution.points, solution.statistics.point_errors):
        if not data.indices.low.any() and all(
            abs(complex(z)) <= 4 * e for z, e in zip(point, errors)
        ):
            return (
                "the point at the origin acts only on the moments from k = "
                f"{index_text((0,) * len(point))} up to its multiplicity; corrupted values there "
                "would look the same"
            )
    return None


def approximate(
    data: Measurements,
    terms: int | None,
    noise: arb | None,
    digits: int | None,
    known: PointSet | None,
) -> NumericSolution:
    dim = data.indices.dim
    span = 0.0
    if data.is_long:
        sizes = log2_sizes(data.values)
        span = float(np.ptp(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else 0.0
    working = math.ceil(-data.rounding.relative + span) + 96
    fixed = np.array([] if known is None else known.balls(working)[0], dtype=object).reshape(
        -1, dim
    )
    with precision(working), np.errstate(all="ignore"):
        outcome = _outcome(data, terms, noise, fixed)
        fit, model = outcome.fit, outcome.fit.model
        weights = _weights_at_zero(model, outcome.exponent)
        if not (
            math.isfinite(fit.norm) and all(c.is_finite() for p in weights for c in p.values())
        ):
            raise PrecisionError(
                "no finite sum fits: a point would have to lie at 0 or at infinity"
            )
        points = [tuple(map(acb, point)) for point in model.points.tolist()]
        order = sorted(range(len(points)), key=lambda j: numerical_order(points[j]))
        point_errors, weight_errors, clearness = _errors(outcome)
        largest, typical = _misfits(fit, outcome.exponent)
    is_long = data.rounding.exceeds_doubles or (model.is_long and noise is not None)
    solution = NumericSolution(
        "approximate",
        dim,
        [points[j] for j in order],
        [weights[j] for j in order],
        model.multiplicities[order].tolist(),
        working if is_long else DOUBLE_BITS,
        data.is_real,
    )

    def size(x: arb) -> Any:
        with precision(DOUBLE_BITS):
            return solution.number(acb((+x).mid()), real=True)

    outliers = tuple(map(data.indices.index, sorted(fit.problem.dropped)))
    solution.statistics = Statistics(
        size(typical),
        _singular_values(data, outcome),
        [tuple(map(size, point_errors[j])) for j in order],
        [size(weight_errors[j]) for j in order],
        outliers,
    )
    doubts = _doubts(outcome, terms)
    if min(clearness, default=math.inf) < 3:
        doubts.append("a weight is within three standard errors of zero, so its term is uncertain")
    if outliers:
        where = ", ".join(map(index_text, outliers))
        doubts.insert(
            0, f"the moment at k = {where} contradicts the others, and was left out of the fit"
        )
    remarks = _remarks(data, outcome, solution)
    if (warning := _origin_warning(data, solution)) is not None:
        plain = outcome.noise.explains(fit) and max(solution.multiplicities) < 3
        (remarks if plain else doubts).append(warning)
    solution.data, solution.residual = data, size(largest)
    solution.doubts, solution.notes = tuple(doubts), tuple(remarks)
    if terms is not None and model.terms < terms:
        solution.notes += (f"only {model.terms} of the {terms} terms have a weight above rounding",)
    if digits is not None and (available := math.floor(solution.digits())) < digits:
        raise PrecisionError(
            f"digits: by its standard errors the fit has {available} correct digits, not {digits}",
            available,
        )
    return solution
