"""Columns of text: m/z and intensity as in Ciphergen CSV, or m/z and a column for each sample."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..files import limits
from ..files.cells import is_comment, key, number, tidy, unprotected
from ..files.contents import read_text
from ..model.errors import NotSpectra, PeakList, SeldiError
from ..model.spectrum import Array, Spectrum
from . import checks, decimals, shimadzu

#: In the order tried. A comma comes late, since it may be the decimal mark.
_DELIMITERS = "\t;|, "
_FILLER = " \t\u00a0,;|\"'"
_MOST_TITLE_ROWS, _MOST_PEAKS = 1000, 1500
_MZ = re.compile(r"(mz|moverz|masse?|masstocharge)(ratio|values?)?(in)?(k?da|daltons?|th|amu|u)?")
_INTENSITY = re.compile(
    r"(raw|abs|absolute|rel|relative)?(int|intens|intensit(y|ies|e|é|ät)|counts?|abundance)(au)?"
)
_TIME = re.compile(r"(time|tof|timeofflight|flighttime|rt)(in)?([nuμm]?s)?")
_BIN = re.compile(r"(bin|channel|point|index)s?(index|number|no)?")
_OF_PEAKS = re.compile(r"(peak)?(area.*|res|resolution|sn|snr|fwhm.*|qualityfac)")
_NUMERIC = re.compile(r"""[-+\u2212\d.,eE\s"';|]+""")


def read(path: Path) -> list[Spectrum]:
    try:
        text = read_text(path)
    except SeldiError as error:
        # All kinds of programs give this suffix to their own files.
        if path.suffix.lower() == ".dat" and isinstance(error.__context__, UnicodeError):
            raise NotSpectra(str(error)) from None
        raise
    facts = shimadzu.facts(text)
    return [spectrum.with_meta(**facts) for spectrum in _parse(text, path)]


def _parse(text: str, path: Path) -> list[Spectrum]:
    if len(text) > checks.POINTS:  # counting takes as long as reading the numbers
        checks.check_points(text.count("\n") - _MOST_TITLE_ROWS, path)
    for _, _, cells in _headers(text[:2000].split("\n")[:40]):
        if len(cells) > 2 and _find(_OF_PEAKS, cells) and text.count("\n") < _MOST_PEAKS:
            raise PeakList(f"{path}: this is a peak list. Give the spectrum that it was made from")
    if plain := _plain_pairs(text, path):
        return _spectra(*plain, path)
    if sum(map(text.count, ",;\t|")) > limits.FILE_SIZE // 4:
        raise SeldiError(f"{path}: it has too many separators for a table of spectra")
    lines = _without_other_columns(text.split("\n"), path)
    start, delimiter = _first_row(lines, path)
    header = _header(lines[:start], _cells(lines[start], delimiter), delimiter, path)
    try:
        values = _values(lines, start, delimiter, header, path)
    except SeldiError:
        rows = [line for line in lines if line.strip(_FILLER)]
        numeric = sum(bool(_NUMERIC.fullmatch(line)) for line in rows)
        if not _names_mz(header) and 2 * numeric < len(rows):
            raise _not_spectra(path) from None
        raise
    return _spectra(header, values, path)


def _plain_pairs(text: str, path: Path) -> tuple[list[str], Array] | None:
    """The header and values of the usual file, with two bare numbers to a row; else None."""
    top = text[:1000].split("\n")[:-1]
    try:
        start, delimiter = _first_row(top, path)
        header = _header(top[:start], _cells(top[start], delimiter), delimiter, path)
        if len(header) > 2 or _without_other_columns(top[: start + 1], path) != top[: start + 1]:
            return None
    except SeldiError:
        return None
    body = text[sum(len(line) + 1 for line in top[:start]) :].rstrip("\n").encode(errors="replace")
    return None if (values := decimals.pairs(body, delimiter)) is None else (header, values)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").replace("\u00a0", " ")
    quote = "'" if line.lstrip().startswith("'") and line.count("'") > 1 else '"'
    reader = csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    try:
        cells = [tidy(cell) for cell in next(reader, [])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headers(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """The index, delimiter and cells of each early line that names an m/z column."""
    for index, line in enumerate(islice(lines, _MOST_TITLE_ROWS)):
        for delimiter in () if _NUMERIC.fullmatch(line) else _DELIMITERS:
            if len(cells := _cells(line, delimiter)) > 1 and _names_mz(cells):
                yield index, delimiter, cells


def _without_other_columns(lines: list[str], path: Path) -> list[str]:
    """A table with one m/z and one intensity among its columns, cut down to those two."""
    start, delimiter, header = next((h for h in _headers(lines) if h[1] != " "), (0, "", []))
    masses, intensities = _find(_MZ, header), _intensities(header)
    if len(header) < 3 or len(masses) != 1 or len(intensities) != 1 or is_comment(lines[start]):
        return lines
    kept = [""] * start
    for line_number, line in enumerate(lines[start:], start + 1):
        cells = [] if is_comment(line) else _cells(line, delimiter)
        if cells and not max(masses + intensities) < len(cells) <= len(header):
            raise _bad_row(path, line_number, line, len(header))
        kept.append("\t".join(cells[column] for column in masses + intensities if cells))
    return kept


def _first_row(lines: Sequence[str], path: Path) -> tuple[int, str]:
    """The index of the first row of numbers, and what separates them."""
    for index, line in enumerate(islice(lines, _MOST_TITLE_ROWS)):
        for delimiter in _DELIMITERS:
            cells = _cells(line.lstrip(delimiter), delimiter)
            if len(cells) > 1 and all(number(cell) is not None for cell in cells):
                return index, delimiter
    # A spectrum's header with nothing readable below it is a damaged spectrum, not a note.
    for index, delimiter, cells in _headers(lines):
        if _MZ.fullmatch(key(cells[0])) and (delimiter != " " or _find(_INTENSITY, cells[1:2])):
            raise SeldiError(
                f"{path}, line {index + 2}: no rows of numbers follow the header. Export the "
                "file again, without text, units or thousands separators in its cells"
            )
    raise _not_spectra(path)


def _not_spectra(path: Path) -> NotSpectra:
    return NotSpectra(
        f"{path}: no columns of m/z and intensity were found. If this is a sample sheet, give it "
        "with --samples"
    )


def _find(pattern: re.Pattern[str], header: Sequence[str]) -> list[int]:
    """R and pandas tell equal headings apart as `mass`, `mass.1`, `mass.2`."""
    keys = (key(re.sub(r"\.\d+$", "", name)) for name in header)
    return [column for column, name in enumerate(keys) if pattern.fullmatch(name)]


def _intensities(header: Sequence[str]) -> list[int]:
    """A relative intensity beside an absolute one is no second spectrum."""
    found = _find(_INTENSITY, header)
    return [column for column in found if not key(header[column]).startswith("rel")] or found


def _names_mz(header: Sequence[str]) -> bool:
    return bool(_find(_MZ, header))


def _header(above: Sequence[str], first: Sequence[str], delimiter: str, path: Path) -> list[str]:
    """The column names, if any, among the lines above the first row of numbers."""
    rows = [(n, line) for n, line in enumerate(above, 1) if line.strip(_FILLER)]
    named = [row for row in rows if _names_mz(_cells(row[1], delimiter))]
    # Only names or units may come between the header and the numbers. Without a header, a row of
    # the same shape just above them is no title either.
    top = max(named, key=lambda row: (not row[1].startswith("#"), row[0]), default=None)
    for line_number, line in [row for row in rows if row > top] if top else rows[-1:]:
        cells = _cells(line, delimiter)
        alike = len(cells) == len(first) and number(cells[0]) is not None
        numeric = any(number(cell) is not None for cell in cells)
        digits = _NUMERIC.fullmatch(line) and len(cells) > 1
        if not is_comment(line) and (alike or digits or (top and numeric)):
            raise _bad_row(path, line_number, line, len(first))
    return _cells((top or rows[-1])[1], delimiter) if rows else []


def _bad_row(path: Path, line_number: int, line: str, width: int) -> SeldiError:
    return SeldiError(
        f"{path}, line {line_number}: expected {width} finite numbers, but found "
        f"'{tidy(line[:60])}'. Mend the row, or export the file again"
    )


def _values(
    lines: Sequence[str], start: int, delimiter: str, header: Sequence[str], path: Path
) -> Array:
    width = len(_cells(lines[start].lstrip(delimiter), delimiter))
    if delimiter != " " and _names_mz(header) and header[0]:
        width = max(width, len(header))

    def parse(rows: Sequence[str]) -> Array | None:
        if not rows[0].strip():
            return None
        try:
            values = np.loadtxt(
                rows, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return values if values.shape == (len(rows), width) and np.isfinite(values).all() else None

    # Most files need no cleaning, which would take as long as the parsing.
    if (values := parse(lines[start : len(lines) - (not lines[-1])])) is not None:
        return values
    above = set(lines[:start]) if header else set()  # a header may be repeated
    numbers = [
        index
        for index, line in enumerate(islice(lines, start, None), start)
        if line.strip(_FILLER) and not is_comment(line) and line not in above
    ]
    body = _with_decimal_points("\n".join([lines[index] for index in numbers]), delimiter, path)
    rows = [row.strip(" \t" + delimiter) for row in body.split("\n")]
    if (values := parse(rows)) is not None:
        return values
    low, high = 0, len(rows)
    while high - low > 1:  # the first bad row lies from low up to high
        middle = (low + high) // 2
        low, high = (low, middle) if parse(rows[low:middle]) is None else (middle, high)
    index = numbers[low] if numbers else start
    raise _bad_row(path, index + 1, lines[index], width)


def _with_decimal_points(body: str, delimiter: str, path: Path) -> str:
    """The rows without quotes and with points for decimal commas. Only the delimiter separates."""
    body = body.replace("\u2212", "-").replace("\u00a0", " ")
    # A stand-in keeps the commas within quotes apart from those between cells.
    if delimiter != ",":
        body = body.replace(",", "\0")
    elif '"' in body or "'" in body:
        body = re.sub(r""""[^"\n]*"|'[^'\n]*'""", lambda cell: cell[0].replace(",", "\0"), body)
    if "\0" in body and ("." in body or not re.search(r"\d{4}\x00|\x00(?!\d{3}(?!\d))", body)):
        example = re.search(r"[\d.]{0,20}\x00[\d.]{0,20}", body)
        shown = example[0].replace("\0", ",") if example else ","
        raise SeldiError(
            f"{path}: the comma in '{shown}' may mark decimals or thousands. Save the file with "
            "decimal points and without thousands separators"
        )
    # A quote inside a number must not vanish and join two halves.
    if '"' in body or "'" in body:
        body = re.sub(r"""(?<![\d.])["']|["'](?![\d.])""", "", body)
    return body.replace("\0", ".")


def _of_pair(header: list[str], values: Array, path: Path) -> Spectrum:
    """One of several spectra side by side, each with its own m/z column."""
    (spectrum,) = _spectra(header, values, path)
    return replace(spectrum, name="" if _find(_INTENSITY, header) else unprotected(header[1]))


def _spectra(header: list[str], values: Array, path: Path) -> list[Spectrum]:
    width = values.shape[1]
    while len(header) > width and not header[0]:  # a table that does not start in column A
        header = header[1:]
    if len(header) == width - 1 > 1 and (np.diff(values[:, 0]) == 1).all():
        header = ["", *header]  # R's row names
    masses, intensities = _find(_MZ, header), _intensities(header)
    if width > 2 and len(header) == width and masses == [*range(0, width, 2)] and width % 2 == 0:
        return [_of_pair(header[i : i + 2], values[:, i : i + 2], path) for i in masses]
    if width == 2:
        if not masses and _find(_TIME, header[:1]):
            raise SeldiError(f"{path}: '{header[0]}' is a time, not m/z. Export calibrated spectra")
        if not masses and _find(_BIN, header[:1]) and (np.diff(values[:, 0]) == 1).all():
            raise SeldiError(
                f"{path}: '{header[0]}' holds bin or channel numbers, not m/z. Export calibrated "
                "spectra"
            )
        swapped = intensities[:1] == [0] or (len(header) == 2 and masses == [1])
        mass, columns = (1, [0]) if swapped else (0, [1])
    elif len(header) != width or len(masses) != 1:
        raise SeldiError(
            f"{path}: it has {width} columns, so it needs a header with one 'm/z' and a name for "
            "each sample. If commas mark both columns and decimals, save it with semicolons"
        )
    elif len(intensities) == 1:
        mass, columns = masses[0], intensities
    else:
        mass = masses[0]
        before = [column for column in range(mass) if key(header[column]) not in ("", "index")]
        if before and mass < width - 1:
            raise _not_spectra(path)  # such as a table of clusters
        columns = before + list(range(mass + 1, width))
    mz = values[:, mass] * (1000 if masses and key(header[masses[0]]).endswith("kda") else 1)
    names = [unprotected(header[column]) if len(columns) > 1 else "" for column in columns]
    return [Spectrum(n, mz, values[:, c].copy()) for n, c in zip(names, columns, strict=True)]
