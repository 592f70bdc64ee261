"""Least-squares fits from starting points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.kernels.uncertainty import log2_sizes
from algprony.routes.fitting.least_squares import Fit, Problem, refine
from algprony.routes.fitting.model import Model, distances
from algprony.routes.fitting.significance import Noise

# Below this many operations a step, another fit costs next to nothing.
CHEAP = 3e7


@dataclass(frozen=True)
class Fitter:
    """Fits from starting points, holding the known ones fixed and real data symmetric."""

    problem: Problem
    noise: Noise
    known: Array
    is_real: bool

    def refined(self, model: Model, steps: int = 200) -> Fit:
        steps = steps if self.problem.count * model.parameters**2 < CHEAP else min(steps, 25)
        floor = self.noise.machine * self.problem.count**0.5
        with np.errstate(all="ignore"):
            return refine(
                self.problem,
                model.paired() if self.is_real and len(model.points) else model,
                floor,
                steps,
            )

    def through(self, free: Array, steps: int = 200) -> Fit:
        points = np.concatenate([self.known, free])
        fixed = np.arange(len(points)) < len(self.known)
        return self.refined(Model.through(self.problem.indices, points, fixed), steps)

    def strongest(self, candidates: Array, count: int) -> Array:
        """So many of the points: those whose terms are largest in a fit of the weights alone."""
        if len(candidates) <= count:
            return candidates
        with np.errstate(all="ignore"):
            model = Model.through(self.problem.indices, candidates)
            model = Fit.of(self.problem, model).with_best_weights().model
            terms = self.problem.scaled_jacobian(model, slice(None), True) * model.weights
            sizes = log2_sizes(terms.ravel()).reshape(terms.shape).max(axis=0)
        return np.asarray(candidates[np.sort(np.argsort(-sizes)[:count])])

    def instead_of_nearest(self, points: Array, steps: int = 200) -> Fit:
        """The known points take the places of those nearest to them."""
        if len(self.known) and len(points):
            import scipy.optimize  # takes longer to import than most fits take

            gaps = np.clip(distances(self.known, points), -1e6, 1e6)
            points = np.delete(points, scipy.optimize.linear_sum_assignment(gaps)[1], axis=0)
        return self.through(points, steps)
