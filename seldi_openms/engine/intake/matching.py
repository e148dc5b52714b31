"""Matches the rows of a sample sheet with the spectra, and so makes the table of samples."""

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TypeAlias

import pandas as pd

from ...files.archives import archive_of
from ...files.folders import real
from ...model.columns import default_groups
from ...model.errors import SeldiError, listed, pick
from ...readers.dispatch import sample_name
from ...readers.sheet import Sheet, is_absolute, loosely
from .finding import find

#: A spectrum's name, and its file if it has one.
Origin: TypeAlias = tuple[str, Path | None]


class Lookup:
    """The spectra, by the ways in which a sheet may refer to them."""

    def __init__(self, origins: Sequence[Origin], sheet: Sheet) -> None:
        self.origins, self.sheet = origins, sheet
        self._paths: dict[Path, list[int]] = defaultdict(list)
        self._names: dict[str, list[int]] = defaultdict(list)
        self._file_names: dict[str, list[int]] = defaultdict(list)
        self._members: dict[tuple[str, ...], list[int]] = defaultdict(list)
        archives = {file: archive_of(file) for _, file in origins if file}
        lone = len({*archives.values()} - {None}) == 1
        for index, (name, file) in enumerate(origins):
            self._names[loosely(name)].append(index)
            if file:
                self._paths[real(file)].append(index)
                self._file_names[loosely(file.name)].append(index)
            if file and (archive := archives[file]):
                inner = tuple(map(loosely, file.relative_to(archive).parts))
                # Within a lone archive, paths may start at its top, or in the folder that it wraps.
                starts = [
                    (str(real(archive)), *inner),
                    *([inner, ("*", *inner[1:])] if lone else []),
                ]
                for start in starts:
                    for end in range(1, len(start) + 1):
                        self._members[start[:end]].append(index)

    def by_path(self, entry: str) -> list[int]:
        path = self.sheet.locate(entry)
        if archive := archive_of(path):
            inner = tuple(map(loosely, path.relative_to(archive).parts))
            return self._members[str(real(archive)), *inner] or self._paths[real(archive)]
        files = [*find([path]).values()] if os.path.lexists(path) else []
        inner = tuple(map(loosely, PureWindowsPath(entry).parts))
        found = [index for file in files for index in self._paths[real(file)]]
        return found or self._members[inner] or self._members["*", *inner]

    def by_name(self, entry: str) -> list[int]:
        path = PureWindowsPath(entry)
        elsewhere = is_absolute(entry) and not os.path.lexists(self.sheet.locate(entry))
        name = loosely(path.name if elsewhere else entry)
        # The last form lets a sheet of original files describe the mzML converted from them.
        converted = [
            index
            for index in self._names[loosely(sample_name(Path(path.name)))]
            if not (file := self.origins[index][1]) or len(self._paths[real(file)]) > 1
        ]
        return self._file_names[name] or self._names[name] or converted


def files_beyond(origins: Sequence[Origin], sheet: Sheet) -> list[Path]:
    """The files and folders that the sheet lists, except where it means a spectrum by its name."""
    lookup = Lookup(origins, sheet)
    paths = (sheet.locate(entry) for entry in sheet.rows["file"] if not lookup.by_name(entry))
    return [path for path in paths if os.path.lexists(path) or archive_of(path)]


def with_file_column(sheet: Sheet, origins: Sequence[Origin]) -> Sheet:
    """If no heading says which column lists the spectra, the one whose cells all do."""
    if "file" in sheet.rows:
        return sheet
    lookup, headings = (
        Lookup(origins, sheet),
        [h for h in sheet.rows if h not in ("sample", "group")],
    )

    def is_known(entry: str) -> bool:
        path = sheet.locate(entry)
        return bool(entry.strip("/\\.") and (lookup.by_name(entry) or os.path.lexists(path)))

    fitting = [h for h in headings if sheet.rows[h].is_unique and all(map(is_known, sheet.rows[h]))]
    if len(fitting) != 1 or is_known(str(fitting[0])):
        raise sheet.lacks_files()
    return replace(sheet, rows=sheet.rows.rename(columns={fitting[0]: "file"}))


def match(
    origins: Sequence[Origin], sheet: Sheet, bad: Collection[Path]
) -> tuple[dict[int, int], dict[Path, str], list[str]]:
    """The line of each listed spectrum, the files that are missing, and the sheet's other faults.

    Rows that mean a `bad` file are passed over.
    """
    lookup = Lookup(origins, sheet)
    known_bad = Lookup([(sample_name(file), file) for file in bad], sheet)
    repeated = sheet.rows["file"].duplicated(keep=False)
    lines: dict[int, int] = {}
    missing, faults = {}, []
    for line, entry, sample in sheet.rows[["file", "sample"]].itertuples():
        found = lookup.by_path(entry)
        if not found and known_bad.by_path(entry):
            continue
        if not found:
            found = lookup.by_name(entry)
            if len({origins[index][1] for index in found}) + len(known_bad.by_name(entry)) > 1:
                faults.append(f"{sheet.place(line)}: several inputs are '{entry}'. Give its path")
                continue
        if repeated[line]:  # a row for each spectrum of a file
            found = [index for index in found if origins[index][0] == sample] or found
        if not found and not known_bad.by_name(entry):
            path = sheet.locate(entry)
            missing[path] = (
                f"{sheet.place(line)}: no file {path}, and no input named '{entry}'. "
                "Mend or delete the row"
            )
        for index in found:
            if lines.setdefault(index, line) != line:
                faults.append(
                    f"{sheet.place(line)}: '{entry}' is also on line {lines[index]}. Keep one row"
                )
                break
    return lines, missing, faults


def design_files(sheet: Sheet, lines: Mapping[int, int], names: Sequence[str]) -> dict[str, str]:
    """The name of the file that a design lists for each sample, where it lists just one.

    Another sheet's count only if a sample is named like another's file. Once OpenMS has linked
    the maps, a sample's name would then pass for that file.
    """
    files: dict[str, set[str]] = defaultdict(set)
    for index, line in lines.items():
        files[names[index]].add(PureWindowsPath(sheet.rows["file"][line]).name)
    single = {sample: own.pop() for sample, own in files.items() if len(own) == 1}
    stems = {sample: sample_name(Path(file)) for sample, file in single.items()}
    crossed = any(stem != sample and stem in files for sample, stem in stems.items())
    return single if sheet.is_design or crossed else {}


def refuse_twins(origins: Sequence[Origin]) -> None:
    """Names must differ in more than case, since they become file names."""
    seen: dict[str, Origin] = {}
    faults = []
    for name, file in origins:
        if name.casefold() in seen:
            first = seen[name.casefold()][1]
            where = " and ".join(dict.fromkeys(str(path) for path in (first, file) if path))
            faults.append(f"{where}: " * bool(where) + f"two spectra would be the sample '{name}'")
        seen.setdefault(name.casefold(), (name, file))
    if faults:
        raise SeldiError(
            "\n".join(faults)
            + ". Rename one, or give their sample names in a sample sheet; replicates share one"
        )


def assign(
    origins: Sequence[Origin], records: Mapping[int, Mapping[str, str]], order: Mapping[int, int]
) -> tuple[list[str], pd.DataFrame]:
    """Each spectrum's sample, and the table of samples: those in `order` first, then by name.

    `records` holds what is known of each spectrum, such as its row of the sheet.
    """
    given = [records.get(index, {}).get("sample", "") for index in range(len(origins))]
    names = [sample or name for sample, (name, _) in zip(given, origins, strict=True)]
    from_sheet: list[Origin] = [(name, None) for name in dict.fromkeys(given) if name]
    refuse_twins(from_sheet + [o for sample, o in zip(given, origins, strict=True) if not sample])

    facts: dict[str, dict[str, set[str]]] = {}
    for index in sorted(range(len(names)), key=lambda i: (i not in order, order.get(i), names[i])):
        known = facts.setdefault(names[index], {"sample": {names[index]}, "group": set()})
        for column, value in records.get(index, {}).items():
            known.setdefault(column, set()).update([value] if value else [])
        if len(known["group"]) > 1:
            raise SeldiError(
                f"sample sheet, line {order[index]}: sample '{names[index]}' is in the groups "
                f"{listed(sorted(known['group']))}. Rows that share a sample are replicates"
            )
    # Replicates may differ in a covariate, such as the array: all its values are kept.
    table = [{key: "; ".join(sorted(v)) for key, v in known.items()} for known in facts.values()]
    return names, pd.DataFrame(table).fillna("")


def compared_groups(samples: pd.DataFrame, asked: Sequence[str]) -> tuple[str, ...]:
    """The groups to compare, reference first: those asked for, or else the default ones."""
    if not asked:
        return tuple(default_groups(samples))
    if not (known := [group for group in samples["group"].unique() if group]):
        raise SeldiError("groups can only be compared with a sample sheet that has a group column")
    chosen = pick(asked, known, "group")
    if len(chosen) < 2 or len(set(chosen)) < len(chosen):
        raise SeldiError(f"name different groups, as REFERENCE,CASE, not '{','.join(asked)}'")
    return tuple(chosen)
