"""An exponential sum as parameters to be fitted, in doubles or in arrays of `acb`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import acb

from algprony.arithmetic.balls import Array
from algprony.kernels.uncertainty import log2_sizes
from algprony.moments.indices import IndexSet, simplex

_RUN = 64


def as_balls(array: Array) -> Array:
    return np.array([acb(x) for x in array.ravel().tolist()], dtype=object).reshape(array.shape)


def midpoints(array: Array) -> Array:
    if array.dtype != object:
        return array
    return np.array([acb(x).mid() for x in array.ravel()], dtype=object).reshape(array.shape)


def distances(left: Array, right: Array) -> Array:
    """log2 of the distance of each left point from each right one, in the maximum norm."""
    differences = left[:, None] - right
    return np.asarray(log2_sizes(differences.ravel()).reshape(differences.shape).max(axis=2))


@dataclass(frozen=True)
class Model:
    """f(k) = Σ_t weights[t]·C(k - a, α)·z^(k - a - α), α = orders[t], z = points[owners[t]].

    The anchor a of a point is the index at which it is largest, so no power overflows. In real
    data, `partners` pairs each point with its conjugate.
    """

    points: Array
    anchors: Array
    fixed: Array
    multiplicities: Array
    owners: Array
    orders: Array
    weights: Array
    partners: Array | None = None

    @classmethod
    def through(
        cls,
        indices: IndexSet,
        points: Array,
        fixed: Array | None = None,
        degrees: Sequence[int] | None = None,
        multiplicities: Array | None = None,
    ) -> Model:
        """With zero weights; a point of degree δ has a weight for each |α| <= δ."""
        count, dim = points.shape
        growth = np.log2(np.clip(abs(points.astype(complex)), 1e-300, 1e300))
        reach = growth * indices.sides
        anchors = np.where(reach > 0, indices.high, indices.low)
        anchors = np.where(abs(reach) < 100, np.clip(0, indices.low, indices.high), anchors)
        blocks = (
            [simplex(dim, degree) for degree in degrees]
            if degrees
            else [np.zeros((1, dim), int)] * count
        )
        owners = np.repeat(np.arange(count), [len(block) for block in blocks])
        weights = np.zeros(len(owners), complex)
        return cls(
            points,
            anchors,
            np.zeros(count, bool) if fixed is None else fixed,
            np.ones(count, int) if multiplicities is None else multiplicities,
            owners,
            np.concatenate(blocks) if count else np.zeros((0, dim), int),
            as_balls(weights) if points.dtype == object else weights,
        )

    @property
    def is_long(self) -> bool:
        return bool(self.points.dtype == object)

    @property
    def terms(self) -> int:
        return int(self.multiplicities.sum())

    @property
    def parameters(self) -> int:
        return len(self.weights) + int((~self.fixed).sum()) * int(self.points.shape[1])

    @property
    def degrees(self) -> list[int]:
        return [
            int(self.orders[self.owners == j].sum(axis=1).max()) for j in range(len(self.points))
        ]

    def table(self, axis: int, indices: Array, derivative: bool = False) -> Array:
        """The factor of each term (columns) for these values of k_axis, or its derivative in z."""
        z, orders = self.points[self.owners, axis], self.orders[:, axis] + int(derivative)
        offsets = indices[:, None] - self.anchors[self.owners, axis]
        if not orders.any():
            return _powers(z, offsets)
        factor = np.ones(offsets.shape, object if self.is_long else float)
        for j in range(orders.max()):
            factor = factor * np.where(j < orders, offsets - j, 1)
        scale = np.array(
            [math.factorial(order) for order in self.orders[:, axis]], dtype=factor.dtype
        )
        factor = factor // scale if self.is_long else factor / scale
        exponents = offsets - orders
        # Where the binomial vanishes the power may not exist.
        powers = _powers(
            z,
            exponents
            if np.all(abs(z.astype(complex)) > 0.5)
            else np.where(factor == 0, 0, exponents),
        )
        return np.asarray(factor * powers)

    def moved(self, step: Array, weights_only: bool = False) -> Model:
        """Parameters are listed weights first, then the free points one axis at a time."""
        points, count = self.points.copy(), len(self.weights)
        if not weights_only:
            points[~self.fixed] += step[count:].reshape(points.shape[1], -1).T
        weights = midpoints(self.weights + step[:count])
        return replace(self, points=midpoints(points), weights=weights).symmetrised()

    def paired(self) -> Model:
        """For real data: matches each point with the one nearest to its conjugate."""
        gaps = distances(self.points, np.conj(self.points))
        degrees = np.array(self.degrees)
        gaps[(self.fixed[:, None] != self.fixed) | (degrees[:, None] != degrees)] = np.inf
        partners = np.full(len(self.points), -1)
        for place in np.argsort(gaps, axis=None, kind="stable").tolist():
            i, j = divmod(place, len(partners))
            if partners[i] < 0 and partners[j] < 0:
                partners[i], partners[j] = j, i
        if (gaps[np.arange(len(partners)), partners][self.fixed] > -40).any():
            return self  # a known point without its conjugate
        anchors = self.anchors[np.minimum(partners, np.arange(len(partners)))]
        return replace(self, partners=partners, anchors=anchors).symmetrised()

    def symmetrised(self) -> Model:
        if self.partners is None:
            return self
        first = np.searchsorted(self.owners, np.arange(len(self.points)))
        mirrored = (
            first[self.partners[self.owners]] + np.arange(len(self.owners)) - first[self.owners]
        )
        points = (self.points + np.conj(self.points[self.partners])) / 2
        weights = (self.weights + np.conj(self.weights[mirrored])) / 2
        return replace(self, points=midpoints(points), weights=midpoints(weights))


def _powers(z: Array, exponents: Array) -> Array:
    if z.dtype == object:
        return np.asarray(np.power(z, exponents.astype(object)))
    consecutive = len(exponents) > 4 * _RUN and (np.diff(exponents, axis=0) == 1).all()
    if not (consecutive and np.all(abs(np.log2(abs(z))) < 4)):
        return np.asarray(np.power(z, exponents))
    table = np.power(z, exponents[::_RUN])[:, None] * np.power(z, np.arange(_RUN)[:, None])
    return np.asarray(table.reshape(-1, len(z))[: len(exponents)])
