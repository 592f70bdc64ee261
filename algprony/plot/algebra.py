"""Pictures of ideals and of the zeros of polynomials."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from algprony.arithmetic.balls import Array
from algprony.errors import InputError
from algprony.ideals import reading
from algprony.ideals.ideal import Ideal
from algprony.moments.point_sets import PointSet, PointsLike
from algprony.notation.numbers import latex
from algprony.plot.style import BLUE, COLOURS, DASHES, ORANGE, RED, Axes, axes, legend
from algprony.quotients.monomials import border, minimal
from algprony.values.containers import listed
from algprony.values.scalars import to_ball


def staircase(ideal: Ideal, ax: Axes | None = None, *, order: str = "grevlex") -> Axes:
    """The standard monomials, their border and its corners, for two or three variables."""
    dim, standard = len(ideal.variables), ideal.standard_monomials(order)
    if dim not in (2, 3):
        raise InputError(f"ideal: a staircase is drawn for 2 or 3 variables, not {dim}")
    edge = border(standard, dim)
    corners = minimal(edge)
    ax = axes(ax, *(f"exponent of ${latex(z)}$" for z in ideal.variables))
    groups = [
        ("standard", standard, BLUE, "o"),
        ("border", sorted(edge - set(corners)), ORANGE, "x"),
        ("corner", corners, RED, "s"),
    ]
    for name, monomials, colour, marker in groups:
        ax.scatter(
            *np.array(monomials).reshape(-1, dim).T,
            color=colour,
            marker=marker,
            s=70,
            label=name,
            zorder=3,
        )
    top = max(map(max, edge)) + 1
    ax.set(**{f"{axis}ticks": range(0, top, 1 + top // 12) for axis in "xyz"[:dim]})
    if dim == 2:
        for x, y in standard:
            ax.fill_between(
                [x - 0.5, x + 0.5], y - 0.5, y + 0.5, color=BLUE, alpha=0.15, linewidth=0
            )
        ax.set(xlim=(-0.5, top - 0.5), ylim=(-0.5, top - 0.5), aspect="equal")
    legend(ax)
    return ax


class Numerical:
    """Polynomials as arrays of exponents and of coefficients in double precision."""

    def __init__(
        self, polynomials: Iterable[Any], dims: Sequence[int], variables: Iterable[Any] | None
    ) -> None:
        given = [
            reading.expression_of(p, "polynomials") for p in listed(polynomials, "polynomials")
        ]
        self.variables = (
            reading.default_variables(given)
            if variables is None
            else reading.read_variables(variables)
        )
        if len(self.variables) not in dims:
            raise InputError(
                f"polynomials: expected {' or '.join(map(str, dims))} variables, got "
                f"{self.variables}; name them with variables="
            )
        terms = [reading.terms_of(p, self.variables, "polynomials") for p in given]
        self.arrays = [
            (np.array(list(p)), np.array([complex(to_ball(c, 60)) for c in p.values()]))
            for p in terms
            if p
        ]
        written = [latex(p) for p, own in zip(given, terms) if own]
        self.labels = [
            f"${x}$" if len(x) < 34 else f"$p_{{{j + 1}}}$" for j, x in enumerate(written)
        ]


def mark(ax: Axes, places: Array) -> None:
    ax.scatter(
        *places.T, color="black", s=45, zorder=5, label="points", clip_on=places.shape[1] == 3
    )


def zero_sets(
    polynomials: Iterable[Any],
    ax: Axes | None = None,
    *,
    points: PointsLike = (),
    window: tuple[float, float, float, float] | None = None,
    variables: Iterable[Any] | None = None,
) -> Axes:
    """The real curves of polynomials in two variables, and the `points` in which they meet.

    `window` is (left, right, bottom, top); by default it surrounds the points. A curve is drawn
    where its polynomial changes sign, so take square factors out first.
    """
    given = Numerical(polynomials, [2], variables)
    places = (
        np.array(PointSet(points, dim=2).balls(60)[0], dtype=object).astype(complex).reshape(-1, 2)
    )
    if places.imag.any() or any(abs(c.imag).max() > 1e-9 * abs(c).max() for _, c in given.arrays):
        raise InputError("real zero sets need real coefficients and points; see torus_zeros")
    if window is None:
        low, high = (
            (places.real.min(axis=0), places.real.max(axis=0))
            if len(places)
            else (np.full(2, -2), np.full(2, 2))
        )
        margin = 0.4 * (high - low).max() or 1
        window = (low[0] - margin, high[0] + margin, low[1] - margin, high[1] + margin)
    x, y = np.meshgrid(np.linspace(*window[:2], 402), np.linspace(*window[2:], 402))
    ax = axes(ax, *(f"${latex(z)}$" for z in given.variables))
    for j, (exponents, coefficients) in enumerate(given.arrays):
        values = sum(c * x ** k[0] * y ** k[1] for k, c in zip(exponents, coefficients.real))
        colour, dashes = COLOURS[j % 6], DASHES[j % 4]
        if np.min(values) < 0 < np.max(values):
            ax.contour(x, y, values, [0], colors=colour, linestyles=dashes)
        ax.plot([], [], color=colour, linestyle=dashes, label=given.labels[j])
    if len(places):
        mark(ax, places.real)
    ax.set(xlim=window[:2], ylim=window[2:])
    legend(ax)
    return ax
