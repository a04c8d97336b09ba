"""Time series, as spreadsheets, instruments, SimVascular and OpenFOAM save them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varvisc.errors import InputError, suggest
from varvisc.tables.sheets import MOST_REMARKS, is_workbook, regrouped, workbook
from varvisc.tables.text import read_text

MAX_BYTES = 20_000_000
MOST_HEADING_ROWS = 2
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_STARTS_LIKE_A_NUMBER = re.compile(r"['=\"]*[+-]?[.,]?\d")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A row that begins with a spreadsheet's error, such as #DIV/0!, is faulty data and no comment.
_COMMENT = re.compile(r"\s*#(?![A-Z#][^\s,;]*[,;\t]\s*[-+.\d])")
_COMMENT_MARK = "#"  # in a cell of its own, before those of a comment
_BRACKETED_ROW = re.compile(r"\(([^()]*)\)\s*")
_TIME_HEADING = re.compile(r"(t|time|zeit|temps|tiempo)(\b|_)", re.IGNORECASE)

Row = tuple[int, list[str]]


class Recording(NamedTuple):
    times: np.ndarray
    values: np.ndarray
    headings: tuple[str, str]
    """Of those two columns, with any row of units."""
    remarks: list[str]
    """The other lines above the data, and the comments after its start."""


def read_waveform(
    path: Path, columns: list[str] | None = None, sheet: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Times and values, as the file has them."""
    return read_recording(path, columns, sheet)[:2]


def read_recording(path: Path, columns: list[str] | None, sheet: str | None) -> Recording:
    """Titles above the data are skipped; a faulty data row is an error."""
    if sheet and not is_workbook(path):
        raise InputError(f"{path}: is no workbook, and so has no sheet '{sheet}'")
    every = _sheet_rows(path, sheet) if is_workbook(path) else _rows(path)
    rows = _without_count(path, [row for row in every if not _is_comment(row[1])])
    first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    if len(data := rows[first:]) < 2:
        raise InputError(f"{path}: expected at least two rows of numbers, time and value")
    # Columns of notes are no candidates.
    used = sorted(
        {
            i
            for _, cells in data
            for i, cell in enumerate(cells)
            if _STARTS_LIKE_A_NUMBER.match(cell)
        }
    )
    above = [cells for line, cells in every if line < data[0][0]]
    heading_rows, remarks = _headings(above, used, max(len(cells) for _, cells in data))
    picked = _pick_columns(path, used, heading_rows, columns)
    table = [(line, [_cell(cells, i) for i in picked]) for line, cells in data]
    while len(table) > 2 and not any(table[-1][1]):  # a longer recording lies beside this one
        table.pop()
    times, values = _numbers(path, table).T
    if (backwards := np.flatnonzero(np.diff(times) <= 0)).size:
        line = data[backwards[0] + 1][0]
        raise InputError(f"{path}, line {line}: time must increase from row to row")
    time, value = (_joined(heading_rows, i) for i in picked)
    later = [
        " ".join(cells[1:]) for line, cells in every if line > data[0][0] and _is_comment(cells)
    ]
    return Recording(times, values, (time, value), remarks[-MOST_REMARKS:] + later[-MOST_REMARKS:])


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _joined(heading_rows: list[list[str]], index: int) -> str:
    return " ".join(filter(None, (_cell(row, index) for row in heading_rows)))


def _is_comment(cells: list[str]) -> bool:
    return cells[:1] == [_COMMENT_MARK]


def _headings(
    above: list[list[str]], used: list[int], width: int
) -> tuple[list[list[str]], list[str]]:
    """The rows of names and of units, with a cell for each column; and the other lines, as text."""
    rows: list[list[str]] = []
    above = [cells for cells in above if any(re.search(r"[^\W\d]", cell) for cell in cells)]
    while above and len(rows) < MOST_HEADING_ROWS:
        cells = above[-1][_is_comment(above[-1]) :]
        cells = regrouped(cells, width)
        if sum(map(bool, cells)) > width or not any(_cell(cells, i) for i in used[1:]):
            break
        rows.insert(0, cells)
        above.pop()
        if any(_TIME_HEADING.match(cell) for cell in cells):
            break  # these are the names
    return rows, [" ".join(cells[_is_comment(cells) :]) for cells in above]


def _sheet_rows(path: Path, sheet: str | None) -> list[Row]:
    sheets = {
        name: [(number, cells) for number, cells in enumerate(rows, 1) if any(cells)]
        for name, rows in workbook(path).items()
    }
    if sheet:
        if sheet not in sheets:
            raise InputError(f"{path}: has no sheet '{sheet}'; {suggest(sheet, sheets)}")
        return sheets[sheet]
    tables = [name for name, rows in sheets.items() if sum(_is_data(c) for _, c in rows) > 1]
    if len(tables) > 1:
        raise InputError(f"{path}: the sheets {', '.join(tables)} all have numbers; give 'sheet'")
    return sheets[tables[0]] if tables else []


def _rows(path: Path) -> list[Row]:
    text = read_text(path, MAX_BYTES, code_page="cp1252").replace("\N{MINUS SIGN}", "-")
    if re.match(r"\s*\(\(\S+\s+transient\b", text):
        return _profile_rows(path, text)
    if (bracketed := _bracketed_rows(path, text)) is not None:
        return bracketed
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\N{NO-BREAK SPACE}", " ").split("\n"), 1)
        if line.strip(' \t,;|"') and not line.lstrip().startswith("sep=")
    ]
    data = [line for _, line in lines if not _COMMENT.match(line)]
    sample = data[len(data) // 2].strip(" ") if data else ""
    delimiter = next((mark for mark in ";\t|," if mark in sample), " ")
    rows = []
    for number, line in lines:
        mark = [_COMMENT_MARK] if _COMMENT.match(line) else []
        line = line.lstrip("# \t") if mark else line
        if delimiter not in line or delimiter == " ":
            line = (delimiter if delimiter in " \t" else " ").join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        rows.append((number, mark + [cell.strip() for cell in cells]))
    return rows


def _profile_rows(path: Path, text: str) -> list[Row]:
    """Fluent's `((name transient count periodic) (time ...) (field ...))`, with its headings."""
    head, *fields = (part.split() for part in re.findall(r"\(([^()]*)\)", text))
    if not head[2:] or any(str(len(field) - 1) != head[2] for field in fields):
        raise InputError(
            f"{path}: expected one profile, whose fields all have as many values as it says"
        )
    return [(number, list(row)) for number, row in enumerate(zip(*fields, strict=True))]


def _bracketed_rows(path: Path, text: str) -> list[Row] | None:
    """OpenFOAM's `((time value) ...)`, or None for any other text."""
    text = re.sub(r"/\*.*?\*/|//[^\n]*", lambda c: "\n" * c[0].count("\n"), text, flags=re.DOTALL)
    if not (start := re.search(r"(?:^|[\s\d])\(\s*(?=\(\s*[-+.\d])", text)):
        return None
    rows, position = [], start.end()
    line = text.count("\n", 0, position) + 1
    while row := _BRACKETED_ROW.match(text, position):
        rows.append((line, row[1].split()))
        line, position = line + row[0].count("\n"), row.end()
    if not text.startswith(")", position):
        raise InputError(f"{path}, line {line}: expected '(time value)', or the closing bracket")
    return rows


def _without_count(path: Path, rows: list[Row]) -> list[Row]:
    """SimVascular's first line counts the rows and the Fourier modes."""
    head = [cell for cell in rows[0][1] if cell] if len(rows) > 2 else []
    if not (0 < len(head) <= 2 and all(map(str.isdecimal, head))):
        return rows
    following = rows[1][1][0].replace(",", ".")
    if not _NUMBER.fullmatch(following):
        return rows
    count, is_flow_file = int(head[0]), path.suffix.lower() == ".flow"
    could_be_a_time = len(head) == 2 and count < float(following)
    if count == len(rows) - 1 and (is_flow_file or not could_be_a_time):
        return rows[1:]
    if is_flow_file and not could_be_a_time:
        raise InputError(f"{path}: its first line counts {count} rows, but {len(rows) - 1} follow")
    return rows


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(cells) > 1 and (
        any(map(_NUMBER.fullmatch, filled)) or all(map(_STARTS_LIKE_A_NUMBER.match, filled))
    )


def _pick_columns(
    path: Path, used: list[int], heading_rows: list[list[str]], columns: list[str] | None
) -> list[int]:
    def named(name: str) -> int:
        spellings = {
            i: {_joined(heading_rows, i), *(_cell(r, i) for r in heading_rows)} for i in used
        }
        found = [index for index in used if name in spellings[index]]
        if len(found) != 1 and not (found := [i for i in used if name == str(i + 1)]):
            choices = [_joined(heading_rows, i) or str(i + 1) for i in used]
            raise InputError(f"{path}: no single column '{name}'; {suggest(name, choices)}")
        return found[0]

    if columns:
        return [*map(named, columns)]
    if len(used) != 2:
        raise InputError(
            f"{path}: found {len(used)} columns of numbers, not time and value. Name the two with "
            "'columns: [time, value]'; if commas are decimal marks, separate columns by ';'"
        )
    is_time = [bool(_TIME_HEADING.match(_joined(heading_rows, i))) for i in used]
    return used[::-1] if is_time == [False, True] else used


def _numbers(path: Path, table: list[Row]) -> np.ndarray:
    cells = [(line, cell) for line, row in table for cell in row]
    for line, cell in cells:
        if not _NUMBER.fullmatch(cell) or not np.isfinite(float(cell.replace(",", "."))):
            cause = f"'{cell}' is not a plain number" if cell else "a value is missing"
            raise InputError(f"{path}, line {line}: {cause}")
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas and (
        any("." in cell for _, cell in cells) or all(_THOUSANDS.fullmatch(c) for _, c in commas)
    ):
        line, cell = commas[0]
        raise InputError(
            f"{path}, line {line}: the comma in '{cell}' may mark decimals or thousands; "
            "write numbers with a decimal point and no grouping"
        )
    return np.array([float(cell.replace(",", ".")) for _, cell in cells]).reshape(-1, 2)
