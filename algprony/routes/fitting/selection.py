"""The number of terms in double precision: singular values propose, fits decide."""

from __future__ import annotations

import contextlib

import numpy as np

from algprony.moments.indices import IndexSet
from algprony.routes.fitting.clusters import merge_clusters
from algprony.routes.fitting.fitter import CHEAP, Fitter
from algprony.routes.fitting.least_squares import Fit, Problem
from algprony.routes.fitting.significance import Noise
from algprony.routes.fitting.subspace import BoxOperator, Subspace, dense_subspace, needs_sketch

# The first points come from this many moments at most; the fit then uses all.
_SKETCHED_MOMENTS = 32_000
_FIRST_SKETCH = 64
_FULL_SIDE = 1700
# This many moments fill a matrix that is several times as wide as the first sketch.
_SMALL_PART = 1700
# A singular value below this part of the first is the rounding of computed moments.
_ROUNDING_LEVEL = 1e-12
# From points that are right to several digits, Gauss-Newton needs no more steps than this.
_STEPS_FROM_PART = 4


def find_subspace(problem: Problem, noise: Noise, terms: int | None) -> Subspace | None:
    if problem.scales is not None:
        return dense_subspace(problem.indices, problem.values, -np.log2(problem.scales))
    if not needs_sketch(problem.indices):
        if not problem.dropped or problem.count == 0:
            return dense_subspace(problem.indices, problem.values)
        indices = IndexSet.sorting(np.delete(problem.indices.array, problem.dropped, axis=0))[0]
        return dense_subspace(indices, np.delete(problem.values, problem.dropped))
    operator = BoxOperator(problem.indices, problem.values, _SKETCHED_MOMENTS)
    size = max(_FIRST_SKETCH, (terms or 0) + 12)
    while True:
        subspace = operator.subspace(size)
        rank = noise.rank(subspace)
        if subspace.is_complete:
            return subspace
        if subspace.is_crowded or rank > size - 8:
            size *= 2
        elif rank == 0 and terms is None and min(operator.shape) <= _FULL_SIDE:
            size = _FULL_SIDE  # very many terms look like noise until all are in the sketch
        else:
            return subspace


class Selection:
    def __init__(self, fitter: Fitter, subspace: Subspace) -> None:
        self.fitter, self.subspace, self.noise = fitter, subspace, fitter.noise
        self.capacity = min(subspace.capacity, len(subspace.singular_values))

    def fit(self, terms: int, steps: int = 200) -> Fit:
        fitter, known = self.fitter, len(self.fitter.known)
        fits = [fitter.through(self.subspace.points(0), steps)] if terms <= known else []
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError, ValueError):
            if known < terms <= self.capacity:
                fits.append(fitter.instead_of_nearest(self.subspace.points(terms), steps))
            if 0 < known < terms:  # a known point may be too weak to show among the eigenvalues
                fits.append(fitter.through(self.subspace.points(terms - known), steps))
        best = min(fits or [fitter.through(self.subspace.points(0))], key=lambda fit: fit.norm)
        return merge_clusters(fitter, best)

    def _larger(self, fit: Fit) -> Fit | None:
        fitter, terms = self.fitter, fit.model.terms
        if fitter.problem.count * (fit.model.parameters + 3) ** 2 < CHEAP:
            # A conjugate pair may show only as a whole, and any term only beside the next.
            for more in range(terms + 1, min(terms + 2, self.capacity) + 1):
                if self.noise.prefers(trial := self.fit(more, steps=12), fit):
                    return fitter.refined(trial.model)
            # A weak constant hides among the singular values of the noise, and is common.
            if terms < self.capacity and max(fit.model.degrees, default=0) == 0:
                free = fit.model.points[~fit.model.fixed]
                trial = fitter.through(np.vstack([free, np.ones(free.shape[1])]), steps=12)
                if self.noise.prefers(trial, fit):
                    return merge_clusters(fitter, fitter.refined(trial.model))
        if (peak := self.noise.residual_peak(fit)) is not None and terms < self.capacity:
            added = (
                [peak, peak.conj()] if fitter.is_real and abs(peak.imag).max() > 1e-9 else [peak]
            )
            trial = fitter.through(np.vstack([fit.model.points[~fit.model.fixed], *added]))
            return trial if self.noise.prefers(trial, fit) else None
        return None

    def best(self) -> Fit:
        noise, known = self.noise, len(self.fitter.known)
        prominence, terms = noise.prominence(self.subspace), noise.rank(self.subspace)
        fit = self.fit(terms)
        while terms > known and (prominence[terms - 1] < 30 or not np.isfinite(fit.norm)):
            smaller = self.fit(terms := terms - 1)
            if noise.prefers(fit, smaller):
                break
            fit = smaller
        for _ in range(40):
            settled = noise.explains(fit) or noise.is_the_gap(self.subspace, fit.model.terms)
            if settled or (larger := self._larger(fit)) is None:
                break
            fit = larger
        return self.fit(self.capacity) if self._only_interpolation_fits(fit) else fit

    def _only_interpolation_fits(self, fit: Fit) -> bool:
        """Whether the data are so short that what is left looks less like noise than like terms."""
        problem, tail = fit.problem, self.subspace.singular_values[fit.model.terms :]
        if self.noise.explains(fit) or (problem.indices.dim + 1) * self.capacity < problem.count:
            return False
        if self.noise.stated is not None or len(self.fitter.known):
            return False
        if fit.model.terms >= self.capacity - 1:
            return bool(fit.deviation > 1e-6 * np.linalg.norm(problem.values) / problem.count**0.5)
        return bool(
            problem.count <= 6
            or (len(tail) > 2 and tail[0] > tail[-1] * 8.0 ** min(len(tail) - 1, 100))
        )


def from_small_part(fitter: Fitter, terms: int | None) -> Fit | None:
    """Without noise, a small part of a large array gives a good start for the fit to all.

    None unless that fit leaves nothing but rounding.
    """
    problem = fitter.problem
    if not needs_sketch(problem.indices) or problem.count < 2 * _SMALL_PART:
        return None
    subspace = BoxOperator(problem.indices, problem.values, _SMALL_PART).subspace(_FIRST_SKETCH)
    values = subspace.singular_values
    rank = int((values > _ROUNDING_LEVEL * values[0]).sum())
    if rank == len(values) or terms not in (None, rank):
        return None
    fit = Selection(fitter, subspace).fit(rank, steps=_STEPS_FROM_PART)
    return fit if fitter.noise.explains(fit) else None


def select(fitter: Fitter, terms: int | None) -> tuple[Fit, Subspace | None]:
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
