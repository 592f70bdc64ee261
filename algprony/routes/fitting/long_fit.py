"""The best fit to data that hold more digits than a double."""

from __future__ import annotations

import math

import numpy as np
from flint import ctx

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import Array, log2_size, power_of_two, precision
from algprony.kernels.shifts import Search
from algprony.kernels.uncertainty import as_balls, computing_slack, log2_sizes, rounding_errors
from algprony.kernels.windows import sample
from algprony.moments.samples import Measurements, Samples
from algprony.points.enclosures import starting_points
from algprony.routes.fitting.clusters import merge_clusters
from algprony.routes.fitting.double_fit import Outcome
from algprony.routes.fitting.fitter import Fitter
from algprony.routes.fitting.least_squares import Problem
from algprony.routes.fitting.significance import Noise
from algprony.routes.fitting.subspace import best_window

# A drop of this many bits between pivots, with a plateau after it, marks the noise.
_GAP_BITS = 20
_LARGEST_PROFILE = 200


def pivot_sizes(matrix: Array) -> Array:
    """log2 of the pivots of complete pivoting: the singular values, but for modest factors."""
    rows, sizes = [[x.mid() for x in row] for row in matrix.tolist()], []
    while rows and rows[0]:
        magnitudes = log2_sizes(np.array(rows, dtype=object).ravel())
        i, j = divmod(int(magnitudes.argmax()), len(rows[0]))
        top = rows.pop(i)
        pivot = top.pop(j)
        if pivot.is_zero():
            break
        sizes.append(log2_size(pivot))
        factors = [row.pop(j) / pivot for row in rows]
        rows = [[(x - f * y).mid() for x, y in zip(row, top)] for f, row in zip(factors, rows)]
    return np.array(sizes)


def _hidden_noise(samples: Samples) -> tuple[int, float] | None:
    """The rank and log2 of the noise, if the pivots level off well above the radii."""
    window, size = best_window(samples.indices), 24
    while window is not None and size <= _LARGEST_PROFILE:
        block = samples.block(sample(window.rows, size), sample(window.columns, size, seed=1))
        if len(BALLS.pivot_columns(block)) < min(block.nrows(), block.ncols()):
            return None
        sizes = pivot_sizes(block)
        drops = -np.diff(sizes)
        for rank in range(len(drops), 0, -1):
            spread, fall = sizes[rank] - sizes[-1], sizes[0] - sizes[rank]
            flat = spread < 10 + (len(sizes) - rank) / 8
            # A single pivot is no plateau, so it must be far below all else.
            needed = _GAP_BITS if rank < len(drops) else max(fall / 2, 2 * _GAP_BITS)
            if drops[rank - 1] > needed and flat:
                return rank, float(sizes[rank])
        if size >= max(len(window.rows), len(window.columns)):
            break
        size *= 2
    return None


def fit_long(
    data: Measurements, terms: int | None, log2_noise: float | None, known: Array
) -> Outcome | None:
    """None if no sum fits to the accuracy of the data, or to a noise that clearly shows."""
    errors = rounding_errors(data)
    if log2_noise is not None:
        errors = np.maximum(errors, log2_noise)
    samples = as_balls(data, errors + 3)
    hidden = None if log2_noise is not None else _hidden_noise(samples)
    if hidden is not None:
        errors = np.maximum(errors, hidden[1] + 2)
    scales = np.array([power_of_two(-e) for e in errors.tolist()], dtype=object)
    rounding_only = hidden is None and log2_noise is None
    machine = 1 / computing_slack(data.indices) / 16 if rounding_only else 1e-3
    noise = Noise(2.0, machine, None, data.is_real, data.indices)
    fitter = Fitter(Problem(data.indices, data.values, scales), noise, known, data.is_real)
    search = Search(samples, None if hidden is None else hidden[0])
    for _, pencils in search.ball_offers():
        if search.rank > (terms or math.inf):
            return None
        # The eigenvalues of a multiple point lose most of the digits that they are computed with.
        for bits in (ctx.prec, 4 * ctx.prec):
            with precision(bits):
                fit = fitter.instead_of_nearest(starting_points(pencils), steps=30)
                fit = merge_clusters(fitter, fit)
            if noise.explains(fit):
                return Outcome(fit, noise)
    return None
