"""A form as a shortest sum of powers of linear forms."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy
from flint import fmpq

from algprony.arithmetic.fields import Field
from algprony.arithmetic.polynomials import Terms, collected, numbered_symbols, stepped
from algprony.errors import InputError, NotDeterminedError, quoted
from algprony.ideals import reading
from algprony.moments.indices import IndexSet, as_tuples, simplex
from algprony.moments.samples import Samples
from algprony.points.conjugates import conjugates
from algprony.points.orbits import Orbit
from algprony.routes.exact.route import solve_exactly
from algprony.values.scalars import exact_elements, kind_of, shown


def _sheared(field: Field, form: Terms, shear: Sequence[int]) -> Terms:
    """With x_i + shear_i·x_1 in the place of each x_i after the first."""
    for axis, s in enumerate(shear, 1):
        form = collected(
            (stepped(stepped(k, axis, -j), 0, j), c * field(math.comb(k[axis], j) * s**j))
            for k, c in form.items()
            for j in range(k[axis] + 1 if s else 1)
        )
    return form


def _moments(field: Field, form: Terms, degree: int, dim: int) -> Samples:
    """Σ c·(x_1 + z·x)^D has the coefficient f(k) times a multinomial one at x_1^(D - |k|)·x^k."""
    indices, values = IndexSet.sorting(simplex(dim, degree))[0], []
    for k in as_tuples(indices.array):
        full = (degree - sum(k), *k)
        share = fmpq(math.prod(map(math.factorial, full)), math.factorial(degree))
        values.append(form.get(full, field.zero) * field(share))
    return Samples(indices, field, values)


def _linear_form(orbit: Orbit, shear: Sequence[int], degree: int) -> Orbit:
    """Undoes the shear, and makes the first coefficient that is not zero 1."""
    field, (weight,) = orbit.field, orbit.weights.values()
    coefficients = [field.one - field.dot(list(map(field, shear)), orbit.point), *orbit.point]
    lead = next(c for c in coefficients if c)
    weights = {(0,) * len(coefficients): weight * field.power(lead, degree)}
    return replace(orbit, point=tuple(c / lead for c in coefficients), weights=weights)


def waring(form: Any, variables: Iterable[Any] | None = None) -> list[tuple[Any, Any]]:
    """Pairs (weight, linear form), as few as possible, with form = Σ weight·(linear form)^degree.

    The answer is exact, and the rank of a catalecticant proves that no shorter one exists. The
    first coefficient of each linear form that is not zero is 1. Where the kernel of the
    catalecticant does not determine a decomposition, `NotDeterminedError` gives the `lower_bound`.

    >>> import algprony as ap
    >>> ap.waring("2*x**3 + 6*x*y**2", "x y")
    [(1, x - y), (1, x + y)]
    """
    expression = reading.expression_of(form, "form")
    symbols = (
        reading.default_variables([expression])
        if variables is None
        else reading.read_variables(variables)
    )
    given = reading.terms_of(expression, symbols, "form")
    for c in given.values():
        if kind_of(c) != "exact":
            raise InputError(f"form: the coefficient {shown(c)} is not rational or algebraic")
    field, elements = exact_elements(list(given.values()), lambda _: "form", None)
    terms = {k: c for k, c in zip(given, elements) if c}
    degrees, dim = set(map(sum, terms)), len(symbols) - 1
    if not terms:
        return []
    if len(degrees) > 1 or degrees == {0}:
        raise InputError(f"form: {quoted(form)} is not homogeneous of a positive degree")
    (degree,), generator, bound = degrees, random.Random(0), 1
    if dim == 0:
        return [(field.to_sympy(terms[(degree,)]), symbols[0])]
    # A term without the first variable is a point at infinity until a shear moves it.
    for reach in (0, 5, 10**6):
        shear = [generator.randint(min(reach, 1), reach) for _ in numbered_symbols("z", dim)]
        try:
            solution = solve_exactly(_moments(field, _sheared(field, terms, shear), degree, dim))
        except NotDeterminedError as error:
            bound = max(bound, error.lower_bound)
            continue
        if solution.is_shortest and all(orbit.multiplicity == 1 for orbit in solution.orbits):
            orbits = [_linear_form(orbit, shear, degree) for orbit in solution.orbits]
            return [
                (c.weight, sympy.Add(*map(sympy.Mul, c.point, symbols)))
                for c in conjugates(field, orbits)
            ]
        bound = max(bound, solution.rank)
    raise NotDeterminedError(
        f"the catalecticant shows that the form needs at least {bound} terms, but its kernel does "
        "not determine them: the rank is higher, or there are infinitely many decompositions",
        lower_bound=bound,
    )
