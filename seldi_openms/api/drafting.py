"""A sample sheet, drafted from the paths of the spectra and from what their files say."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from ..engine.intake.unchanged import read_sources
from ..files.archives import archive_of
from ..files.staging import check_writable, staged
from ..files.tables import write_table
from ..files.workbook import write_workbook
from ..model.columns import ACQUISITION, default_groups, sheet_columns
from ..model.confounding import associations, inseparable
from ..model.errors import SeldiError, listed, log
from ..model.subjects import subject_columns
from ..readers.dispatch import sample_name

_FIELD = re.compile(r"(\{[^{}]*\}|\*+)")
_REPLICATE = "replicate"
#: The folders below a spot's, as Bruker's instruments make them.
_SHOT = r"/\d+/\d+S?(Lin|Ref)$"


def _expression(pattern: str) -> re.Pattern[str]:
    """A name or a star stays within one folder's name, and the last one takes all of that."""
    parts, names = [], list[str]()
    for part in _FIELD.split(pattern.replace("\\", "/").strip("/")):
        name = part[1:-1].strip()
        if not _FIELD.fullmatch(part):
            if {*part} & {*"{}"}:
                raise SeldiError(f"--pattern {pattern}: a brace lacks its partner")
            parts.append(re.escape(part))
        elif part[0] == "*":
            parts.append("[^/]*" if part == "*" else ".*")
        elif not name or name.casefold() in ("file", *map(str.casefold, names)):
            raise SeldiError(f"--pattern {pattern}: each {{name}} must be new, and not 'file'")
        else:
            names.append(name)
            parts.append("([^/]+?)")
    if not names:
        raise SeldiError(f"--pattern {pattern}: it names no column. Write one as {{group}}")
    ends_open = bool(_FIELD.fullmatch(_FIELD.split(pattern.rstrip("/\\"))[-1] or "*"))
    return re.compile("".join(parts) + ("(?=/|$)" if ends_open else ""), re.IGNORECASE)


def by_pattern(paths: Sequence[str], full: Sequence[str], pattern: str) -> pd.DataFrame:
    """`paths` lack the suffix of the files' format, which those in `full` have."""
    expression = _expression(pattern)
    found = [expression.match(a) or expression.match(b) for a, b in zip(paths, full, strict=True)]
    if unmatched := [path for path, match in zip(full, found, strict=True) if not match]:
        raise SeldiError(
            f"--pattern {pattern}: {len(unmatched)} of the {len(paths)} paths do not start like "
            f"that: {listed(unmatched, 3)}. Mend the pattern, or move those files away"
        )
    names = [part[1:-1].strip() for part in _FIELD.findall(pattern) if part[0] == "{"]
    names = [name.lower() if name.lower() in ("group", "sample") else name for name in names]
    return pd.DataFrame([[*map(str.strip, m.groups())] for m in found if m], columns=names)


def proposed(paths: Sequence[str]) -> pd.DataFrame:
    """A column for each folder or word that divides the spectra in a new way.

    The first with a few values is taken for the group. In Bruker's folders, a spot is a sample.
    """
    rows = [re.sub(rf"(/\d+_\w+)?{_SHOT}", "", path).split("/") for path in paths]
    levels, columns = pd.DataFrame(rows).fillna(""), list[pd.Series]()
    for _, names in levels.items():
        words = names.str.split(r"[\s_.-]+", regex=True)
        parts = [part for _, part in pd.DataFrame([*words]).items()]
        for part in parts if words.map(len).nunique() == 1 else [names]:
            letters = part.str.extract(r"^(\D+)\d+$", expand=False)
            for own in (letters, part) if letters.notna().all() else (part,):
                codes = pd.factorize(own)[0]
                known = any((codes == pd.factorize(other)[0]).all() for other in columns)
                if 1 < own.nunique() < len(own) and not known:
                    columns.append(own)
    table = pd.DataFrame({f"part{n}": own for n, own in enumerate(columns, 1)}, levels.index)
    few = (name for name, own in table.items() if own.nunique() <= len(own) / 2)
    return table.rename(columns={next(few, ""): "group"})


def _with_samples(table: pd.DataFrame, paths: Sequence[str]) -> pd.DataFrame:
    """Rows share a sample only if they differ in nothing but the replicate, or are of one spot."""
    others = [name for name in table if str(name).casefold() != _REPLICATE]
    if "sample" not in table and len(others) == len(table.columns):
        names = [path.rpartition("/")[2] for path in paths]
        whole = [re.sub(_SHOT, "", path).replace("/", "_") for path in paths]
        return table.assign(
            sample=names if len({*map(str.casefold, names)}) == len(names) else whole
        )
    if "sample" in table and table[others].drop_duplicates()["sample"].str.casefold().is_unique:
        return table
    if "sample" in table:
        log.warning("the same sample occurs with other columns, so those have joined its name")
    others = [name for name in others if name == "sample" or table[name].nunique() > 1]
    if not others:
        raise SeldiError("--pattern: it must name what the replicates share, such as {sample}")
    return table.assign(sample=table[others].agg("_".join, axis="columns"))


def _padded(text: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), text)


def draft(folder: Path, out: Path, pattern: str, force: bool, skip_bad: bool) -> pd.DataFrame:
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise SeldiError(f"{out}: a sheet's name must end in .csv or .xlsx")
    if os.path.lexists(out) and not force:
        raise SeldiError(f"{out}: exists already. Choose another name, or add --force")
    check_writable(out)
    with read_sources([folder], skip_bad, out) as sources:
        # By the numbers in the names, so that day 7 comes before day 14.
        sources.sort(key=lambda source: _padded(str(source.file)))
        files = [source.file or Path() for source in sources]
    top = folder if folder.is_dir() or archive_of(folder / "x") else folder.parent
    alone = ~pd.Series(files).duplicated(keep=False)
    paths, full, entries = [], [], []
    for file, source, is_alone in zip(files, sources, alone, strict=True):
        inner = PurePosixPath(Path(os.path.relpath(file, top)).as_posix())
        ends = [sample_name(file), *([] if is_alone else [source.name])]
        paths.append(inner.parent.joinpath(*ends).as_posix())
        full.append(inner.as_posix())
        try:
            entries.append(Path(os.path.relpath(file, out.parent)).as_posix())
        except ValueError:  # on another drive
            entries.append(str(file.absolute()))
    table = _with_samples(by_pattern(paths, full, pattern) if pattern else proposed(paths), paths)
    # A file of several spectra has a row for each, which names that spectrum.
    if not alone.all():
        own = pd.Series([source.name for source in sources])
        if table["sample"].duplicated().any() and "subject" not in table:
            table["subject"] = table["sample"]
        table["sample"] = table["sample"].where(alone, own)
    facts = pd.DataFrame([dict(source.facts) for source in sources])
    given = {str(name).casefold() for name in table}
    added = [
        name for name in ("date", "plate", "spot", "array") if name in facts and name not in given
    ]
    first = [name for name in ("sample", "group") if name in table]
    table = table[[*first, *table.columns.difference(first, sort=False)]].join(
        facts[added].fillna("")
    )
    table.insert(0, "file", entries)
    with staged(out) as target:
        if out.suffix.lower() == ".xlsx":
            write_workbook({"samples": table}, target)
        else:
            write_table(table, target)
    return table


def overview(table: pd.DataFrame) -> list[str]:
    """What the sheet holds, and its groups against the days of measurement."""
    samples = table.drop(columns="file")
    lines = [f"{len(table)} spectra of {samples['sample'].nunique()} samples."]
    for name in table.columns.difference(["file", "sample", *ACQUISITION], sort=False):
        values = [*table[name].unique()]
        lines.append(f"  {name} has {len(values)} values: {listed(values, 6)}")
    if "group" not in table:
        return [*lines, "It has no column 'group' yet."]
    for name in subject_columns(samples):
        in_groups = samples.groupby(name)["group"].nunique()
        if shared := [*in_groups.index[in_groups > 1]]:
            lines.append(f"Subjects in several groups count as paired: {listed(shared, 4)}.")
    batches = [name for name, own in sheet_columns(samples).items() if own.is_batch]
    if not batches:
        return [
            *lines,
            "The files do not say when they were measured. If you know, add a column 'date'.",
        ]
    batch = "date" if "date" in batches else batches[0]
    own = samples.drop_duplicates(["sample", batch])
    counts = pd.crosstab(own[batch].replace("", "not known"), own["group"])
    lines += [
        "",
        f"Samples of each group on each {batch}:",
        counts.rename_axis(index=None, columns=None).to_string(),
    ]
    merged = samples.groupby("sample", sort=False).agg(_joined)
    groups = default_groups(merged := merged.reset_index())
    found = associations(merged, groups)
    if caveat := inseparable(found, groups):
        return [*lines, "", f"Caution: {caveat}."]
    if partly := [name for name in batches if name in found and found[name].notable]:
        lines += ["", f"Caution: the groups are spread unevenly over {listed(partly)}."]
    return lines


def _joined(cells: Iterable[str]) -> str:
    return "; ".join(sorted({*cells} - {""}))
