"""Both sides of Theorem 3.1 on one example: the kernel from the moments, I(Ω) from the points."""

from __future__ import annotations

import functools

from algprony import limits, progress
from algprony.arithmetic.fields import Element, FlintField, Matrix
from algprony.arithmetic.polynomials import Terms, product, unit_index, value_at
from algprony.errors import InputError, quoted
from algprony.kernels.relations import kernel_polynomials
from algprony.moments.evaluation import monomial_rows
from algprony.moments.indices import monomials_of
from algprony.moments.samples import Samples
from algprony.moments.sums import ExponentialSum
from algprony.quotients.algebra import Algebra
from algprony.quotients.exact_ideal import ExactIdeal


class Example:
    def __init__(self, f: ExponentialSum, n: int, kind: str) -> None:
        if not isinstance(f, ExponentialSum) or not len(f):
            raise InputError(
                f"f: expected an ExponentialSum with at least one term, got {quoted(f)}"
            )
        self.field, self.points, self.weights = f._set.exact
        self.columns = monomials_of(kind, n, f.dim)
        limits.check("matrix_entries", len(self.columns) ** 2, "the number of matrix entries")
        self.dim, self.n, self.kind, self.is_toeplitz = f.dim, int(n), kind, kind == "toeplitz"
        samples = f.moments(n, kind)._data
        assert isinstance(samples, Samples)
        progress.report(f"the moment matrix, of size {len(self.columns)}")
        self.moment_matrix = samples.block(
            -self.columns if self.is_toeplitz else self.columns, self.columns
        )
        self.vandermonde = self.field.from_columns(
            monomial_rows(self.field, self.points, self.columns)
        )

    @functools.cached_property
    def diagonal(self) -> list[Element]:
        shift = {(-self.n if self.is_toeplitz else 0,) * self.dim: self.field.one}
        return [c * value_at(self.field, shift, z) for z, c in zip(self.points, self.weights)]

    def factorizes(self) -> bool:
        rows = self.vandermonde.transpose().tolist()
        left: Matrix = self.field.from_rows(rows[::-1] if self.is_toeplitz else rows)
        return bool(
            left * (self.field.diagonal(self.diagonal) * self.vandermonde) == self.moment_matrix
        )

    @functools.cached_property
    def kernel(self) -> list[Terms]:
        return kernel_polynomials(self.field, self.moment_matrix, self.columns)

    @functools.cached_property
    def vandermonde_kernel(self) -> list[Terms]:
        return kernel_polynomials(self.field, self.vandermonde, self.columns)

    @functools.cached_property
    def kernel_ideal(self) -> ExactIdeal:
        return ExactIdeal(self.field, self.dim, self.kernel)

    @functools.cached_property
    def point_ideal(self) -> ExactIdeal:
        return ExactIdeal(
            self.field, self.dim, Algebra.of_points(self.field, self.points, self.dim)
        )

    @functools.cached_property
    def stray(self) -> tuple[Terms, int] | None:
        """A kernel polynomial and the number of a point at which it does not vanish."""
        assert self.point_ideal.algebra is not None
        values = self.point_ideal.algebra.classes(self.kernel).transpose().tolist()
        return next(
            ((p, j) for p, row in zip(self.kernel, values) for j, x in enumerate(row) if x), None
        )

    @functools.cached_property
    def missed(self) -> Terms | None:
        """A member of I(Ω) that the kernel does not generate."""
        return next(
            (g for g in self.point_ideal.groebner() if not self.kernel_ideal.contains(g)), None
        )

    @functools.cached_property
    def product_steps(self) -> list[ExactIdeal]:
        """The ideal of the products P, one factor at a time, since P itself has d^M members."""
        origin, one = (0,) * self.dim, self.field.one
        steps: list[ExactIdeal] = []
        basis = [{origin: one}]
        for point in self.points:
            progress.report(f"the product of the ideals of {len(steps) + 1} points")
            factors = [
                {unit_index(axis, self.dim): one, origin: -z} for axis, z in enumerate(point)
            ]
            products = [product(g, x) for g in basis for x in factors]
            # Few pairs of these add anything, so flint's polynomials are quicker than matrices.
            by_pairs = isinstance(self.field, FlintField)
            steps.append(ExactIdeal(self.field, self.dim, products, by_pairs))
            basis = steps[-1].groebner()
        return steps

    @functools.cached_property
    def spurious(self) -> Algebra | None:
        """The part of the kernel's algebra away from Ω; None if the zeros are infinitely many."""
        algebra = self.kernel_ideal.algebra
        if algebra is not None and self.missed is None and self.stray is None:
            return Algebra.of_points(self.field, [], self.dim)
        for point in self.points if algebra is not None else ():
            assert algebra is not None
            identity = self.field.identity(algebra.size)
            powers = (
                self.field.matrix_power(x - identity * z, algebra.size)
                for x, z in zip(algebra.matrices, point)
            )
            stacked = self.field.from_rows([row for power in powers for row in power.tolist()])
            algebra = algebra.modulo(self.field.kernel_vectors(stacked))
        return algebra

    def verdicts(self) -> dict[str, bool]:
        ranks = {
            len(self.columns) - len(kernel) for kernel in (self.kernel, self.vandermonde_kernel)
        }
        vanishes = self.stray is None
        return {
            "factorization": self.factorizes(),
            "rank": ranks == {len(self.points)},
            "kernels_equal": self.kernel == self.vandermonde_kernel,
            "generates_ideal": vanishes and self.missed is None,
            "products_generate": self.product_steps[-1].groebner() == self.point_ideal.groebner(),
            "variety": vanishes and self.spurious is not None and self.spurious.size == 0,
        }
