"""Gauss-Newton on all the moments, in doubles or at high precision."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, acb_mat, ctx

from algprony import progress
from algprony.arithmetic.balls import Array, power_of_two, precision, scaled_doubles
from algprony.moments.indices import IndexSet
from algprony.routes.fitting.model import Model, as_balls, midpoints

# Up to this many entries the Jacobian is formed and factored; above, its Gram matrix is.
_DENSE_ENTRIES = 150_000
_BLOCK_ENTRIES = 2_000_000
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Linearisation:
    """J·factor is orthonormal, so factor·factorᴴ is the covariance for unit noise.

    `gain` is the norm of the part of the residual that `step` removes.
    """

    factor: Array
    step: Array
    gain: float
    condition: float


@dataclass(frozen=True)
class Problem:
    """Minimise the norm of scales·(values - model), leaving out the positions in `dropped`."""

    indices: IndexSet
    values: Array
    scales: Array | None = None
    dropped: tuple[int, ...] = ()

    @property
    def count(self) -> int:
        return len(self.values) - len(self.dropped)

    def _axis_tables(self, model: Model, derivative: bool = False) -> list[Array]:
        ranges = map(np.arange, self.indices.low, self.indices.high + 1)
        return [model.table(axis, k, derivative) for axis, k in enumerate(ranges)]

    @property
    def _is_grid(self) -> bool:
        return self.indices.is_box and self.indices.dim > 1

    def _blocks(self, width: int) -> Iterator[slice]:
        rows = max(_BLOCK_ENTRIES // max(width, 1), 1)
        return (slice(start, start + rows) for start in range(0, len(self.values), rows))

    def predicted(self, model: Model) -> Array:
        if not len(model.weights):
            return self.values * 0
        if self._is_grid:
            first, *others = self._axis_tables(model)
            return np.asarray((_row_products(others) @ (first * model.weights).T).ravel())
        indices, blocks = self.indices.array, self._blocks(len(model.weights))
        return np.concatenate([jacobian(model, indices[b], True) @ model.weights for b in blocks])

    def residual(self, model: Model) -> Array:
        """Scaled, and in doubles: the scales must bring it into their range."""
        misfit = self.values - self.predicted(model)
        misfit = (misfit if self.scales is None else misfit * self.scales).astype(complex)
        misfit[list(self.dropped)] = 0
        return np.asarray(misfit)

    def scaled_jacobian(self, model: Model, part: slice, weights_only: bool) -> Array:
        matrix = jacobian(model, self.indices.array[part], weights_only)
        matrix = matrix if self.scales is None else matrix * self.scales[part, None]
        positions = range(len(self.values))[part]
        matrix[[p - positions[0] for p in self.dropped if p in positions]] *= 0
        return matrix

    def normal_equations(
        self, model: Model, residual: Array, weights_only: bool
    ) -> tuple[Array, Array]:
        """JᴴJ and Jᴴ·residual. On a box both factor by coordinate, and J is never formed."""
        if not self._is_grid or self.scales is not None:
            gram, right = np.zeros(()), np.zeros(())
            for part in self._blocks(model.parameters):
                block = self.scaled_jacobian(model, part, weights_only)
                adjoint = block.conj().T
                gram, right = gram + adjoint @ block, right + adjoint @ residual[part]
            return gram, right
        plain = self._axis_tables(model)
        derived = [] if weights_only else self._axis_tables(model, derivative=True)
        kinds = [plain] + [[*plain[:i], d, *plain[i + 1 :]] for i, d in enumerate(derived)]
        atoms = [np.hstack(tables) for tables in zip(*kinds)]
        gram = functools.reduce(np.multiply, (table.conj().T @ table for table in atoms))
        grid = residual.reshape(-1, len(plain[0]))
        right = np.concatenate(
            [((grid @ k[0].conj()) * _row_products(k[1:]).conj()).sum(axis=0) for k in kinds]
        )
        if not weights_only:
            gram = _by_parameter(model, _by_parameter(model, gram).conj().T)
            right = _by_parameter(model, right.conj()[None])[0].conj()
        if self.dropped:
            rows = jacobian(model, self.indices.array[list(self.dropped)], weights_only)
            gram = gram - rows.conj().T @ rows
        return np.asarray(gram), right

    def long_weights(self, model: Model) -> Array:
        """By the normal equations, at twice the precision since they square the condition."""
        matrix = acb_mat(self.scaled_jacobian(model, slice(None), True).tolist()).mid()
        values = self.values if self.scales is None else self.values * self.scales
        with precision(2 * ctx.prec):
            adjoint = matrix.conjugate().transpose()
            right = adjoint * acb_mat(values[:, None].tolist())
            solved = (adjoint * matrix).solve(right, nonstop=True, algorithm="approx")
        return midpoints(np.array(solved.entries(), dtype=object))

    def _in_doubles(self, model: Model, residual: Array) -> Linearisation | None:
        """A well-conditioned Jacobian need not be formed at high precision at all."""
        assert self.scales is not None
        weights, weight_shift = scaled_doubles(model.weights.tolist())
        scales, shift = scaled_doubles(as_balls(self.scales).tolist())
        rough = replace(model, points=model.points.astype(complex), weights=weights)
        matrix = replace(self, scales=scales.real).scaled_jacobian(rough, slice(None), False)
        sizes = abs(np.concatenate([weights, scales, abs(matrix).max(axis=0)]))
        if (
            not (sizes.min() > 1e-100 and sizes.max() < 1e100)
            or (linear := _linearise_dense(matrix, residual)).condition > 1e7
        ):
            return None
        shifts = [shift + weight_shift * (j >= len(weights)) for j in range(model.parameters)]
        units = np.array([acb(power_of_two(-e)) for e in shifts], dtype=object)
        return replace(
            linear,
            factor=as_balls(linear.factor) * units[:, None],
            step=as_balls(linear.step) * units,
        )

    def linearise(self, model: Model, residual: Array, weights_only: bool = False) -> Linearisation:
        entries = len(self.values) * model.parameters
        if model.is_long:
            return self._in_doubles(model, residual) or _linearise_long(
                self.scaled_jacobian(model, slice(None), weights_only), residual
            )
        if entries > _DENSE_ENTRIES and self.scales is None:
            gram, right = self.normal_equations(model, residual, weights_only)
            norms = np.sqrt(np.maximum(gram.diagonal().real, 1e-300))
            squares, vectors = np.linalg.eigh(gram / norms / norms[:, None])
            if squares[0] > 1e-11 * squares[-1] or entries > 5 * _BLOCK_ENTRIES:
                values = np.sqrt(np.maximum(squares, _EPSILON * squares[-1]))
                factor = vectors / values / norms[:, None]
                along = factor.conj().T @ right
                return Linearisation(factor, factor @ along, _norm(along), values[-1] / values[0])
        return _linearise_dense(self.scaled_jacobian(model, slice(None), weights_only), residual)


def _row_products(tables: list[Array]) -> Array:
    """Products of one row from each table, the first table's running fastest."""
    return functools.reduce(lambda a, b: (b[:, None] * a).reshape(-1, a.shape[1]), tables)


def _by_parameter(model: Model, atoms: Array) -> Array:
    """From columns for each term and its derivative on each axis, to columns for the parameters."""
    plain, *derived = np.hsplit(atoms, model.points.shape[1] + 1)
    first = np.searchsorted(model.owners, np.arange(len(model.points)))
    moved = [np.add.reduceat(d * model.weights, first, axis=1)[:, ~model.fixed] for d in derived]
    return np.hstack([plain, *moved])


def jacobian(model: Model, indices: Array, weights_only: bool) -> Array:
    def tables(derivative: bool) -> list[Array]:
        if indices.shape[1] == 1:
            return [model.table(0, indices[:, 0], derivative)]
        distinct = (np.unique(k, return_inverse=True) for k in indices.T)
        return [model.table(axis, k, derivative)[rows] for axis, (k, rows) in enumerate(distinct)]

    plain = tables(False)
    kinds = [plain] + [
        [*plain[:i], d, *plain[i + 1 :]] for i, d in enumerate([] if weights_only else tables(True))
    ]
    atoms = [functools.reduce(np.multiply, kind) for kind in kinds]
    return atoms[0] if weights_only else _by_parameter(model, np.hstack(atoms))


def _norm(vector: Array) -> float:
    top = float(abs(vector).max(initial=0))
    if not top < 1e140:  # its square must stay in range
        return math.inf
    return top * float(np.linalg.norm(vector / top)) if top else 0.0


def _linearise_dense(matrix: Array, residual: Array) -> Linearisation:
    norms = np.maximum(abs(matrix).max(axis=0), 1e-300)
    missing = max(matrix.shape[1] - len(matrix), 0)
    padded = np.vstack([matrix / norms, np.zeros((missing, matrix.shape[1]))])
    left, values, right = np.linalg.svd(padded, full_matrices=False)
    values = np.maximum(values, _EPSILON * values[0] or 1)
    factor = right.conj().T / values / norms[:, None]
    along = (left[: len(matrix)].conj().T @ residual) * (values > 4 * _EPSILON * values[0])
    return Linearisation(factor, factor @ along, _norm(along), values[0] / values[-1])


def _linearise_long(matrix: Array, residual: Array) -> Linearisation:
    """Orthogonalises in doubles; each further round, applied in balls, gains another 15 digits."""
    total, condition = None, 1.0
    for _ in range(ctx.prec // 40 + 1):
        columns, exponents = zip(*(scaled_doubles([acb(x) for x in column]) for column in matrix.T))
        rough = _linearise_dense(np.array(columns).T, residual)
        scales = np.array([acb(power_of_two(-e)) for e in exponents], dtype=object)
        factor, step = as_balls(rough.factor) * scales[:, None], as_balls(rough.step) * scales
        if total is not None:
            step = _product(total, step[:, None])[:, 0]
        total = factor if total is None else _product(total, factor)
        condition = min(condition * rough.condition, 1e300)
        if rough.condition < 1e9:
            break
        matrix = _product(matrix, factor)
    assert total is not None
    return Linearisation(total, step, rough.gain, condition)


def _product(left: Array, right: Array) -> Array:
    result = acb_mat(left.tolist()).mid() * acb_mat(right.tolist()).mid()
    return midpoints(np.array(result.tolist(), dtype=object))


@dataclass(frozen=True)
class Fit:
    problem: Problem
    model: Model
    residual: Array
    linearisation: Linearisation | None = None

    @classmethod
    def of(cls, problem: Problem, model: Model) -> Fit:
        return cls(problem, model, problem.residual(model))

    @functools.cached_property
    def norm(self) -> float:
        return _norm(self.residual)

    @property
    def spare(self) -> int:
        """The moments beyond those that the parameters use up."""
        return self.problem.count - self.model.parameters

    @property
    def deviation(self) -> float:
        """The estimate of the noise."""
        return self.norm / math.sqrt(max(self.spare, 1))

    def with_best_weights(self) -> Fit:
        if self.model.is_long:
            weights = self.problem.long_weights(self.model)
            return Fit.of(self.problem, replace(self.model, weights=weights).symmetrised())
        step = self.problem.linearise(self.model, self.residual, weights_only=True).step
        return Fit.of(self.problem, self.model.moved(step, weights_only=True))


def refine(problem: Problem, model: Model, floor: float = 0.0, steps: int = 100) -> Fit:
    """The local optimum from these points. A gain below `floor` is lost in rounding."""
    with np.errstate(all="ignore"):
        fit = Fit.of(problem, replace(model, weights=model.weights * 0))
        if not len(model.weights):
            return fit
        try:
            return polish(fit.with_best_weights(), floor, steps)
        except np.linalg.LinAlgError:  # a point so wild that its powers overflow
            return replace(fit, residual=np.full(len(problem.values), math.inf + 0j))


def polish(fit: Fit, floor: float, steps: int) -> Fit:
    problem = fit.problem
    settled = 1e-9 if problem.count < 2000 and not fit.model.is_long else 1e-3 / problem.count**0.5
    for remaining in range(steps, -1, -1):
        if not math.isfinite(fit.norm):
            break
        progress.report(f"least squares with {fit.model.terms} terms")
        linear = problem.linearise(fit.model, fit.residual)
        fit = replace(fit, linearisation=linear)
        if linear.gain <= max(settled * fit.norm, floor) or not remaining:
            break
        for halvings in range(12):
            trial = Fit.of(problem, fit.model.moved(linear.step / 2**halvings))
            if (
                math.isfinite(trial.norm)
                and trial.norm > fit.norm
                and linear.gain > 1e-6 * fit.norm
            ):
                trial = trial.with_best_weights()  # the valley is curved, mostly in the weights
            # Close to the optimum the norm no longer shows a step that is still right.
            if trial.norm < fit.norm * (1 + 1e-10 * (linear.gain < 1e-6 * fit.norm)):
                break
            if linear.gain < 1e3 * floor:
                return fit
        else:
            break
        if linear.gain < 1e3 * floor:  # too small a step to change the linearisation
            return replace(trial, linearisation=linear)
        fit = trial
    return fit
