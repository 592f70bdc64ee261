"""The worked solution of the user's own example."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy
from flint import acb

from algprony.arithmetic.ball_field import BALLS
from algprony.arithmetic.balls import Array, from_mpmath, precision
from algprony.arithmetic.polynomials import TERM_ORDERS, numbered_symbols, to_poly
from algprony.arithmetic.roots import to_float
from algprony.errors import InputError
from algprony.explanation.summary import remarks, size_text, verdict
from algprony.ideals.ideal import Ideal
from algprony.kernels.relations import as_polynomials, kernel_polynomials
from algprony.kernels.windows import rectangles, rows_for, windows
from algprony.moments.indices import as_tuples, box
from algprony.moments.samples import Data, Samples
from algprony.notation.document import MOST_SHOWN, Explanation, Formulas, Grid, Stage
from algprony.notation.numbers import counted
from algprony.notation.polynomials import Ordered, monomial_text
from algprony.points.conjugates import as_expression
from algprony.routes.numeric import NumericSolution
from algprony.routes.solution import Solution

# Past these sizes the algebra would take long to write out, and nobody would read it.
_MOST_COLUMNS, _MOST_TERMS = 130, 16
_DIGITS = 5

Part = str | Formulas | Grid


def _rounded(x: Any) -> Any:
    """Exact numbers as they are; others to a few digits, without parts that are mere rounding."""
    if isinstance(x, sympy.Basic):
        x = x.as_expr() if isinstance(x, sympy.Poly) else x
        floats = x.atoms(sympy.Float)
        tiny = 1e-9 * max(map(abs, floats), default=0)
        return (
            sympy.expand(x.xreplace({f: f.n(_DIGITS) if abs(f) > tiny else 0 for f in floats}))
            if floats
            else x
        )
    if isinstance(x, acb | float | complex) or hasattr(x, "context"):
        return _rounded(to_float(x if isinstance(x, acb) else from_mpmath(x), 53))
    return as_expression(x)


def _polynomials(polynomials: Iterable[Any]) -> Formulas:
    return Formulas(list(map(_leading_term_first, polynomials)))


def _leading_term_first(polynomial: Any) -> Ordered:
    grevlex = TERM_ORDERS["grevlex"]
    if polynomial.domain.is_Exact:
        return Ordered.of(polynomial, grevlex)

    def rank(term: Any) -> Any:
        return grevlex(tuple(int(sympy.degree(term, z)) for z in polynomial.gens))

    rounded = _rounded(polynomial)
    return Ordered(sorted(sympy.Add.make_args(rounded) if rounded else [], key=rank, reverse=True))


def _monomials(exponents: Any, dim: int) -> str:
    variables = numbered_symbols("z", dim)
    names = [monomial_text(k, variables) for k in exponents[:MOST_SHOWN]]
    return ", ".join(names + ["..."] * (len(exponents) > MOST_SHOWN))


def _matrix_of(solution: Solution, data: Data) -> tuple[str, Array, Array]:
    """T_n where the data are its box and it has full rank; else the matrix that the search used."""
    indices, terms = data.indices, sum(solution.multiplicities)
    n, plan = int(indices.high[0]), solution.plan
    if indices.is_box and (indices.high == n).all() and (indices.low == -n).all():
        columns = box([n + 1] * indices.dim)
        if plan is None or plan.basis.max() <= n:
            return f"T_{n}", -columns, columns
    window = next(windows(indices), None)
    if plan is not None and (window is None or window.capacity < terms):
        columns = np.concatenate(
            [plan.basis, *(plan.basis + step for step in np.eye(indices.dim, dtype=int))]
        )
        columns = np.array(list(dict.fromkeys(as_tuples(columns))))
        if len(rows := rows_for(indices, columns)) >= terms:
            return "H", rows, columns
    if window is None or window.capacity < terms or len(window.rows) == 0:
        return "H", *max(rectangles(indices), key=lambda pair: (min(map(len, pair)), len(pair[1])))
    wide = len(window.rows) > len(window.columns)
    corner = window.rows.min(axis=0)
    return (
        ("H", window.columns + corner, window.rows - corner)
        if wide
        else ("H", window.rows, window.columns)
    )


def _rough_kernel(solution: Solution, data: Data, rows: Array, columns: Array) -> list[Part]:
    """Of the midpoints of inexact data, cut at the rank that the solver found."""
    terms = sum(solution.multiplicities)
    if not isinstance(solution, NumericSolution) or not terms < len(columns) <= 3 * _MOST_TERMS:
        return []
    positions = data.indices.sum_positions(rows[:_MOST_COLUMNS], columns).tolist()
    with precision(solution.bits + 32):
        matrix = BALLS.from_rows([[acb(data.values[p]).mid() for p in row] for row in positions])
        top, left = BALLS.pivots(matrix)
        vectors = BALLS.kernel(matrix, (top[:terms], left[:terms]))
    polynomials, variables = as_polynomials(vectors, columns), numbered_symbols("z", solution.dim)
    return [_polynomials(to_poly(BALLS, p, variables) for p in polynomials)]


def _kernel_stages(solution: Solution, data: Data) -> list[Stage]:
    name, rows, columns = _matrix_of(solution, data)
    dim, terms = solution.dim, sum(solution.multiplicities)
    corner = data.indices.sum_positions(rows[:MOST_SHOWN], columns[:MOST_SHOWN]).tolist()
    entry = "f(k - l) in row l" if name != "H" else "f(k + l) in row l"
    matrix: list[Part] = [
        f"The moments fill a {len(rows)} x {len(columns)} matrix with {entry} and column k. Its "
        f"columns stand for the monomials {_monomials(as_tuples(columns[: MOST_SHOWN + 1]), dim)}.",
        Grid(
            name,
            [[_rounded(data.value(p)) for p in row] for row in corner],
            (len(rows), len(columns)),
        ),
    ]
    why = "Each term adds a matrix of rank one, so the rank counts the terms."
    kernel: list[Part] = [
        "A vector in the kernel, read as a polynomial, vanishes at every point, because the matrix "
        "factors through the Vandermonde matrix of the points."
    ]
    if (
        isinstance(data, Samples)
        and data.field is not BALLS
        and max(len(rows), len(columns)) <= _MOST_COLUMNS
        and terms <= _MOST_TERMS
    ):
        polynomials = kernel_polynomials(data.field, data.block(rows, columns), columns)
        rank = len(columns) - len(polynomials)
        ranks = f"Elimination gives the rank {rank}. {why}"
        if rank < terms:
            ranks += f" This matrix is too small to show all {terms}; others in the data do."
            kernel = ["At a rank this low the kernel need not vanish at the points."]
        shown = [to_poly(data.field, p, numbered_symbols("z", dim)) for p in polynomials]
        kernel += (
            [_polynomials(shown)]
            if shown
            else ["This matrix has no kernel; the relations come from its shifts."]
        )
    else:
        ranks = f"A submatrix was grown until its rank stalled at {terms}. {why}"
        if solution.statistics is not None:
            ranks = (
                f"{counted(terms, 'singular value')} stand out from the noise. {why} "
                f"{' '.join(remarks(solution)[:1])}"
            )
        kernel += _rough_kernel(solution, data, rows, columns) or [
            f"It has dimension {max(len(columns) - terms, 0)}. The solver does not form it: the "
            "shifts of the independent columns carry the same relations."
        ]
    return [
        Stage("The moment matrix", matrix),
        Stage("Its rank", [ranks]),
        Stage("The kernel polynomials", kernel),
    ]


def _algebra_stages(solution: Solution, get_ideal: Callable[[], Ideal]) -> list[Stage]:
    terms, exact = sum(solution.multiplicities), solution.guarantee == "exact"
    basis: list[Part] = [
        "The kernel generates the ideal of the points. Its reduced Groebner basis (grevlex) is the "
        "shortest set of rules that rewrites every polynomial in one way only."
        if exact
        else "With inexact numbers a border basis takes the place of a Groebner basis, which the "
        "least error would change. This one is that of the points as refined."
    ]
    standard: list[Part] = [
        "The monomials that no rule rewrites are a basis of the quotient ring, one for each term."
    ]
    matrices: list[Part] = [
        "Multiplying by a variable is a linear map of the quotient ring. Column j of its matrix "
        "holds the variable times the j-th standard monomial."
    ]
    if terms > _MOST_TERMS or not (exact or max(solution.multiplicities, default=1) == 1):
        basis.append("It is not written out here.")
        matrices.append(f"There is one of size {terms} x {terms} for each variable.")
    else:
        ideal = get_ideal()
        basis.append(_polynomials(ideal.generators))
        standard.append(
            f"Here they are {_monomials(ideal.standard_monomials(), solution.dim) or 'none'}."
        )
        for axis, matrix in enumerate(ideal.multiplication_matrices()[:4] if terms else []):
            top = max((abs(x) for x in matrix.atoms(sympy.Float)), default=0)
            tidy = matrix.xreplace(
                {f: 0 for f in matrix.atoms(sympy.Float) if abs(f) < 1e-12 * top}
            )
            matrices.append(
                Grid(
                    f"X_{axis + 1}",
                    [list(map(_rounded, row)) for row in tidy.tolist()],
                    matrix.shape,
                )
            )
    titles = (
        "The Groebner basis" if exact else "The border basis",
        "The standard monomials",
        "The multiplication matrices",
    )
    return [Stage(title, parts) for title, parts in zip(titles, (basis, standard, matrices))]


def _answer_stages(solution: Solution) -> list[Stage]:
    count = len(solution.multiplicities)
    rows = []
    for j in range(min(count, MOST_SHOWN)):
        numbers = (
            [*solution.point(j), solution.weight(j)] if not solution.is_long_to_write(j) else None
        )
        if numbers is None:
            points, weights = solution.balls(64)
            numbers = [*points[j], weights[j]]
        rows.append(list(map(_rounded, numbers)))
    weights_text = {
        "exact": (
            "With the points known, the moments are linear in the weights: a Vandermonde system."
        ),
        "certified": (
            "The weights solve a Vandermonde system, in balls, at the enclosures of the points."
        ),
        "approximate": "The weights solve a Vandermonde system; then Gauss-Newton moves points and "
        "weights together to the least-squares optimum.",
    }[solution.guarantee]
    check = {
        "exact": "The sum was evaluated at every given index, and equals the moment there.",
        "certified": "The sum of the enclosures overlaps every given ball.",
        "approximate": (
            f"The largest misfit over the given moments is {size_text(solution.residual)}."
        ),
    }[solution.guarantee]
    eigenvalues = (
        "The matrices commute. Evaluating at a point is a common left eigenvector, and the "
        "eigenvalues that belong to it are the coordinates. Each row below is a point."
    )
    closing = [line for line in remarks(solution) if not line.startswith("Singular")]
    return [
        Stage(
            "The eigenvalues",
            [eigenvalues, Grid("Z", [row[:-1] for row in rows], (count, solution.dim))],
        ),
        Stage("The weights", [weights_text, Grid("c", [row[-1:] for row in rows], (count, 1))]),
        Stage(
            "The check",
            [
                f"A rank can stall by accident, so nothing is trusted unchecked. {check}",
                f"{verdict(solution)}.",
                *closing,
            ],
        ),
    ]


def explain(solution: Solution, get_ideal: Callable[[], Ideal]) -> Explanation:
    if solution.data is None:
        raise InputError("a result that was read from a file does not hold its moments")
    stages = _kernel_stages(solution, solution.data) + _algebra_stages(solution, get_ideal)
    return Explanation(stages + _answer_stages(solution))
