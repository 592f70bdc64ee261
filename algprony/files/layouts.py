"""Which columns of a table are indices, times and values."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from flint import fmpq

from algprony.errors import InputError, PronyError, quoted
from algprony.files.names import ROLES, plain_name, role_of
from algprony.files.tables import Table
from algprony.moments.matrix_reading import matching_structure, rough_values
from algprony.values.rounding import Measured
from algprony.values.scalars import read_scalar

LAYOUTS = ("values", "complex", "indexed", "indexed-complex", "time", "grid", "hankel", "toeplitz")


@dataclass
class Layout:
    """For the kinds that go by columns, the numbers of these; one value column, or re and im."""

    kind: str
    keys: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def whole(cell: Any) -> int | None:
    """The integer that a cell holds, also when it is written as 2.0."""
    if (
        isinstance(cell, str)
        and len(cell) < 19
        and cell.isascii()
        and cell.removeprefix("-").isdigit()
    ):
        return int(cell)
    try:
        x = read_scalar(cell, "")
    except PronyError:
        return None
    if isinstance(x, float | complex):
        return int(x.real) if x.real.is_integer() and not x.imag else None
    x = x.real if isinstance(x, Measured) and not x.imag else x
    return int(x.p) if isinstance(x, fmpq) and x.q == 1 else None


def _by_header(table: Table, header: list[str], column: str | None) -> Layout | None:
    columns = {
        role: [j for j, name in enumerate(header) if role_of(name) == role] for role in [*ROLES, ""]
    }
    names = [plain_name(name) for name in header]
    if repeated := [name for j, name in enumerate(names) if name and name in names[:j]]:
        raise InputError(f"the header names the column {quoted(repeated[0])} twice")
    others = [j for j in columns[""] if header[j].strip()]
    values = columns["real"][:1] + columns["imaginary"][:1] if columns["real"] else columns["value"]
    if column is not None:
        values = [
            j for j, name in enumerate(header) if name.strip().lower() == column.strip().lower()
        ]
        if not values:
            raise InputError(
                f"there is no column {quoted(column)}; the header has {quoted(header, 200)}"
            )
    elif columns["imaginary"] and not columns["real"]:
        raise InputError("the header has a column of imaginary parts, but none named re")
    keys = sorted(
        set(columns["index"]) - set(values),
        key=lambda j: (re.sub(r"\d", "", names[j]), len(names[j]), names[j]),
    )
    times = [j for j in columns["time"] if j not in values]
    if names[-2:] == ["i", "q"]:  # in-phase and quadrature
        keys, values = [j for j in keys if j != len(names) - 2], [len(names) - 2, len(names) - 1]
        columns["real"] = values[:1]
    # A column x is the time only where no other is, and the values are elsewhere.
    if not values and not others and "x" in names and (keys or len(times) > 1 or names[-1] == "x"):
        values, times = [names.index("x")], [j for j in times if names[j] != "x"]
    if not values or (len(values) > 1 and not columns["real"]):
        candidates = values or others
        if not (keys or times or values) and len(header) > 1:
            return None
        if len(candidates) != 1:
            shown = quoted([header[j] for j in candidates] or header, 200)
            raise InputError(
                f"it is unclear which of the columns {shown} holds the values; name it with "
                "--column"
            )
        values = candidates
    at_end = values == list(range(len(header) - len(values), len(header)))
    if not keys and not times and len(header) > len(values) and at_end and column is None:
        # An unnamed or unknown first column can only be the index or the time.
        return _by_content(table, "indexed-complex" if len(values) == 2 else "")
    kind, keys = (
        ("time", times[:1])
        if times and len(keys) < 2 and not (keys and names[times[0]] == "x")
        else ("indexed" if keys else "values", keys)
    )
    unused = [header[j] for j in range(len(header)) if j not in keys + values and header[j].strip()]
    return Layout(
        kind,
        keys,
        values,
        [f"these columns were not used: {', '.join(unused)}"] if unused and column is None else [],
    )


def _look_like_indices(table: Table, count: int) -> bool:
    """Whether the first columns hold, but for a few slips, distinct integers that lie close."""
    if count < 1 or count > 60:
        return False
    head = [tuple(map(whole, row[:count])) for row in table.rows[:50]]
    if sum(None in key for key in head) > 0.25 * len(head):
        return False
    keys: set[Any] = {
        key for row in table.rows if None not in (key := tuple(map(whole, row[:count])))
    }
    if len(keys) < max(0.65 * len(table.rows), 2):
        return False
    neighbours = sum(
        any(
            (*key[:i], key[i] + step, *key[i + 1 :]) in keys
            for i in range(count)
            for step in (-1, 1)
        )
        for key in keys
    )
    return neighbours >= 0.6 * len(keys)


def _looks_like_time(table: Table) -> bool:
    if len(table.rows) < 4 or any(row[0] == "" for row in table.rows):
        return False
    times = np.sort(rough_values(table.numbers([0], height=2000))[0].ravel())
    steps = np.diff(times.real)
    return bool(
        not times.imag.any()
        and np.median(steps) > 0
        and np.mean(abs(steps / np.median(steps) - 1) < 0.15) >= 0.5
    )


def _as_matrix(table: Table) -> Layout | None:
    size = len(table.rows)
    if (
        size != table.width
        or size < 2
        or any(isinstance(cell, str) and not cell for row in table.rows for cell in row)
    ):
        return None
    corner = rough_values(table.numbers([0, 1], height=2))[0]
    if (
        min(abs(corner[0, 1] - corner[1, 0]), abs(corner[0, 0] - corner[1, 1]))
        > 0.05 * abs(corner).max() + 1e-9
        and size > 60
    ):
        return None
    structure = matching_structure(rough_values(table.numbers(range(size)))[0])
    if structure is not None and structure.kind == "hankel" and structure.order == 1 and size > 2:
        raise InputError(
            f"this symmetric table may be a grid of moments, or H_1 in {size - 1} variables; "
            "say which with --layout grid or --layout hankel"
        )
    return None if structure is None else Layout(structure.kind)


def _by_columns(kind: str, width: int) -> Layout:
    count = 2 if kind in ("complex", "indexed-complex") or (kind, width) == ("time", 3) else 1
    keys = {"complex": 0, "time": 1}.get(kind, max(width - count, 1))
    if keys + count != width:
        raise InputError(f"the layout {kind} does not fit a table of {width} columns")
    return Layout(
        {"complex": "values", "time": "time"}.get(kind, "indexed"),
        list(range(keys)),
        list(range(keys, width)),
    )


def _by_content(table: Table, hint: str | None = None) -> Layout:
    """Without a hint the table may also be a grid or a matrix."""
    width, height = table.width, len(table.rows)
    if width == 1 or (height == 1 and hint is None):
        return Layout("values", [], list(range(width)) if height > 1 else [])
    matrix_first = hint is None and height > 2 and not _look_like_indices(table, width - 1)
    if matrix_first and (matrix := _as_matrix(table)) is not None:
        return matrix
    if hint != "" and _look_like_indices(table, width - 2):
        distinct = [
            len({tuple(row[:count]) for row in table.rows}) for count in (width - 2, width - 1)
        ]
        if hint or distinct[0] == distinct[1] or not _look_like_indices(table, width - 1):
            layout = _by_columns("indexed-complex", width)
            layout.notes += (
                [] if hint else ["the last two columns were read as real and imaginary parts"]
            )
            return layout
    if hint != "indexed-complex" and _look_like_indices(table, width - 1):
        return _by_columns("indexed", width)
    if width <= 3 and (width == 2 or height > 3 * width) and _looks_like_time(table):
        layout = _by_columns("time", width)
        layout.notes += ["the columns were read as time, real part and imaginary part"] * (
            width == 3
        )
        return layout
    if hint is not None:
        return _by_columns(hint or "indexed", width)
    if height == 2 and (matrix := _as_matrix(table)) is not None:
        return matrix
    if width == 2:
        raise InputError(
            f"{table.place(0)}: the first of the two columns holds neither a run of indices nor "
            "even times; say what it is with --layout indexed, complex (re, im), time or grid, "
            "or pass --decimal comma if this is one column of decimals"
        )
    integers = sum(whole(cell) is not None for row in table.rows[:200] for cell in row[:-1])
    if height > 2 * width and integers == (width - 1) * min(height, 200):
        raise InputError(
            "this table may hold scattered indices or a grid of moments; say which with --layout "
            "indexed or --layout grid"
        )
    return Layout(
        "grid", notes=[f"the table was read as a {height} x {width} grid, with k1 down the rows"]
    )


def find_layout(table: Table, kind: str | None, column: str | None) -> Layout:
    if kind in ("grid", "hankel", "toeplitz"):
        return Layout(kind)
    if kind == "values":
        if min(table.width, len(table.rows)) > 1:
            raise InputError(
                f"the layout values needs one row or one column, not {table.width} columns"
            )
        return _by_content(table)
    if kind is not None:
        return _by_columns(kind, table.width)
    if column is not None and table.header is None:
        raise InputError(f"there is no header in which to find the column {quoted(column)}")
    named = None if table.header is None else _by_header(table, table.header, column)
    return named or _by_content(table)
