"""Finding a corrupted moment."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.routes.fitting.fitter import Fitter
from algprony.routes.fitting.least_squares import Fit, Problem
from algprony.routes.fitting.selection import Selection, find_subspace, select
from algprony.routes.fitting.significance import Noise
from algprony.routes.fitting.subspace import Subspace, needs_sketch

# An accusation needs far better odds than a term does.
_RISK = 1e-6
_MOST = 5
_FALL = 0.3


def _fleeting(fit: Fit, fall: float) -> Array:
    """The points whose size changes by more than `fall` bits a step, in every coordinate."""
    return np.asarray((abs(np.log2(abs(fit.model.points) + 1e-300)) > fall).all(axis=1))


def _suspects(fitter: Fitter, fit: Fit) -> Iterator[int]:
    """A moment that terms near 0 or infinity serve alone; and the largest misfit."""
    model, squares = fit.model, abs(fit.residual) ** 2
    for fall in (2, _FALL):
        if (fleeting := _fleeting(fit, fall)[model.owners]).any():
            served = abs(fit.problem.predicted(replace(model, weights=model.weights * fleeting)))
            # At k = 0 such a term is a true point at the origin.
            if (served**2).sum() < 1.01 * served.max() ** 2 and any(
                fit.problem.indices.index(int(served.argmax()))
            ):
                yield int(served.argmax())
    second, largest = np.partition(np.r_[0, squares], -2)[-2:]
    share = min(0.15, 25 / max(fit.spare, 1))
    if not fitter.noise.explains(fit) and largest > max(share * squares.sum(), 2 * second):
        yield int(squares.argmax())


def reselected(fitter: Fitter, fit: Fit, terms: int | None) -> Fit:
    """Chooses the terms again for the fitter's problem, which leaves some moments out."""
    problem = fitter.problem
    if not needs_sketch(problem.indices):
        return select(fitter, terms)[0]
    # Large data are applied by FFT, so their holes must be filled: first from the strongest terms.
    best = fitter.through(fit.model.points[~_fleeting(fit, _FALL) & ~fit.model.fixed])
    for stage in range(3):
        if math.isfinite(best.norm):
            filled = replace(fitter, problem=healed(best))
            count = terms if stage else _cuts(find_subspace(filled.problem, fitter.noise, 1), 50)[0]
            best = replace(select(filled, count)[0], problem=problem)
    return best


def wild_position(problem: Problem) -> int | None:
    """A value far above all others, such as an instrument's mark for an overflow."""
    if problem.count < 12:
        return None
    sizes, position = (
        np.partition(abs(problem.values), [-10, -2, -1]),
        int(abs(problem.values).argmax()),
    )
    towers = (
        sizes[-1] > (5 if problem.count > 200 else 1000) * sizes[-2] and sizes[-2] < 10 * sizes[-10]
    )
    return position if towers and any(problem.indices.index(position)) else None


def _cuts(subspace: Subspace | None, terms: int) -> list[int]:
    """Numbers of terms below `terms`, by the drop in the singular values that follows them."""
    values = np.ones(2) if subspace is None else subspace.singular_values[:terms]
    return list((np.argsort(values[1:] / np.maximum(values[:-1], 1e-300)) + 1).tolist())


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
    if (values[:-1] < 1.5 * values[1:]).any():
        selection = Selection(fitter, subspace)
        for terms in [0, *sorted(_cuts(subspace, len(values))[:2])]:
            yield selection.fit(terms, steps=0 if needs_sketch(fit.problem.indices) else 10)


def _misfit(fit: Fit, position: int) -> float:
    return float(abs((fit.problem.values - fit.problem.predicted(fit.model))[position]))


def stands_out(noise: Noise, fit: Fit, position: int) -> bool:
    misfit = _misfit(fit, position)
    isolated = misfit > 3 * abs(fit.residual).max() and fit.spare >= 3
    return isolated and misfit * misfit > noise.needed_gain(fit.deviation**2, fit.spare, _RISK)


def _one_more(fitter: Fitter, fit: Fit, bases: Iterable[Fit], terms: int | None) -> Fit | None:
    noise, tried = fitter.noise, set(fit.problem.dropped)
    for base in bases:
        for position in _suspects(fitter, base) if math.isfinite(base.norm) else ():
            if position in tried:
                continue
            tried.add(position)
            problem = replace(fit.problem, dropped=(*fit.problem.dropped, position))
            trial = reselected(replace(fitter, problem=problem), base, terms)
            at_origin = (
                not any(fit.problem.indices.index(position)) and not fit.problem.indices.low.any()
            )
            if trial.model.parameters + 1 < fit.model.parameters and not at_origin:
                better = not noise.prefers(fit, trial)
            else:
                better = noise.prefers(trial, fit, _RISK)
            if better and stands_out(noise, trial, position):
                return trial
    return None


def drop_outliers(fitter: Fitter, fit: Fit, subspace: Subspace | None, terms: int | None) -> Fit:
    """The fit to all moments but those that alone contradict the rest."""
    bases: Iterable[Fit] = itertools.chain(_plainer_fits(fitter, fit, subspace), [fit])
    with np.errstate(all="ignore"):
        while len(fit.problem.dropped) < _MOST and (found := _one_more(fitter, fit, bases, terms)):
            fit, bases = found, [found]
        guilty = tuple(p for p in fit.problem.dropped if stands_out(fitter.noise, fit, p))
    if guilty == fit.problem.dropped:
        return fit
    return replace(fitter, problem=replace(fit.problem, dropped=guilty)).refined(fit.model)
