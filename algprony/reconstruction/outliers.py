"""Finding a corrupted moment."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.points.least_squares import Fit, Problem
from algprony.reconstruction.fitter import Fitter

# An accusation needs far better odds than a term does.
_RISK = 1e-6
_MOST = 5


def _is_extreme(points: Array) -> Array:
    return np.asarray((abs(np.log2(abs(points) + 1e-300)) > 2).all(axis=1))


def _suspects(fitter: Fitter, fit: Fit) -> list[int]:
    """The largest misfit; and a moment that terms near 0 or infinity serve alone."""
    suspects, squares = [], abs(fit.residual) ** 2
    if (
        not fitter.noise.explains(fit)
        and squares.max() > min(0.15, 25 / max(fit.spare, 1)) * squares.sum()
    ):
        suspects.append(int(squares.argmax()))
    model = fit.model
    extreme = _is_extreme(model.points)[model.owners]
    if extreme.any():
        share = abs(fit.problem.predicted(replace(model, weights=model.weights * extreme)))
        share /= share.max() or 1
        # At k = 0 such a term is a true point at the origin.
        if (share**2).sum() < 1.01 and any(fit.problem.indices.index(int(share.argmax()))):
            suspects.insert(0, int(share.argmax()))
    return suspects


def _without(fitter: Fitter, fit: Fit, position: int, select: Callable[[Problem], Fit]) -> Fit:
    """Puts the fit's own value in the place of the suspect, and chooses the terms again."""
    problem = replace(fit.problem, dropped=(*fit.problem.dropped, position))
    model = fit.model
    ordinary = ~_is_extreme(model.points) & ~model.fixed
    best = replace(fitter, problem=problem).through(model.points[ordinary])
    for _ in range(6):
        values, dropped = problem.values.copy(), list(problem.dropped)
        guesses = problem.predicted(best.model)[dropped]
        values[dropped] = guesses.real if fitter.is_real else guesses
        if not np.isfinite(values).all():
            break
        trial = select(replace(problem, values=values))
        improved = trial.norm < best.norm / 2
        if not improved and (
            trial.model.terms >= best.model.terms or fitter.noise.prefers(best, trial)
        ):
            break
        best = trial
    return replace(best, problem=problem)


def drop_outliers(fitter: Fitter, fit: Fit, select: Callable[[Problem], Fit]) -> Fit:
    """The fit to all moments but those that alone contradict the rest."""
    noise = fitter.noise
    with np.errstate(all="ignore"):
        for _ in range(_MOST):
            for position in _suspects(fitter, fit) if math.isfinite(fit.norm) else ():
                trial = _without(fitter, fit, position, select)
                misfit = abs(
                    (trial.problem.values - trial.problem.predicted(trial.model))[position]
                )
                stands_out = misfit**2 > noise.needed_gain(trial.deviation**2, trial.spare, _RISK)
                isolated = misfit > 3 * abs(trial.residual).max() and trial.spare >= 3
                if trial.model.parameters + 1 < fit.model.parameters:
                    better = not noise.prefers(fit, trial)
                else:
                    better = noise.prefers(trial, fit, _RISK)
                if stands_out and isolated and better:
                    fit = trial
                    break
            else:
                break
    return fit
