"""A short document of sentences, formulas, matrices and tables, in three renderings."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from algprony.notation.numbers import clipped, escape_latex, latex, text
from algprony.notation.polynomials import Ordered

MOST_SHOWN = 10


def aligned(rows: Sequence[Sequence[str]], right: bool = False) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    pad = str.rjust if right else str.ljust
    return ["  " + "  ".join(map(pad, row, widths)).rstrip() for row in rows]


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def summary_text(
    headline: str, header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str]
) -> str:
    return "\n".join([headline, *(aligned([header, *rows]) if rows else []), *notes])


def summary_html(
    headline: str, header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str]
) -> str:
    remarks = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return (
        f"<p><b>{html.escape(headline)}</b></p>{html_table(header, rows) if rows else ''}{remarks}"
    )


@dataclass(frozen=True)
class Formulas:
    """Expressions, one to a line."""

    expressions: Sequence[Any]

    def _rest(self) -> list[str]:
        hidden = len(self.expressions) - MOST_SHOWN
        return [f"and {hidden} more"] if hidden > 0 else []

    def text(self) -> list[str]:
        lines = [
            clipped(str(x) if isinstance(x, Ordered) else text(x), 200)
            for x in self.expressions[:MOST_SHOWN]
        ]
        return ["  " + line for line in lines + self._rest()]

    def latex(self) -> str:
        lines = [_shortened(x) for x in self.expressions[:MOST_SHOWN]]
        lines += [rf"\text{{{line}}}" for line in self._rest()]
        return r"\begin{array}{l}" + r" \\ {}".join(lines) + r"\end{array}"


def _shortened(x: Any) -> str:
    if isinstance(x, Ordered):
        return x.latex()
    x = x.as_expr() if isinstance(x, sympy.Poly) else x
    if isinstance(x, sympy.Add) and len(x.args) > 7:
        terms = x.args if x.has(sympy.CRootOf) else x.as_ordered_terms()
        return latex(sympy.Add(*terms[:6])) + r" + \cdots"
    return latex(x)


@dataclass(frozen=True)
class Grid:
    """The upper left corner of a matrix of the given shape."""

    name: str
    corner: Sequence[Sequence[Any]]
    shape: tuple[int, int]

    def _cells(self, write: Any, across: str, down: str) -> list[list[str]]:
        rows = [[write(x) for x in row[:MOST_SHOWN]] for row in self.corner[:MOST_SHOWN]]
        if rows and len(rows[0]) < self.shape[1]:
            rows = [[*row, across] for row in rows]
        return [*rows, [down] * len(rows[0])] if 0 < len(rows) < self.shape[0] else rows

    def text(self) -> list[str]:
        cells = self._cells(lambda x: clipped(text(x), 28), "...", ":")
        return [f"  {self.name} =", *("  " + line for line in aligned(cells, right=True))]

    def latex(self) -> str:
        cells = self._cells(latex, r"\cdots", r"\vdots")
        body = r" \\ {}".join(" & ".join(row) for row in cells)
        columns = "r" * max(map(len, cells), default=1)
        name = latex(sympy.Symbol(self.name))
        return rf"{name} = \left(\begin{{array}}{{{columns}}}{body}\end{{array}}\right)"


@dataclass(frozen=True)
class Stage:
    title: str
    parts: Sequence[str | Formulas | Grid]


class Explanation(str):
    """A worked solution. It is its own terminal text, and renders itself in Jupyter."""

    _stages: Sequence[Stage]

    def __new__(cls, stages: Sequence[Stage]) -> Explanation:
        lines = []
        for number, stage in enumerate(stages, 1):
            lines.append(f"{number}. {stage.title}")
            for part in stage.parts:
                lines += textwrap.wrap(part, 96) if isinstance(part, str) else part.text()
            lines.append("")
        explanation = super().__new__(cls, "\n".join(lines[:-1]))
        explanation._stages = stages
        return explanation

    def __reduce__(self) -> tuple[Any, ...]:
        return Explanation, (self._stages,)

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        def plain(sentence: str) -> str:
            return "".join(f"&#{ord(c)};" if c in "\\`*_[]$<>&|" else c for c in sentence)

        blocks = []
        for number, stage in enumerate(self._stages, 1):
            blocks.append(f"**{number}. {stage.title}**")
            blocks += [plain(p) if isinstance(p, str) else f"$${p.latex()}$$" for p in stage.parts]
        return "\n\n".join(blocks)

    def latex(self, standalone: bool = True) -> str:
        """LaTeX that needs only amsmath; with `standalone`, a whole document."""
        blocks = []
        for number, stage in enumerate(self._stages, 1):
            blocks.append(rf"\subsection*{{{number}. {stage.title}}}")
            blocks += [
                escape_latex(p) if isinstance(p, str) else rf"\[{p.latex()}\]" for p in stage.parts
            ]
        body = "\n".join(blocks) + "\n"
        preamble = (
            "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath}\n"
        )
        return f"{preamble}\\begin{{document}}\n{body}\\end{{document}}\n" if standalone else body
