"""mzTab 1.0, for which pyopenms has no exporter.

Most clusters have no identification, and the small-molecule section is the only one that may stand
without any. Each sample is an assay, and each group a study variable.
"""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..files.digits import as_text
from ..model.polarity import NEGATIVE, POSITIVE, polarity
from ..model.result import Result
from ..model.version import __version__
from ..openms.feature_maps import charges
from ..openms.identifications import candidates

_SOFTWARE = f"[MS, MS:1000799, custom unreleased software tool, seldi-openms {__version__}]"
_FIXED = {
    "mzTab-version": "1.0.0",
    "mzTab-mode": "Summary",
    "mzTab-type": "Quantification",
    "description": "Heights of the present peaks of each cluster",
    "software[1]": _SOFTWARE,
    "smallmolecule_search_engine_score[1]": "[, , seldi-openms cluster score, ]",
    "fixed_mod[1]": "[MS, MS:1002453, No fixed modifications searched, ]",
    "variable_mod[1]": "[MS, MS:1002454, No variable modifications searched, ]",
    "quantification_method": "[, , label-free peak height, ]",
    "small_molecule-quantification_unit": "[PRIDE, PRIDE:0000330, Arbitrary quantification unit, ]",
}
_POLARITIES = {
    POSITIVE: "[MS, MS:1000130, positive scan, ]",
    NEGATIVE: "[MS, MS:1000129, negative scan, ]",
}
#: For spectra from memory, the file beside it that has their peaks. jmzTab insists on a location.
_NO_FILE = "file:centroided.mzML"
_COLUMNS = (
    *("identifier", "chemical_formula", "smiles", "inchi_key", "description"),
    *("exp_mass_to_charge", "calc_mass_to_charge", "charge", "retention_time"),
    *("taxid", "species", "database", "database_version", "spectra_ref"),
    *("search_engine", "best_search_engine_score[1]", "modifications"),
)
_SUMMARIES = {"abundance": "mean", "abundance_stdev": "std", "abundance_std_error": "sem"}


def _line(prefix: str, cells: Iterable[object]) -> str:
    return "\t".join([prefix, *map(_cell, cells)]) + "\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else "null"
    return "null" if value is None else " ".join(str(value).split())


def _variables(result: Result) -> dict[str, list[int]]:
    """The positions of each group's samples. The format wants one study variable at least."""
    members: dict[str, list[int]] = {}
    for index, group in enumerate(result.samples["group"]):
        members.setdefault(group or "no group", []).append(index)
    return members


def _metadata(result: Result) -> Iterator[tuple[str, object]]:
    yield from _FIXED.items()
    files = dict(result.inputs[["sample", "file"]].to_numpy()[::-1])  # each sample's first
    names = list(enumerate(result.samples["sample"], 1))
    for n, sample in names:
        file = files.get(sample)
        yield f"ms_run[{n}]-location", Path(file).as_uri() if file else _NO_FILE
    for n, sample in names:
        yield f"sample[{n}]-description", sample
    for n, _ in names:
        yield f"assay[{n}]-quantification_reagent", "[MS, MS:1002038, unlabeled sample, ]"
        yield f"assay[{n}]-sample_ref", f"sample[{n}]"
        yield f"assay[{n}]-ms_run_ref", f"ms_run[{n}]"
    for n, (group, members) in enumerate(_variables(result).items(), 1):
        yield f"study_variable[{n}]-assay_refs", ",".join(f"assay[{i + 1}]" for i in members)
        yield f"study_variable[{n}]-description", group
    if known := polarity(result.learned):
        yield "custom[1]", _POLARITIES[known]


def _section(result: Result) -> Iterator[str]:
    heights = result.matrix("height").where(result.matrix("present") == 1)
    summaries = {
        f"smallmolecule_{name}_study_variable[{n}]": getattr(heights.iloc[members], method)()
        for n, members in enumerate(_variables(result).values(), 1)
        for name, method in _SUMMARIES.items()
    }
    assays = [f"smallmolecule_abundance_assay[{n + 1}]" for n in range(len(heights))]
    yield "\n"
    named = candidates(result)
    own = ["cluster", "prevalence", *["q_value"] * bool(named)]
    yield _line("SMH", [*_COLUMNS, *assays, *summaries, *(f"opt_global_{name}" for name in own)])
    row: Any
    amounts = np.column_stack([heights.T, *summaries.values()])
    numbers = as_text(np.where(np.isfinite(amounts), amounts, np.nan), 10, "null")
    rows = result.clusters.assign(charge=charges(result).to_numpy()).itertuples()
    for row, text in zip(rows, numbers, strict=True):
        known = {
            "description": f"cluster {row.cluster}",
            "exp_mass_to_charge": row.mz,
            "charge": row.charge,
            "search_engine": _SOFTWARE,
            "best_search_engine_score[1]": row.score,
        }
        if one := named.get(row.cluster):
            known["identifier"], known["calc_mass_to_charge"] = one.accession, one.expected_mz
            known["description"] = ", ".join(filter(None, (f"perhaps {one.protein}", one.form)))
        values = [row.cluster, row.prevalence, one and one.q_value]
        start = _line("SML", map(known.get, _COLUMNS)).replace("\n", "\t")
        yield _line(start + text.replace(",", "\t"), values[: len(own)])


def write(result: Result, folder: Path) -> None:
    if result.clusters.empty:  # the format has no valid form for a file without rows
        return
    with (folder / "study.mzTab").open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_line("MTD", entry) for entry in _metadata(result))
        file.writelines(_section(result))
