"""The run folder: its tables and records, and putting it in place without harming other files."""

import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

from ..files import folders
from ..files.documents import write_document
from ..files.folders import real
from ..files.tables import write_table
from ..model import registry
from ..model.errors import SeldiError
from ..model.result import Result
from ..model.study import Processed
from ..openms.paths import check_reach

FORMAT = 1
MANIFEST = "run.json"
#: Known before any work, so that a clash with someone's own file is refused at once.
_ALWAYS = ("clusters.csv", "peaks.csv", "samples.csv", "recipe.toml", "learned.json", "report.html")
#: These writers need no spectra, so workers can run them while this process runs the others.
_FROM_TABLES = {"tables", "settings", "consensusXML", "heights", "mzTab", "centroided"}
_FROM_SPECTRA = {"featureXML", "processed", "report"}
#: A larger table of peaks is not copied to the workers, for the sake of memory.
_MOST_ROWS_SENT = 500_000
#: Of tables, columns and measured values, the record has the names.
FINDINGS = ("tables", "clusters", "peaks", "shown", "measured", "caveats")
_PACKAGES = ("seldi-openms", "pyopenms", "pymzml", "numpy", "scipy", "PyWavelets", "pandas")


def write_tables(result: Result, folder: Path) -> None:
    tables = {"clusters": result.clusters, "peaks": result.peaks, "samples": result.samples}
    for name, table in {**result.tables, **tables}.items():
        write_table(table, folder / f"{name}.csv")


def write_settings(result: Result, folder: Path) -> None:
    (folder / "recipe.toml").write_bytes(result.recipe.to_toml().encode(errors="replace"))
    write_document(folder / "learned.json", "learned", FORMAT, result.learned)


def check_free(out: Path, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Fail if the results could not go to `out`, or would replace one of the run's own inputs."""
    _spare(inputs, out, folders.check_free(out, "run", FORMAT, force, _ALWAYS))
    check_reach(out)


def _spare(inputs: Iterable[Path], out: Path, earlier: Iterable[str]) -> None:
    replaced = {real(out / name) for name in earlier}
    for path in inputs if replaced else ():
        if real(path) in replaced:
            raise SeldiError(
                f"{path}: this input belongs to the earlier run that --force would replace. "
                "Copy it elsewhere, or choose another folder"
            )


def write(result: Result, out: Path, force: bool, export: Sequence[str] = ()) -> None:
    inputs = (Path(file) for file in result.inputs["file"] if file)
    _spare(inputs, out, folders.replaceable(out, "run", FORMAT, force, _ALWAYS))
    writers = registry.chosen_writers(export)
    with folders.drafted(out, "run", FORMAT, force) as (draft, record):
        # Ours do not depend on one another. A plugin's may count on their files.
        tables = replace(result, _stream=cast("Processed", None))
        whole = draft.absolute()  # workers may have another working folder
        apart = [partial(w.write, tables, whole) for w in writers if w.name in _FROM_TABLES]
        with result.workers._aside(apart, len(result.peaks) <= _MOST_ROWS_SENT):  # noqa: SLF001
            for writer in (w for w in writers if w.name in _FROM_SPECTRA):
                writer.write(result, draft)
        for writer in (w for w in writers if w.name not in _FROM_TABLES | _FROM_SPECTRA):
            writer.write(result, draft)
        record.update(_record(result))


def write_table_stage(
    result: Result,
    out: Path,
    force: bool,
    export: Sequence[str],
    report: Callable[[Result, Path], None],
) -> None:
    """A run folder without the files for other programs, unless they are asked for."""
    wanted = {"tables", "settings", "heights", *export}
    with folders.drafted(out, "run", FORMAT, force) as (draft, record):
        for writer in registry.chosen_writers(export):
            if writer.name in wanted or writer.on_request:
                writer.write(result, draft)
        report(result, draft)
        record.update(_record(result))


def _record(result: Result) -> dict[str, Any]:
    return {
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "recipe": result.recipe.name,
        "groups": result.groups,
        "inputs": [
            row | {key: row[key] or None for key in ("file", "sha256")}
            for row in result.inputs.to_dict("records")
        ],
        "skipped": [{"file": str(file), "reason": why} for file, why in result.skipped.items()],
        "measured": result.measured,
        "warnings": result.warnings,
        "design_files": result.design_files,
        "findings": {
            label: {part: [*getattr(found, part)] for part in FINDINGS}
            for label, found in result.findings.items()
        },
    }
