"""The cells of an xlsx workbook, as the text that a spreadsheet shows."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time
from pathlib import Path
from typing import Any

from ..model.errors import SeldiError
from . import limits


def read_workbook(data: bytes, path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered rows of each visible worksheet."""
    import openpyxl

    try:
        _check_parts(data, path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {s.title: _rows(s, path) for s in book.worksheets if s.sheet_state == "visible"}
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


def _rows(sheet: Any, path: Path) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, count = [], 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells) + 1
        if count > limits.TABLE_CELLS:
            raise SeldiError(
                f"{path}: more than {limits.TABLE_CELLS:,} cells. Save the table alone"
            )
        if cells:
            rows.append((line, [_shown(cell) for cell in cells]))
    return rows


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if type(value) in (int, float) and value == int(value):
        # A format like 000 is how a spreadsheet keeps the zeros of 001.
        digits = len(cell.number_format) if set(cell.number_format) == {"0"} else 1
        return f"{int(value):0{digits}}"
    return "" if value is None else str(value)
