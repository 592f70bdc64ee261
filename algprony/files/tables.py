"""Text as a table of cells: delimiters, decimal marks, comments, titles and the header."""

from __future__ import annotations

import csv
import re
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from algprony import limits
from algprony.arithmetic.scalars import Scalar, read_scalars
from algprony.arithmetic.text import NotANumber, parse_number
from algprony.errors import InputError, LimitError, quoted
from algprony.files.names import role_of

_COMMENT = re.compile(r'\s*(?:"?#(?!N/A|NUM|DIV|VALUE|REF)|%|//|```)')
_TRAILING_COMMENT = re.compile(r"\s#(?!N/A|NUM|DIV|VALUE|REF).*")
_SETTING = re.compile(r"\W*algprony moments:([^;\t]*)")
_WORD = re.compile(r'"[^"]*+"|(?:\[[^][]*+\]|\((?:[^()]++|\([^()]*+\))*+\)|\S)++')
_SPACED_OPERATOR = re.compile(r"(?<=\S) ([-+−*/^]) (?=\S)")
_NOT_A_NAME = re.compile(r"(?i)(nan|inf|infinity|na|n/a|null|none)$")
_JULIA_TITLE = re.compile(r"\d+(×\d+|-element) \w")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{groups}' \xa0\u202f’]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, groups in (".,", ",.")
}
_CONTENT = re.compile(r"[^\s,;|=:-]")
_VALUE_HEADER = re.compile(r"(?i)[\s\"]*(values?|f|y|moments?|signal)[\s\"]*")
_BRACKETED = re.compile(r"\([\d.,]+\)")
_SAMPLED_LINES = 40


@dataclass
class Table:
    """`rows` have equal lengths; an empty cell is "". `lines` are their line numbers."""

    header: list[str] | None
    rows: list[list[Any]]
    lines: list[int]
    unit: str = "line"
    settings: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def place(self, row: int, column: int | None = None) -> str:
        cell = "" if column is None or self.width == 1 else f", column {column + 1}"
        return f"{self.unit} {self.lines[row]}{cell}"

    def read(self, rows: Sequence[int], column: int, exact: bool = False) -> list[Scalar]:
        cells = [self.rows[i][column] for i in rows]
        return read_scalars(cells, lambda p: self.place(rows[p], column), exact)

    def numbers(
        self, columns: Sequence[int], exact: bool = False, height: int | None = None
    ) -> list[tuple[Scalar, ...]]:
        """Row by row."""
        rows = range(len(self.rows))[:height]
        return list(zip(*(self.read(rows, j, exact) for j in columns)))


def _splitter(delimiter: str) -> Callable[[str], list[str]]:
    def by_spaces(line: str) -> list[str]:
        line = _SPACED_OPERATOR.sub(r"\1", line)
        plain = not any(c in line for c in '[("')
        return line.split() if plain else [word.strip('"') for word in _WORD.findall(line)]

    def by_delimiter(line: str) -> list[str]:
        if '"' not in line and "'" not in line:
            return [cell.strip() for cell in line.split(delimiter)]
        if len(line) > csv.field_size_limit():
            cells = re.findall(rf'(?:^|[{delimiter}])\s*+("[^"]*+"|[^{delimiter}]*+)', line)
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return [cell.strip().strip("\"'").strip() for cell in cells]

    return by_spaces if delimiter == " " else by_delimiter


def _is_number(cell: str) -> bool:
    if len(cell) > 2000 or any(pattern.fullmatch(cell) for pattern in _GROUPED.values()):
        return True
    try:
        parse_number(cell if "rootof" in cell.lower() else cell.replace(",", "."))
    except NotANumber:
        return False
    except LimitError:  # it is reported when the cell is read, with its line
        return True
    return True


def _is_name(cell: str) -> bool:
    """Lone letters such as i and e are numbers too, so a row needs one real word to be a header."""
    starts_well = cell[:1].isalpha() or cell[:1] in "_=*<" or bool(_JULIA_TITLE.match(cell))
    return bool(cell) and starts_well and not _NOT_A_NAME.match(cell) and not _is_number(cell)


def _is_text_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled[:50] if not cell.isalpha() and _is_number(cell)]
    return any(map(_is_name, filled[:50])) and not numbers


def _delimiter(lines: list[str]) -> str:
    sample, scores = (
        [line for line in lines[-_SAMPLED_LINES:] if len(line) < 10**6] or lines[-1:],
        {},
    )
    for delimiter in "\t;|, ":
        rows = [row[:50] for row in map(_splitter(delimiter), sample)]
        data = [
            row
            for row in rows
            if any(c.isdigit() for cell in row for c in cell[:80]) and not _is_name(row[0] or "0")
        ] or rows
        cells = [cell for row in data for cell in row if cell]
        if delimiter == " " or 2 * sum(len(row) > 1 for row in data) > len(data):
            scores[delimiter] = round(sum(map(_is_number, cells)) / max(len(cells), 1), 1)
    return max(
        scores,
        key=lambda delimiter: (
            scores[delimiter] - 0.3 * (delimiter == " ") * ("," in scores and scores[","] >= 0.6)
        ),
    )


def _without_array_brackets(text: str) -> str:
    """As NumPy, MATLAB and Julia print a matrix. A ball has brackets too, and keeps them."""
    if (
        "[" not in text
        or "+/-" in text
        or "±" in text
        or not re.search(r"(?m)^[ \t]*(\w+ ?= ?)?(\w+\()?\[", text)
    ):
        return text
    text = re.sub(
        r"\A\s*(\w+ ?= ?)?(array|matrix)\((.*)\)\s*\Z", r"\3", text, flags=re.DOTALL | re.IGNORECASE
    )
    text = re.sub(r"(?<=[\d.]) ++(?=[-+][\d.e+-]++j)", "", text)
    if re.match(r"\s*\[\s*\[", text):  # long rows are wrapped, and only a bracket ends one
        text = re.sub(r"(\],?[ \t]*+\r?\n)|\r?\n", lambda match: match[1] or " ", text)
    return re.sub(
        r"(?m)^[ \t]*\w+ ?= ?(?=\[)|\[", "", re.sub(r"\][,;]?|;", "\n", text).replace("\n\n", "\n")
    )


def _set_decimal_mark(table: Table, delimiter: str, decimal: str | None) -> None:
    marked = [
        (i, j)
        for i, row in enumerate(table.rows)
        for j, cell in enumerate(row)
        if ("," in cell and "rootof" not in cell.lower())
        or (
            (decimal == "," or not cell.isascii() or " " in cell or "'" in cell)
            and _GROUPED[decimal or "."].fullmatch(cell)
        )
    ]
    with_comma = [(i, j) for i, j in marked if "," in table.rows[i][j]]
    if decimal is None and with_comma:
        cells = [table.rows[i][j] for i, j in with_comma]
        could_group = all(_GROUPED["."].fullmatch(cell) for cell in cells)
        points = [
            cell
            for row in table.rows
            for cell in row
            if "." in cell and not _GROUPED[","].fullmatch(cell)
        ]
        surely_grouped = could_group and (
            bool(points) or any(cell.count(",") > 1 for cell in cells)
        )
        if not surely_grouped and (points or (could_group and delimiter != ";")):
            raise InputError(
                f"{table.place(*with_comma[0])}: the comma in {quoted(cells[0])} may mark "
                "decimals or "
                "thousands; say which with --decimal comma or --decimal point"
            )
        _set_decimal_mark(table, delimiter, "." if surely_grouped else ",")
        return
    for i, j in marked:
        cell = table.rows[i][j]
        if _GROUPED[decimal or "."].fullmatch(cell):
            cell = re.sub(rf"[^-+−\d{decimal or '.'}]", "", cell)
        table.rows[i][j] = cell.replace(",", ".") if decimal == "," else cell


def _heading(rows: list[list[str]]) -> tuple[list[str] | None, int]:
    """The header, if there is one, and the number of rows above the data."""
    header, start, width = None, 0, len(list(filter(None, rows[-1])))
    for i, row in enumerate(rows[:_SAMPLED_LINES]):
        filled = list(filter(None, row))
        named = header is not None and len(header) >= width and any(map(role_of, header))
        is_title = filled and (
            _JULIA_TITLE.match(" ".join(filled)) or (_is_name(filled[0]) and len(filled) != width)
        )
        if (
            named
            and (
                len(filled) == width == 1
                or any(word[0].isdigit() for word in " ".join(row).split())
            )
            and not any(map(role_of, filled[:50]))
        ):
            break
        if _is_text_row(row):
            # Below a header, a row of text holds units.
            header, start = header if named and not any(map(role_of, filled[:50])) else row, i + 1
        elif is_title:
            header, start = None, i + 1
        elif len(filled) == width and all(map(_is_number, filled[:50])):
            break
    return header, start


def parse_table(text: str, decimal: str | None = None) -> Table:
    """`decimal` is "," or "."; by default it is found from the cells."""
    numbered: list[tuple[int, str]] = []
    settings, blank, delimiter = {}, [], None
    for number, line in enumerate(
        re.split(r"\r*+\n|[\r\x85\u2028]", _without_array_brackets(text)), 1
    ):
        if _COMMENT.match(line):
            if match := _SETTING.match(line):
                settings = dict(re.findall(r"(\w+) ([^\s,\"]+)", match[1]))
        elif not numbered and re.fullmatch(r'"?sep=[;,\t|]"?', line.strip(" ")):
            delimiter = line.strip(' "')[-1]
        elif _CONTENT.search(line):
            numbered.append((number, _TRAILING_COMMENT.sub("", line) if "#" in line else line))
        else:
            blank.append(number)
    if not numbered:
        raise InputError("it holds no data")
    limits.check("moments", len(numbered), "the number of lines")
    lines = [line for _, line in numbered]
    delimiter = delimiter or _delimiter(lines)
    # Under a single name, a comma separates nothing.
    if delimiter == "," and (decimal == "," or any(map(_VALUE_HEADER.fullmatch, lines[:5]))):
        delimiter = delimiter if any('"' in line for line in lines[-_SAMPLED_LINES:]) else " "
    rows = list(map(_splitter(delimiter), lines))
    header, start = _heading(rows)
    if (
        len(rows) > 1
        and rows[0] == ["", *map(str, range(len(rows[0]) - 1))] != [""]
        and all(row[0] == str(i) for i, row in enumerate(rows[1:]))
    ):
        rows, start = [row[1:] for row in rows], 1  # the labels that pandas writes
    kept = [
        (number, row) for (number, _), row in zip(numbered[start:], rows[start:]) if row != header
    ]
    if not kept:
        raise InputError(
            f"line {numbered[-1][0]}: {quoted(lines[-1])} is not a number, and no data follow"
        )
    table = Table(
        header, [row for _, row in kept], [number for number, _ in kept], settings=settings
    )
    _even_out(table)
    if table.width == 1 and start and not any(map(role_of, header or [])):
        table.notes.append(
            f"line {numbered[start - 1][0]}, {quoted(lines[start - 1])}, was taken for a heading"
        )
    if (
        table.width == 1
        and 0
        < len(inner := [n for n in blank if table.lines[0] < n < table.lines[-1]])
        < len(kept) - 1
    ):
        table.notes.append(
            f'the empty line {inner[0]} was skipped; write "" there if a moment is missing'
        )
    if "(" in text:
        _refuse_bracketed(table)
    _set_decimal_mark(table, delimiter, decimal)
    return table


def _refuse_bracketed(table: Table) -> None:
    for i, row in enumerate(table.rows):
        for j, cell in enumerate(row):
            if _BRACKETED.fullmatch(cell):
                raise InputError(
                    f"{table.place(i, j)}: spreadsheets write negative numbers as {quoted(cell)}; "
                    "write it with a sign, + or -"
                )


def _filled_width(cells: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell), default=0)


def _even_out(table: Table) -> None:
    """Drops columns that are wholly empty at either side, and refuses ragged rows."""
    rows, named = table.rows, _filled_width(table.header or [])
    full = rows[0] and rows[-1] and rows[0][-1] and rows[-1][-1]
    usual = min(statistics.multimode(map(len, rows[:_SAMPLED_LINES])))
    used = usual if full else max(map(_filled_width, rows))
    if table.header and named == used - 1 > 1 and _counts_rows(rows):
        table.header, named = ["", *table.header], used
    elif named > max(map(len, rows[:_SAMPLED_LINES])) or named == 1 < used:
        table.header, named = None, 0  # it was a title
    width = max(named or used, 1)
    for i, row in enumerate(rows):
        if len(row) != width:
            if any(row[width:]) or (len(row) < width and not named):
                hint = (
                    "; for decimal commas pass --decimal comma" if max(width, len(row)) == 2 else ""
                )
                raise InputError(
                    f"{table.unit} {table.lines[i]}: expected {width} cells, got {len(row)}: "
                    f"{quoted(row)}{hint}"
                )
            row[:] = (row + [""] * width)[:width]
    table.header = table.header and table.header[:width]
    everything = [*rows, table.header] if table.header else rows
    while len(rows) > 1 and len(rows[0]) > 1 and not any(row[0] for row in everything):
        for row in everything:
            del row[0]


def _counts_rows(rows: list[list[str]]) -> bool:
    """Whether the first column numbers the rows, as R writes them without a name."""
    return all(row[0] == str(i) for i, row in enumerate(rows, 1))
