"""The best fit in double precision."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from algprony.arithmetic.balls import Array, precision
from algprony.arithmetic.measured import DOUBLE_BITS
from algprony.errors import NotDeterminedError
from algprony.kernels.shifts import Search
from algprony.kernels.subspace import Subspace
from algprony.kernels.uncertainty import as_balls, computing_slack, log2_sizes, rounding_errors
from algprony.kernels.windows import rectangles
from algprony.moments.samples import Measurements
from algprony.points.enclosures import approximate_points, approximate_quotients
from algprony.points.least_squares import Fit, Problem
from algprony.reconstruction.clusters import merge_clusters
from algprony.reconstruction.fitter import Fitter
from algprony.reconstruction.outliers import drop_outliers, healed
from algprony.reconstruction.selection import Selection, find_subspace
from algprony.reconstruction.significance import Noise
from algprony.reconstruction.undetermined import advice, not_determined

_EPSILON = 2.0**-DOUBLE_BITS
_KERNEL_MOMENTS = 1200
_WEIGHTED_MOMENTS = 50_000


@dataclass(frozen=True)
class Outcome:
    """A fit to the data divided by 2**exponent, and the singular values behind it."""

    fit: Fit
    noise: Noise
    exponent: int = 0
    subspace: Subspace | None = None


def noise_of(data: Measurements, stated: float | None) -> Noise:
    values, indices = data.values, data.indices
    size = float(np.linalg.norm(values)) / len(values) ** 0.5
    floor = 2 * _EPSILON * size * computing_slack(indices)
    if stated is None and (
        data.rounding.relative > -DOUBLE_BITS or math.isfinite(data.rounding.absolute)
    ):
        errors = np.exp2(data.rounding.errors(log2_sizes(values)))
        parts = 1 if data.is_real else 2
        floor = max(floor, float(np.sqrt(np.mean(errors**2) * parts / 3)))
    centred = indices.is_box and not (indices.low + indices.high).any()
    hermitian = centred and np.allclose(values, values[::-1].conj(), rtol=0, atol=100 * floor)
    return Noise(floor, 2 * _EPSILON * size, stated, data.is_real or hermitian, indices)


def _select(fitter: Fitter, terms: int | None) -> tuple[Fit, Subspace | None]:
    problem, noise = fitter.problem, fitter.noise
    subspace = find_subspace(problem, noise, terms)
    if subspace is None:
        return fitter.through(fitter.known[:0]), None
    selection = Selection(fitter, subspace)
    if terms is None:
        return selection.best(), subspace
    # A term that is not even above the rounding of the arithmetic would have the weight zero.
    level = 4 * noise.machine * subspace.moments**0.5
    present = int((subspace.singular_values > level).sum())
    return selection.fit(
        min(terms, max(present, len(fitter.known)), selection.capacity + len(fitter.known))
    ), subspace


def _by_relative_errors(
    data: Measurements, fitter: Fitter, fit: Fit, terms: int | None
) -> Outcome | None:
    """Noise-free data of very different sizes: the small ones are more accurate, and may show more."""
    sizes = log2_sizes(data.values)
    if len(sizes) > _WEIGHTED_MOMENTS or np.sort(sizes)[len(sizes) // 8] > sizes.max() - 10:
        return None
    errors = np.maximum(rounding_errors(data, -DOUBLE_BITS), -950)
    if errors.max() - errors.min() < 10:
        return None
    noise = replace(
        fitter.noise,
        floor=0.5,
        machine=min(
            1 / computing_slack(data.indices), 2.0 ** (-DOUBLE_BITS - data.rounding.relative)
        )
        / 4,
    )
    weighted = replace(
        fitter, problem=replace(fitter.problem, scales=np.exp2(-errors)), noise=noise
    )
    with np.errstate(all="ignore"):
        subspace = find_subspace(weighted.problem, noise, terms)
        if subspace is None:
            return None
        rank = int((subspace.singular_values > 2 * subspace.moments**0.5).sum())
        if rank > subspace.capacity or rank < fit.model.terms or rank > (terms or rank):
            return None
        trial = Selection(weighted, subspace).fit(rank)
    gained = rank > fit.model.terms or data.rounding.relative <= 3 - DOUBLE_BITS
    return (
        Outcome(trial, noise, 0, subspace)
        if gained and noise.explains(trial) and trial.spare > 0
        else None
    )


def _by_kernel(data: Measurements, fitter: Fitter, misfit: float) -> Fit | None:
    """For data whose shifts leave them, if a moment matrix is singular at the known noise."""
    indices, noise = data.indices, fitter.noise
    if len(indices) > _KERNEL_MOMENTS or (indices.is_box and indices.dim == 1):
        return None
    rows, columns = rectangles(indices)[0]
    smallest = np.linalg.svd(data.values[indices.sum_positions(rows, columns)], compute_uv=False)[
        -1
    ]
    if smallest > noise.known * len(indices) ** 0.5 and min(len(rows), len(columns)) * (
        indices.dim + 1
    ) < len(indices):
        return None
    radii = (
        rounding_errors(data, -DOUBLE_BITS) + 2
        if noise.stated is None
        else math.log2(4 * noise.known)
    )
    search = Search(as_balls(data, radii))
    with precision(2 * DOUBLE_BITS + 64):
        for _, pencils in search.ball_offers():
            points = np.array(
                approximate_points(approximate_quotients(pencils)), dtype=object
            ).reshape(-1, indices.dim)
            fit = fitter.instead_of_nearest(points.astype(complex))
            if noise.explains(fit) and fit.spare >= 0:
                return fit
    if search.rank < min(len(rows), len(columns)) and noise.floor < 1e-9 and misfit > 1e-3:
        raise not_determined(search.samples, search.rank)
    return None


def fit_doubles(
    data: Measurements, exponent: int, terms: int | None, stated: float | None, known: Array
) -> Outcome:
    """`data` are scaled so that the largest is near 1; they were divided by 2**exponent."""
    noise = noise_of(data, stated)
    fitter = Fitter(Problem(data.indices, data.values), noise, known, data.is_real)
    if not data.values.any():
        return Outcome(fitter.through(known[:0]), replace(noise, floor=1.0), exponent)
    fit, subspace = _select(fitter, terms)
    fit = drop_outliers(
        fitter, fit, subspace, lambda problem: _select(replace(fitter, problem=problem), terms)[0]
    )
    if fit.problem.dropped:
        fitter = replace(fitter, problem=fit.problem)
        subspace = find_subspace(healed(fit), noise, terms)
    fit = merge_clusters(fitter, fit)
    if not fit.problem.dropped:
        if noise.explains(fit) and stated is None:
            if (outcome := _by_relative_errors(data, fitter, fit, terms)) is not None:
                return replace(outcome, exponent=exponent)
        elif not noise.explains(fit) and (terms is None or terms > fit.model.terms):
            found = _by_kernel(data, fitter, fit.deviation)
            if found is not None and found.model.terms <= (terms or found.model.terms):
                return Outcome(merge_clusters(fitter, found), noise, exponent)
    if not noise.explains(fit) and (
        subspace is None or (terms or 0) > max(subspace.capacity, fit.model.terms)
    ):
        missing, help_text = advice(data.indices)
        room = 0 if subspace is None else subspace.capacity
        raise NotDeterminedError(
            f"these {len(data.values)} moments have room for {room} terms, too few. {help_text}",
            missing=missing,
        )
    return Outcome(fit, noise, exponent, subspace)
