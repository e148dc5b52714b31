"""Sample sheets: which file belongs to which sample, and which sample to which group."""

import os
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath

import pandas as pd

from ..files.cells import key, number, tidy
from ..files.tables import NoHeader, Row, read_rows, table_from
from ..model.errors import SeldiError, listed, log
from ..model.subjects import subject_columns

_OWN_COLUMNS = ("file", "sample", "group")
_NAMES = {name: name for name in (*_OWN_COLUMNS, "array")} | {
    "filename": "file",
    "spectrafilepath": "file",
    "samplename": "sample",
}
#: Headings that stand in for one of ours where that is missing, and are covariates otherwise.
_STAND_INS = {
    "file": ("files", "filepath", "path", "spectrum", "spectrumfile", "datafile", "rawfile"),
    "sample": ("sampleid", "samples", "specimen", "specimenid"),
    "group": ("class", "condition", "groups", "groupname", "samplegroup", "msstatscondition"),
}
_ANY_NAMES = _NAMES | {other: name for name, others in _STAND_INS.items() for other in others}
_DESIGN_NAMES = _NAMES | {
    "fractiongroup": "",
    "fraction": "fraction",
    "label": "label",
}


@dataclass(frozen=True)
class Sheet:
    """Rows of text with `file`, `sample`, `group` and covariates, indexed by line number."""

    rows: pd.DataFrame
    path: Path | None
    #: Whether it is an experimental design of OpenMS.
    is_design: bool = False
    _listings: dict[Path, dict[str, list[Path]]] = field(default_factory=dict, repr=False)

    def place(self, line: object = None) -> str:
        return f"{self.path or 'sample table'}" + (f", line {line}" if line else "")

    def lacks_files(self) -> SeldiError:
        found = [f"'{name}'" for name in self.rows if self.rows.empty or self.rows[name].any()]
        return SeldiError(
            f"{self.place()}: it needs a column 'file', but its headings are {listed(found)}. "
            "Rename the one that lists the spectra, or add a first row like file,sample,group"
        )

    def locate(self, entry: str) -> Path:
        """The file that an entry means; it need not exist.

        A sheet may come from Windows, where letter case does not count, or from another
        computer: then the end of an absolute path is looked for beside the sheet.
        """
        folder = self.path.parent if self.path else Path()
        path = Path(entry.replace("\\", "/"))
        found = self._existing(folder, path.parts)
        if not found and is_absolute(entry):
            tails = (path.parts[start:] for start in range(1, len(path.parts)))
            found = next(filter(None, (self._existing(folder, tail) for tail in tails)), None)
        return found or folder / path

    def _existing(self, folder: Path, parts: Sequence[str]) -> Path | None:
        for part in parts:
            if os.path.lexists(folder / part):
                folder = folder / part
                continue
            if folder not in self._listings:
                self._listings[folder] = {}
                for path in folder.glob("*"):
                    self._listings[folder].setdefault(loosely(path.name), []).append(path)
            alike = self._listings[folder].get(loosely(part), [])
            if len(alike) != 1:
                return None
            folder = alike[0]
        return folder


def is_absolute(entry: str) -> bool:
    return bool(PureWindowsPath(entry).root)


def loosely(name: str) -> str:
    return tidy(name).casefold()


def read_samples(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """The rows of a sample sheet or an OpenMS design, as text and indexed by line number.

    Whatever they are headed, the columns `file`, `sample` and `group` have those names. Each may
    be missing.

    Args:
        source: The sheet, as a file or as a DataFrame.
    """
    return _read(source).rows


def _read(source: str | Path | pd.DataFrame, any_headings: bool = False) -> Sheet:
    if isinstance(source, str | Path):
        path: Path | None = Path(source)
        try:
            rows = read_rows(Path(source), _ANY_NAMES, [["file"], ["sample", "group"]])
        except NoHeader:
            if not any_headings:
                raise
            rows = read_rows(Path(source), _ANY_NAMES, [[]])
    else:
        path = None
        cells = [source.columns, *source.astype("string").fillna("").to_numpy()]
        rows = [(line, [tidy(str(cell)) for cell in row]) for line, row in enumerate(cells)]
    place = path or Path("sample table")
    is_design = "spectrafilepath" in map(key, rows[0][1])
    table = _from_design(rows, place) if is_design else table_from(rows, _NAMES, place)
    return Sheet(_filled_down(_with_stand_ins(table, place), place), path, is_design)


def _filled_down(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """People often write a subject only on its first row, and leave the next ones empty."""
    for column in subject_columns(table):
        cells = table[column]
        if "sample" in table:  # a replicate has its sample's subject already
            known = cells[(cells != "") & (table["sample"] != "")].groupby(table["sample"]).first()
            gaps = (cells == "") & ~table["sample"].isin(known.index)
        else:
            gaps = cells == ""
        before_gap = (cells != "") & gaps.shift(-1, fill_value=False)
        if cells.iloc[:1].any() and before_gap.sum() >= max(2, (cells != "").sum() / 2):
            log.warning(
                "%s: '%s' is empty in %d rows, which are taken to belong to the subject above "
                "them. If they do not, give each a name of its own",
                *(path, column, gaps.sum()),
            )
            table = table.assign(**{column: cells.where(~gaps, cells.where(cells != "").ffill())})
    return table


def read_sheet(source: str | Path | pd.DataFrame, any_headings: bool = False) -> Sheet:
    """Read a sample sheet of ours, or an experimental design of OpenMS.

    With `any_headings` it may lack the column `file`, for the spectra to tell which one that is.
    """
    sheet = _read(source, any_headings)
    table, place = sheet.rows, sheet.place()
    if "file" not in table and "sample" in table:
        table = table.assign(file=table["sample"])
    if "file" not in table and (table.empty or not any_headings):
        raise sheet.lacks_files()
    if table.empty:
        raise SeldiError(f"{place}: the table has no rows. List the files below its header")
    sheet = replace(sheet, rows=table.assign(**{n: "" for n in _OWN_COLUMNS[1:] if n not in table}))
    # A lone slash is a whole disk.
    for line in table.index[table["file"].str.strip("/\\") == ""] if "file" in table else ():
        raise SeldiError(f"{sheet.place(line)}: the file is left empty. Name it, or delete the row")
    for column in ("group", "sample"):
        spellings: dict[str, str] = {}
        for line, value in sheet.rows[column].items():
            plain = unicodedata.normalize("NFKC", value).casefold().replace(" ", "").rstrip(".")
            if (other := spellings.setdefault(plain, value)) != value:
                raise SeldiError(
                    f"{sheet.place(line)}: the {column}s '{other}' and '{value}' differ only in "
                    "letter case, spaces or a final point. Spell them alike, or clearly apart"
                )
    return sheet


def _with_stand_ins(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    for name, others in _STAND_INS.items():
        found = (
            [] if name in table else [column for column in table.columns if key(column) in others]
        )
        if len(found) > 1:
            raise SeldiError(
                f"{path}: each of the columns {listed(found)} could be the {name}. "
                f"Head the one that is meant '{name}'"
            )
        table = table.rename(columns=dict.fromkeys(found, name))
    return table


def _from_design(rows: Sequence[Row], path: Path) -> pd.DataFrame:
    """One table, or a table of files followed by one of samples. The condition is the group."""
    # The second header has `Sample` but, unlike a row of the first table, no number.
    starts = [
        index
        for index, (_, cells) in enumerate(rows[1:], 1)
        if "sample" in map(key, cells) and not any(map(str.isdigit, cells))
    ]
    end = starts[0] if starts else len(rows)
    table = table_from(rows[:end], _DESIGN_NAMES, path)
    for column, what in (("fraction", "Fractions"), ("label", "Labelled channels")):
        for line in table.index[table[column].map(number) != 1] if column in table else ():
            raise SeldiError(
                f"{path}, line {line}: the {column} is '{table[column][line]}', but must be 1. "
                f"{what} cannot be combined: run each on its own"
            )
    table = table.drop(columns=["fraction", "label"], errors="ignore")
    if starts:
        samples = table_from(rows[end:], _NAMES, path)
        if "sample" not in table or "sample" not in samples:
            raise SeldiError(f"{path}: both tables of the design need a column 'Sample'")
        for line in samples.index[samples["sample"].duplicated()]:
            raise SeldiError(f"{path}, line {line}: this sample comes twice. Keep one row")
        for line in table.index[~table["sample"].isin(samples["sample"])]:
            raise SeldiError(f"{path}, line {line}: this sample is not in the second table. Add it")
        facts = samples.set_index("sample")
        table = table.drop(columns=facts.columns, errors="ignore").join(facts, on="sample")
    conditions = [name for name in table.columns if key(name) in ("msstatscondition", "condition")]
    return (
        table if "group" in table else table.rename(columns=dict.fromkeys(conditions[:1], "group"))
    )
