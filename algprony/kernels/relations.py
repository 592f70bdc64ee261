"""Kernel polynomials of all the moment matrices of full rank, for data too short to shift."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from algprony import progress
from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import Array, log2_radius
from algprony.arithmetic.fields import Element, Field, Matrix
from algprony.arithmetic.polynomials import TERM_ORDERS, Index, Terms, plus, shifted, unit_index
from algprony.kernels.windows import rectangles
from algprony.moments.indices import as_tuples, simplex
from algprony.moments.samples import Samples

_MOST_MATRICES, _MOST_BALL_MATRICES = 40, 12
_MOST_PRODUCTS = 300
_LEAST_BITS = 16


@dataclass(frozen=True)
class Relations:
    """The polynomials vanish at the points of every sum of `rank` terms that has the moments.

    For such a sum a matrix of rank `rank` factors through the Vandermonde matrix of its columns,
    with a left factor of full rank, so the two have the same kernel. `basis` is independent.
    """

    rank: int
    polynomials: list[Terms]
    basis: list[Index]


def as_polynomials(vectors: list[dict[int, Element]], columns: Array) -> list[Terms]:
    monomials = as_tuples(columns)
    return [{monomials[j]: c for j, c in vector.items()} for vector in vectors]


def kernel_polynomials(field: Field, matrix: Matrix, columns: Array) -> list[Terms]:
    return as_polynomials(field.kernel(matrix), columns)


def find_relations(samples: Samples, rank: int = 0) -> Relations:
    """`rank` is a lower bound on the number of terms that is known already."""
    field = samples.field
    full: list[tuple[Matrix, Array, list[Index]]] = []
    most = _MOST_BALL_MATRICES if field is BALLS else _MOST_MATRICES
    for rows, columns in rectangles(samples.indices)[:most]:
        if min(len(rows), len(columns)) < rank:
            break
        progress.report(f"kernel of a {len(rows)} x {len(columns)} moment matrix")
        matrix = samples.block(rows, columns)
        pivots = field.pivot_columns(matrix)
        if len(pivots) > rank:
            rank, full = len(pivots), []
        if len(pivots) == rank:
            full.append((matrix, columns, as_tuples(columns[pivots])))
    kernels = (kernel_polynomials(field, matrix, columns) for matrix, columns, _ in full)
    # The support of a polynomial in echelon form determines it, and the matrices overlap a lot.
    polynomials = list({frozenset(p): p for kernel in kernels for p in kernel}.values())
    basis = min((basis for *_, basis in full), key=lambda b: sum(map(sum, b)), default=[])
    return Relations(rank, polynomials, basis)


def prolonged_shifts(field: Field, relations: Relations, dim: int) -> list[Matrix] | None:
    """Multiplication matrices from multiples of the relations, with no decision about a rank.

    If these multiples express every other monomial up to some degree by the basis, a square
    system proves it. That makes this route sound for balls.
    """
    basis, polynomials = relations.basis, relations.polynomials
    if len(polynomials) < dim or not basis:
        return None
    # Multiples of coarse relations enclose nothing, and pivoting in them is slow.
    if any(max(map(log2_radius, p.values())) > -_LEAST_BITS for p in polynomials):
        return None
    degrees = [max(map(sum, p)) for p in polynomials]
    first = max(map(sum, basis)) + 1
    for degree in range(first, max(first, *degrees) + 3):
        products = [
            shifted(p, monomial)
            for p, own in zip(polynomials, degrees)
            if own <= degree
            for monomial in as_tuples(simplex(dim, degree - own))
        ]
        others = sorted(set(as_tuples(simplex(dim, degree))) - set(basis), key=TERM_ORDERS["grlex"])
        if len(others) > _MOST_PRODUCTS:
            break
        products = [products[j] for j in np.random.default_rng(0).permutation(len(products))]
        left, right = (
            field.from_rows(
                [[p.get(k, field.zero) for k in part] for p in products[: 4 * len(others) + 100]],
                len(part),
            )
            for part in (others, basis)
        )
        if (solved := field.solve_tall(left, right)) is not None:
            forms = dict(zip(others, (solved * field(-1)).tolist()))
            forms |= dict(zip(basis, field.identity(len(basis)).tolist()))
            steps = [unit_index(axis, dim) for axis in range(dim)]
            return [field.from_columns([forms[plus(b, step)] for b in basis]) for step in steps]
    return None
