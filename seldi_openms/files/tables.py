"""Tables that people type or save from a spreadsheet, and tables that they will open in one."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..model.errors import SeldiError, listed, log
from . import digits, limits
from .cells import is_comment, key, number, protected, tidy, unprotected
from .contents import as_text, read_bytes
from .workbook import read_workbook

#: A line number and its cells.
Row: TypeAlias = tuple[int, list[str]]

_MOST_TITLE_ROWS = 200
_CELLS_AT_ONCE = 500_000
_TO_QUOTE = re.compile(r'[,"\r\n]')
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class NoHeader(SeldiError):
    """No row of a table has the headings that it needs."""


def read_table(
    path: str | Path, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Read a delimited or xlsx table with every cell as text, indexed by line number.

    The columns asked for are found in any letter case, spacing and punctuation, and come back
    spelled as asked for.

    Args:
        path: The file.
        required: The columns that it must have. The header is the row that has all of them.
        optional: Columns that it may have.
    """
    names = {key(name): name for name in (*required, *optional)}
    return table_from(read_rows(Path(path), names, [required]), names, Path(path))


def numbers(table: pd.DataFrame, column: str, path: str | Path) -> NDArray[np.float64]:
    """A column from `read_table` as floats. Decimal commas are read, and an empty cell is NaN.

    Args:
        table: The table.
        column: The column's name.
        path: The table's file, which an error names.
    """
    values = [number(cell) if cell else math.nan for cell in table[column]]
    for line, cell, value in zip(table.index, table[column], values, strict=True):
        if value is None or math.isinf(value):
            raise SeldiError(
                f"{path}, line {line}: {column} is '{cell[:40]}', which is not a number. "
                "Write it without a unit or thousands separators"
            )
    commas = table[column][table[column].str.contains(",", regex=False)]
    if len(commas) and commas.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all():
        raise SeldiError(
            f"{path}, line {commas.index[0]}: the comma of {column} '{commas.iloc[0]}' may mark "
            "decimals or thousands. Write a decimal point, and no thousands separators"
        )
    return np.array(values, float)


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write CSV, without the index, in which no text can act as a spreadsheet formula.

    Such text gets a leading apostrophe, which `read_table` takes off again.

    Args:
        table: The table.
        path: The file to write.
    """
    rows = max(_CELLS_AT_ONCE // max(table.shape[1], 1), 1)
    # Neighbouring columns of floats are printed together.
    floats = [dtype.kind == "f" for dtype in table.dtypes]
    runs = [[*run] for _, run in groupby(range(len(floats)), lambda i: floats[i] or str(i))]
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_cell, table.columns)) + "\n")
        for start in range(0, len(table) if runs else 0, rows):
            part = table.iloc[start : start + rows]
            lines = map(",".join, zip(*(_cells(part.iloc[:, run]) for run in runs), strict=True))
            file.write("".join([(line or '""') + "\n" for line in lines]))


def _cells(columns: pd.DataFrame) -> list[str]:
    """A text for each row, of one column or of several with floats."""
    if columns.dtypes.iloc[0].kind == "f":
        return digits.as_text(columns.to_numpy(float, na_value=np.nan), 10)
    column = columns.iloc[:, 0]
    if column.dtype == object:  # in which 1 and True would count as one value
        return [*map(_cell, column.where(column.notna(), "").tolist())]
    codes, values = pd.factorize(column)
    return list(np.array([*map(_cell, values.tolist()), ""], object)[codes].tolist())


def _cell(value: object) -> str:
    text = protected(value) if isinstance(value, str) else str(value)
    return '"{}"'.format(text.replace('"', '""')) if _TO_QUOTE.search(text) else text


def read_rows(path: Path, names: Mapping[str, str], headers: Sequence[Sequence[str]]) -> list[Row]:
    """The header and the rows below it.

    `names` maps the `key` of a known heading to its column. The header is the row with the most
    known headings, and must hold all the columns of one of `headers`.
    """

    def header_of(rows: Iterable[Row]) -> tuple[int, bool, int, int] | None:
        """The best header's merits, the last of which is minus its line."""
        merits = []
        for line, cells in islice(rows, _MOST_TITLE_ROWS):
            known = {names[key(cell)] for cell in cells if key(cell) in names}
            if any(known.issuperset(header) for header in headers):
                merits.append((len(known), not cells[0].startswith("#"), len(cells), -line))
        return max(merits, default=None)

    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise SeldiError(f"{path}: this is an xls or a locked workbook. Save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        book = read_workbook(data, path)
        sheets = {name: list(_tidied(sheet.rows)) for name, sheet in book.items()}
        found = {name: header for name, rows in sheets.items() if (header := header_of(rows))}
        if len(found) > 1:
            raise SeldiError(
                f"{path}: the worksheets {listed([*found])} all hold such a table. "
                "Keep one, or save it as CSV"
            )
        for name, header in found.items():
            for fault in (why for line, why in book[name].faults.items() if line >= -header[-1]):
                raise SeldiError(f"{path}: the cell {fault}")
            return [row for row in sheets[name] if row[0] >= -header[-1]]
    else:
        text, guess = as_text(data, path)
        if sum(map(text.count, ",;\t|\n")) > limits.TABLE_CELLS:
            raise SeldiError(f"{path}: more than {limits.TABLE_CELLS:,} cells. Is it a table?")
        lines = text.split("\n")
        # Spaces come last, since any title has them.
        for marks in (",;\t|", " "):
            found = {mark: header for mark in marks if (header := header_of(_alone(lines, mark)))}
            if found:
                mark = max(found, key=found.__getitem__)
                rows = _split(lines, -found[mark][-1], mark, path)
                if guess:
                    _warn_of_guess(rows, guess, path)
                return rows
    example = ",".join(dict.fromkeys(names.values()))
    raise NoHeader(
        f"{path}: no header row with {' and '.join(map(repr, headers[0]))} was found. The columns "
        f"cannot be told apart without one: add a first row like {example}"
    )


def _warn_of_guess(rows: Sequence[Row], guess: str, path: Path) -> None:
    for line, cell in ((line, cell) for line, cells in rows for cell in cells):
        if not cell.isascii():
            log.warning(
                "%s, line %d: the encoding is not UTF-8, and was taken as code page %s, which "
                "gives '%s'. If that is wrong, save the file as UTF-8",
                *(path, line, guess, cell[:40]),
            )
            return


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    """Rows without empty ones and trailing empty cells."""
    for line, raw in rows:
        cells = [tidy(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _alone(lines: Sequence[str], mark: str) -> Iterator[Row]:
    """Lines split at every mark, whatever their quotes: enough to find a header."""
    return _tidied((number, line.split(mark)) for number, line in enumerate(lines, 1))


def _split(lines: Sequence[str], first: int, mark: str, path: Path) -> list[Row]:
    quote = "'" if re.match(rf"\s*'[^']*'\s*(\{mark}|$)", lines[first - 1]) else '"'
    source = io.StringIO("\n".join(lines[first - 1 :]) + "\n")
    reader = csv.reader(source, delimiter=mark, quotechar=quote, skipinitialspace=True)
    rows: list[Row] = []
    line = first
    try:
        for cells in reader:
            # A note may span lines, but not whole rows.
            width = len(rows[0][1]) if rows else 1
            inner = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(part.count(mark) >= width - 1 for part in inner) or (
                inner and first + reader.line_num > len(lines) and cells[-1].endswith("\n")
            ):
                raise csv.Error
            rows += _tidied([(line, cells)])
            line = first + reader.line_num
    except csv.Error:
        raise SeldiError(f"{path}, line {line}: a quote is not closed. Pair the quotes") from None
    for line, cells in rows if mark == " " else ():
        if len(cells) != len(rows[0][1]) and not _is_comment(cells):
            raise SeldiError(
                f"{path}, line {line}: {len(cells)} cells under a header of {len(rows[0][1])}, so "
                "spaces do not tell the columns apart. Separate them with commas or tabs"
            )
    return rows


def _is_comment(cells: Sequence[str]) -> bool:
    """A row like `#1,case` is data."""
    return is_comment(cells[0]) and (len(cells) == 1 or cells[0][1:2] in ("", " "))


def table_from(rows: Sequence[Row], names: Mapping[str, str], path: Path) -> pd.DataFrame:
    """The table whose header is the first of `rows`."""
    titles = rows[0][1] if rows else []
    header = [names.get(key(cell), unprotected(cell)) for cell in titles]
    for name in filter(None, header):
        if header.count(name) > 1:
            raise SeldiError(f"{path}: the column '{name}' comes twice. Rename or remove one")
    records = {}
    for line, cells in rows[1:]:
        if cells == titles or _is_comment(cells):
            continue
        if len(cells) > len(header):
            raise SeldiError(
                f"{path}, line {line}: {len(cells)} cells under a header of {len(header)}. "
                "Put quotes around cells that hold the separator"
            )
        records[line] = [*map(_as_typed, cells), *[""] * (len(header) - len(cells))]
    table = pd.DataFrame([*records.values()], index=[*records], columns=header, dtype=str)
    return table.loc[:, table.columns != ""]


def _as_typed(cell: str) -> str:
    """Without the wrappings that make a spreadsheet keep text as text."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else unprotected(cell)
