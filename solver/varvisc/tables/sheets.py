"""The tables of numbers in an instrument's export, with their headings."""

import csv
import math
import re
from dataclasses import dataclass
from functools import lru_cache, partial
from io import BytesIO
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from varvisc.errors import InputError
from varvisc.tables.text import read_bytes, read_text

MAX_BYTES = 50_000_000
WORKBOOKS = (".xls", ".xlsx", ".xlsm")
MAX_HEADING_ROWS = 4
MOST_REMARKS = 10  # lines above a table, and below it, that may state its units
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '\u2019\u202f]\d{3})+([.,]\d+)?")
# Full-width characters, the minus sign and the no-break space.
_AS_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2212: 0x2D, 0xA0: 0x20}
# Malvern lists all steps in one table, and names each row's step in a column.
_NAMES_THE_STEP = re.compile(r"\b(action|sample|step|test) ?(name|description|label)\b", re.I)
# Haake numbers each row as segment|point, or gives the segment a column.
_SEGMENT_AND_POINT = re.compile(r"(\d+)\|\d+")
_NUMBERS_THE_SEGMENT = re.compile(r"seg(ment)?\.? ?(no\.?|nr\.?|number|index)?", re.I)

_MARK_OF_FAILURE = re.compile(
    r"(?i)[(\[]?\b(invalid|ungültig|error|err|overload|overflow|n/?a|nan|inf|null|none)\b[)\]!]?"
    r"|#[A-Z/0]+[!?]?|(?<!\S)[-–—*?]+(?!\S)"
)

Row = list[str]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    """Of each column, with its unit."""
    rows: list[Row]
    remarks: tuple[str, ...] = ()
    """The other lines of text around it."""

    @property
    def numeric_columns(self) -> list[int]:
        columns = enumerate(zip(*self.rows, strict=True))
        return [index for index, cells in columns if any(map(_NUMBER.fullmatch, cells))]

    def column(self, index: int) -> np.ndarray:
        """NaN for an empty cell or a remark."""
        cells, mark = [row[index] for row in self.rows], self._decimal_mark()
        return np.array([_value(c, mark) if _NUMBER.fullmatch(c) else np.nan for c in cells])

    def _decimal_mark(self) -> str:
        cells = [cell for row in self.rows for cell in row if _NUMBER.fullmatch(cell)]
        marked = [(cell, found[-1]) for cell in cells if (found := re.findall("[.,]", cell))]
        certain = {mark for cell, mark in marked if not _GROUPED[mark].fullmatch(cell)}
        if len(certain) == 1:
            return certain.pop()
        if comma := next((cell for cell, mark in marked if mark == ","), None):
            raise InputError(
                f"the comma in '{comma}' may mark decimals or thousands; "
                "write numbers with a decimal point and no grouping"
            )
        return "."


def _value(cell: str, decimal_mark: str) -> float:
    grouping = "," if decimal_mark == "." else "."
    whole, mark, rest = cell.partition(decimal_mark)
    if (
        grouping in rest
        or (mark and mark in rest)
        or (grouping in whole and not _GROUPED[grouping].fullmatch(whole))
    ):
        raise InputError(f"'{cell}' is not a plain number")
    return float(whole.replace(grouping, "") + "." * bool(mark) + rest)


def read_tables(path: Path) -> list[Table]:
    if is_workbook(path):
        return [table for name, rows in workbook(path).items() for table in _tables(rows, name)]
    return _tables(_delimited(path), "")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS


def workbook(path: Path) -> dict[str, list[Row]]:
    """The cells of each sheet, as text."""
    try:
        return _sheets(read_bytes(path, MAX_BYTES))
    except InputError:
        raise
    except Exception as error:  # each engine has exceptions of its own
        raise InputError(f"{path}: cannot be read as a workbook: {error}") from None


@lru_cache(maxsize=8)  # a run reads its waveforms many times
def _sheets(content: bytes) -> dict[str, list[Row]]:
    import pandas as pd

    options: dict[str, Any] = {"sheet_name": None, "header": None, "na_filter": False}
    sheets = pd.read_excel(BytesIO(content), dtype=object, **options)
    return {
        name: [[_tidy(_as_text(cell)) for cell in row] for row in sheet.to_numpy()]
        for name, sheet in sheets.items()
    }


def _as_text(cell: object) -> str:
    """A stored 1.234 must not pass for a thousand and more, as it might in a text file."""
    if isinstance(cell, float) and math.isfinite(cell):
        return f"{cell!r}0" if _GROUPED["."].fullmatch(repr(cell)) else repr(cell)
    return str(cell)


def _tidy(cell: str) -> str:
    cell = cell.translate(_AS_ASCII).strip()
    if _NUMBER.fullmatch(bare := cell.strip("'=\"")):  # as a spreadsheet keeps a number as text
        return bare
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def _delimited(path: Path) -> list[Row]:
    """Split at whichever mark gives the most rows of numbers."""
    lines = read_text(path, MAX_BYTES, code_page="cp1252").split("\n")
    lines = [line for line in lines if not line.startswith("sep=")]

    def split(some: list[str], mark: str) -> list[Row]:
        if mark == " ":  # a unit in brackets stays with its heading
            return [re.findall(r"\S+(?: ?[\[(][^\])]*[\])])?", s.lstrip("# ")) for s in some]
        try:
            rows = list(csv.reader(some, delimiter=mark, skipinitialspace=True))
        except csv.Error:
            return []
        return [list(map(_tidy, row)) for row in rows]

    sample = lines[:: len(lines) // 500 + 1]
    counts = {mark: sum(map(_is_data, split(sample, mark))) for mark in "\t;|, "}
    # Decimal commas also split a row into numbers, so a rarer mark wins a near tie.
    return split(lines, next(m for m, n in counts.items() if n >= 0.8 * max(counts.values())))


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers >= 2 and not filled[0].endswith(":") and not filled[0].startswith("#")


def _continues(row: Row, data: list[Row]) -> bool:
    """A row with a value missing or spoilt still belongs to its table."""
    pairs = zip(row, data[-1] if data else [], strict=False)
    return any(_NUMBER.fullmatch(new) and _NUMBER.fullmatch(old) for new, old in pairs) and (
        not row[0].endswith(":")
    )


def _is_spoilt(row: Row) -> bool:
    """It has nothing but numbers, and an instrument's marks for a point that failed."""
    text = " ".join(row)
    rest = _MARK_OF_FAILURE.sub(" ", text)
    return all(map(_NUMBER.fullmatch, rest.split())) and (rest != text or len(row) > 1)


def _differs_in_one_cell(row: Row, following: Row) -> bool:
    """Such a first row is no heading, and must not hide the headings and units above it."""
    kinds = ([bool(_NUMBER.fullmatch(cell)) for cell in one] for one in (row, following))
    differences = sum(a != b for a, b in zip(*kinds, strict=False))
    return len(row) == len(following) and differences <= 1 and _continues(row, [following])


def _tables(rows: list[Row], title: str) -> list[Table]:
    found: list[tuple[list[Row], list[Row]]] = [([], [])]
    rows = [*filter(any, rows)]
    is_data = [*map(_is_data, rows), False]
    for index in reversed(range(len(rows))):  # spoilt rows may also begin a table
        is_data[index] |= is_data[index + 1] and (
            _is_spoilt(rows[index]) or _differs_in_one_cell(rows[index], rows[index + 1])
        )
    for row, holds_data in zip(rows, is_data, strict=False):
        if holds_data or _continues(row, found[-1][1]) or (found[-1][1] and _is_spoilt(row)):
            found[-1][1].append(row)
            continue
        if found[-1][1]:
            found.append(([], []))
        found[-1][0].append(row)
    tables: list[Table] = []
    footnotes = [] if found[-1][1] else found[-1][0][:MOST_REMARKS]
    for above, data in found:
        if len(data) < 2:
            continue
        width = max(map(len, data))
        data = [row + [""] * (width - len(row)) for row in data]
        aligned = [regrouped(_without_label(row, data[0]), width) for row in above]
        headings, name = _headings(aligned, width)
        if tables and not any(headings) and len(tables[-1].headings) == width:
            headings = tables[-1].headings  # a remark has interrupted it
        lines = [" ".join(filter(None, row)) for row in [*above[-MOST_REMARKS:], *footnotes]]
        remarks = tuple(s for s in lines if not {*s.split()} <= {*" ".join(headings).split()})
        for step, part in groupby(data, key=partial(_step_of, headings)):
            tables.append(Table(step or title or name, headings, list(part), remarks))
    return tables


def _without_label(row: Row, data: Row) -> Row:
    """RheoCompass puts a label before its headings, and an empty column under that. Where that
    column has been deleted, each heading stands one place too far right."""
    is_longer = len(row) == len(data) + 1 and row[-1] and _NUMBER.fullmatch(data[0])
    return row[1:] if is_longer and row[0][-1:] in ("", ":") else row


def _step_of(headings: list[str], row: Row) -> str:
    """Where one table lists several steps of a test: the one that a row belongs to."""
    names = []
    for heading, cell in zip(headings, row, strict=True):
        if found := _SEGMENT_AND_POINT.fullmatch(cell):
            names.append(f"segment {found[1]}")
        elif _NUMBERS_THE_SEGMENT.fullmatch(heading):
            names.append(f"segment {cell}")
        elif _NAMES_THE_STEP.search(heading):
            names.append(cell)
    return ", ".join(names)


def regrouped(row: Row, width: int) -> Row:
    """Headings that were split at their own spaces, as one for each column. Each ends at its unit,
    or at a quantity's name. If that does not tell them apart, they name nothing."""
    if sum(map(bool, row)) <= width:
        return row
    for ends in (r"[\])]$", r"(?i)[\])]$|^(?!shear$|apparent$|dynamic$|normal$)"):
        joined = [""]
        for word in filter(None, row):
            joined[-1] = f"{joined[-1]} {word}".strip()
            joined += [""] * bool(re.search(ends, word))
        if len(joined := [*filter(None, joined)]) == width:
            return joined
    return (
        [" ".join(row)]
        if all(row) and not any(" " in re.sub(r" ?[\[(].*", "", cell) for cell in row)
        else row
    )


def _headings(above: list[Row], width: int) -> tuple[list[str], str]:
    """Each column's heading, joined from the rows of names and units, and the table's title."""
    rows: list[Row] = []
    for row in above[::-1][:MAX_HEADING_ROWS]:
        if (rows and not any(row[1:])) or any(map(_NUMBER.fullmatch, row[1:])):
            break
        if any(row[1:]):
            rows.insert(0, row + [""] * width)
            words = sum(len(cell) > 5 and cell[0] not in "[(" for cell in row)
            if words > 1 and sum(map(bool, row)) > width / 2:
                break  # these are the names, and the rows above are about something else
    earlier = (" ".join(filter(None, row)) for row in above[: len(above) - len(rows)][::-1])
    title = next((text for text in earlier if not re.search(r":[ \d]+$", text)), "")
    return [" ".join(filter(None, (row[i] for row in rows))) for i in range(width)], title[:60]
