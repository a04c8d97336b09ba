"""Time series, as spreadsheets, instruments, SimVascular and OpenFOAM save them."""

import csv
import re
from pathlib import Path

import numpy as np

from varvisc.errors import InputError, suggest
from varvisc.tables.text import read_text

MAX_BYTES = 20_000_000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_STARTS_LIKE_A_NUMBER = re.compile(r"['=\"]*[+-]?[.,]?\d")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A row that begins with a spreadsheet's error, such as #DIV/0!, is faulty data and no comment.
_COMMENT = re.compile(r"\s*(sep=|#(?![A-Z#][^\s,;]*[,;\t]\s*[-+.\d]))")
_BRACKETED_ROW = re.compile(r"\(([^()]*)\)\s*")
_TIME_HEADING = re.compile(r"(t|time)\b", re.IGNORECASE)

Row = tuple[int, list[str]]


def read_waveform(path: Path, columns: list[str] | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Times and values. Titles above the data are skipped; a faulty data row is an error."""
    rows = _without_count(path, _rows(path))
    first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), len(rows))
    if len(rows) - first < 2:
        raise InputError(f"{path}: expected at least two rows of numbers, time and value")
    data = rows[first:]
    # Columns of notes are no candidates.
    used = sorted(
        {
            i
            for _, cells in data
            for i, cell in enumerate(cells)
            if _STARTS_LIKE_A_NUMBER.match(cell)
        }
    )
    headings = rows[first - 1][1] if first else []
    picked = _pick_columns(path, used, headings, columns)
    table = [(line, [(cells + [""] * (i + 1))[i] for i in picked]) for line, cells in data]
    times, values = _numbers(path, table).T
    if (backwards := np.flatnonzero(np.diff(times) <= 0)).size:
        line = data[backwards[0] + 1][0]
        raise InputError(f"{path}, line {line}: time must increase from row to row")
    return times, values


def _rows(path: Path) -> list[Row]:
    text = read_text(path, MAX_BYTES).replace("\N{MINUS SIGN}", "-")
    if re.match(r"\s*\(\(\S+\s+transient\b", text):
        return _profile_rows(path, text)
    if (bracketed := _bracketed_rows(path, text)) is not None:
        return bracketed
    lines = [
        (number, line)
        for number, line in enumerate(text.replace("\N{NO-BREAK SPACE}", " ").split("\n"), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]
    sample = lines[len(lines) // 2][1].strip() if lines else ""
    delimiter = next((mark for mark in ";\t|," if mark in sample), " ")
    rows = []
    for number, line in lines:
        if delimiter not in line or delimiter == " ":
            line = (delimiter if delimiter in " \t" else " ").join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        rows.append((number, [cell.strip() for cell in cells]))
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
    path: Path, used: list[int], headings: list[str], columns: list[str] | None
) -> list[int]:
    if columns:
        numbered = {str(index + 1): index for index in used}
        for name in columns:
            if headings.count(name) != 1 and name not in numbered:
                raise InputError(f"{path}: no single column '{name}'; {suggest(name, headings)}")
        return [headings.index(n) if headings.count(n) == 1 else numbered[n] for n in columns]
    if len(used) != 2:
        raise InputError(
            f"{path}: found {len(used)} columns of numbers, not time and value. Name the two with "
            "'columns: [time, value]'; if commas are decimal marks, separate columns by ';'"
        )
    is_time = [i < len(headings) and bool(_TIME_HEADING.match(headings[i])) for i in used]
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
