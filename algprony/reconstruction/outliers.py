"""Finding a corrupted moment."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.kernels.subspace import Subspace, needs_sketch
from algprony.points.least_squares import Fit, Problem
from algprony.reconstruction.fitter import Fitter
from algprony.reconstruction.selection import Selection
from algprony.reconstruction.significance import Noise

# An accusation needs far better odds than a term does.
_RISK = 1e-6
_MOST = 5
_FALL = 0.3

Select = Callable[[Problem], Fit]


def _fleeting(fit: Fit, fall: float) -> Array:
    """The points whose size changes by more than `fall` bits a step, in every coordinate."""
    return np.asarray((abs(np.log2(abs(fit.model.points) + 1e-300)) > fall).all(axis=1))


def _suspects(fitter: Fitter, fit: Fit) -> Iterator[int]:
    """A moment that terms near 0 or infinity serve alone; and the largest misfit."""
    model, squares = fit.model, abs(fit.residual) ** 2
    for fall in (2, _FALL):
        if (fleeting := _fleeting(fit, fall)[model.owners]).any():
            share = abs(fit.problem.predicted(replace(model, weights=model.weights * fleeting)))
            # At k = 0 such a term is a true point at the origin.
            if (share**2).sum() < 1.01 * share.max() ** 2 and any(
                fit.problem.indices.index(int(share.argmax()))
            ):
                yield int(share.argmax())
    if (
        not fitter.noise.explains(fit)
        and squares.max() > min(0.15, 25 / max(fit.spare, 1)) * squares.sum()
    ):
        yield int(squares.argmax())


def _without(fitter: Fitter, fit: Fit, position: int, select: Select) -> Fit:
    """Chooses the terms again. Large data are applied by FFT, so their hole must be filled."""
    problem = replace(fit.problem, dropped=(*fit.problem.dropped, position))
    if not needs_sketch(problem.indices):
        return select(problem)
    lasting = fit.model.points[~_fleeting(fit, _FALL) & ~fit.model.fixed]
    best = replace(fitter, problem=problem).through(lasting)
    for _ in range(2):
        best = replace(select(healed(best)), problem=problem) if math.isfinite(best.norm) else best
    return best


def healed(fit: Fit) -> Problem:
    """The problem with the fit's own values in the place of those that it leaves out."""
    problem, dropped = fit.problem, list(fit.problem.dropped)
    values, guesses = problem.values.copy(), problem.predicted(fit.model)[dropped]
    values[dropped] = guesses if np.iscomplexobj(values) else guesses.real
    return replace(problem, values=values)


def _plainer_fits(fitter: Fitter, fit: Fit, subspace: Subspace | None) -> Iterator[Fit]:
    """A corrupted entry adds a run of equal singular values, and terms get spent on these."""
    if subspace is None or (fitter.noise.explains(fit) and not _fleeting(fit, _FALL).any()):
        return
    values = subspace.singular_values[: fit.model.terms]
    drops = values[:-1] / np.maximum(values[1:], 1e-300)
    if len(drops) and drops.min() < 1.5:
        selection = Selection(fitter, subspace)
        cuts = [0, *sorted((np.argsort(-drops)[:2] + 1).tolist())]
        yield from (selection.fit(terms, steps=10) for terms in cuts)


def _misfit(fit: Fit, position: int) -> float:
    return float(abs((fit.problem.values - fit.problem.predicted(fit.model))[position]))


def _stands_out(noise: Noise, fit: Fit, position: int) -> bool:
    misfit = _misfit(fit, position)
    isolated = misfit > 3 * abs(fit.residual).max() and fit.spare >= 3
    return isolated and misfit * misfit > noise.needed_gain(fit.deviation**2, fit.spare, _RISK)


def _one_more(fitter: Fitter, fit: Fit, bases: Iterable[Fit], select: Select) -> Fit | None:
    noise, tried = fitter.noise, set(fit.problem.dropped)
    for base in bases:
        for position in _suspects(fitter, base) if math.isfinite(base.norm) else ():
            if position in tried:
                continue
            tried.add(position)
            trial = _without(fitter, base, position, select)
            at_origin = (
                not any(fit.problem.indices.index(position)) and not fit.problem.indices.low.any()
            )
            if trial.model.parameters + 1 < fit.model.parameters and not at_origin:
                better = not noise.prefers(fit, trial)
            else:
                better = noise.prefers(trial, fit, _RISK)
            if better and _stands_out(noise, trial, position):
                return trial
    return None


def drop_outliers(fitter: Fitter, fit: Fit, subspace: Subspace | None, select: Select) -> Fit:
    """The fit to all moments but those that alone contradict the rest."""
    bases: Iterable[Fit] = itertools.chain(_plainer_fits(fitter, fit, subspace), [fit])
    with np.errstate(all="ignore"):
        while len(fit.problem.dropped) < _MOST and (found := _one_more(fitter, fit, bases, select)):
            fit, bases = found, [found]
        guilty = tuple(p for p in fit.problem.dropped if _stands_out(fitter.noise, fit, p))
    if guilty == fit.problem.dropped:
        return fit
    return replace(fitter, problem=replace(fit.problem, dropped=guilty)).refined(fit.model)
