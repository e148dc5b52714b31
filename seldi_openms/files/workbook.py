"""The cells of an xlsx workbook, as the text that a spreadsheet shows."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Mapping
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..model.errors import SeldiError
from . import limits

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
#: A number format of zeros, with literal text around them, such as "S"000.
_LITERAL = r'((?:"[^"]*"|\\.|[- ])*)'
_PADDED = re.compile(f"{_LITERAL}(0+){_LITERAL}")


class Worksheet(NamedTuple):
    """Numbered rows, and for each row with a cell that has no value, what is wrong."""

    rows: list[tuple[int, list[str]]]
    faults: dict[int, str]


def read_workbook(data: bytes, path: Path) -> dict[str, Worksheet]:
    """The visible worksheets."""
    import openpyxl

    try:
        _check_parts(data, path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            visible = (sheet for sheet in values.worksheets if sheet.sheet_state == "visible")
            return {s.title: _worksheet(s, formulas[s.title], path) for s in visible}
    except SeldiError:
        raise
    except Exception as error:  # openpyxl raises whatever its internals happen to meet
        raise SeldiError(
            f"{path}: this is no xlsx workbook, or a damaged one ({error!r:.100}). "
            "Save it again, as xlsx or CSV"
        ) from None


def _check_parts(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        limits.check_size(sum(part.file_size for part in parts), limits.FILE_SIZE, path)
        for part in parts:
            with archive.open(part) as file:
                content = file.read(part.file_size)
            if part.filename.endswith((".xml", ".rels")) and re.search(
                rb"<\0?!\0?D\0?O\0?C", content
            ):
                raise SeldiError(f"{path}: it holds a DTD, which is never read. Save it as CSV")


def _check_count(count: int, path: Path) -> None:
    if count > limits.TABLE_CELLS:
        raise SeldiError(f"{path}: more than {limits.TABLE_CELLS:,} cells. Save the table alone")


def _worksheet(values: Any, formulas: Any, path: Path) -> Worksheet:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    rows, faults, count = {}, {}, 0
    for line, both in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        _check_count(count := count + len(both[0]) + 1, path)
        if both[0]:
            rows[line] = [_shown(cell) for cell in both[0]]
        for cell, typed in zip(*both, strict=True):
            if cell.data_type == "e":
                faults[line] = f"{typed.coordinate} holds the error {cell.value}. Mend the cell"
            elif typed.data_type == "f" and cell.value is None and cell.data_type == "n":
                faults[line] = (
                    f"{typed.coordinate} holds a formula without a value. Open the workbook in a "
                    "spreadsheet and save it"
                )
    _fill_merged(values, rows, path)
    return Worksheet([*rows.items()], faults)


def _fill_merged(sheet: Any, rows: dict[int, list[str]], path: Path) -> None:
    """Give each cell of a merged range the value that the range shows."""
    from openpyxl.utils.cell import range_boundaries

    # Only by loading a workbook whole, without our limits, does openpyxl tell of these ranges.
    with sheet._get_source() as source:  # noqa: SLF001
        ranges = _MERGED.findall(source.read())
    count, last = 0, max(rows, default=0)
    for text in ranges:
        left, top, right, bottom = (int(end or 0) for end in range_boundaries(text.decode()))
        lines = range(top, min(bottom, last) + 1)
        _check_count(count := count + len(lines) * right, path)
        if value := "".join(rows.get(top, [])[left - 1 : left]):
            for cells in (rows[line] for line in lines if line in rows):
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = [value] * (right - left + 1)


def _shown(cell: Any) -> str:
    """Decimals keep all their digits, since they may be a mass."""
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if percent := re.fullmatch(r"0(?:\.(0+))?%", cell.number_format):
        shown = f"{value:.{len(percent[1] or '')}%}"
        return shown if math.isclose(float(shown[:-1]), 100 * value) else f"{100 * value:.10g}%"
    if value != int(value):
        return str(value)
    if not (padded := _PADDED.fullmatch(cell.number_format)):
        return str(int(value))
    before, zeros, after = (re.sub(r'["\\]', "", part) for part in padded.groups())
    return f"{before}{int(value):0{len(zeros)}}{after}"


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A worksheet for each table. Text stays text, whatever it looks like."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    for name, table in tables.items():
        if len(table) >= 2**20 or table.shape[1] > 2**14:
            raise SeldiError(f"{path.name}: the table '{name}' is larger than Excel allows")
        sheet: Any = book.create_sheet(name)
        sheet.freeze_panes = "B2"

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if pd.isna(value) or value == "":
                return None
            if not isinstance(value, str) and math.isfinite(value):
                return value
            made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
            made.data_type = "s"
            return made

        sheet.append([*map(cell, table.columns)])
        for row in table.itertuples(index=False):
            sheet.append([*map(cell, row)])
    book.save(path)
