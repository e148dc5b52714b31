"""Writes what `classify`, `compare` and `sweep` have found, with its caveat in every place."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from seldi_openms.report import Section, write_report

from ..data.cohort import Cohort, Source
from ..output import Tables, report_name, write_tables

#: By the words with which the methods text cites them.
_PAPERS = {
    "Alexandrov et al. 2009": "Alexandrov T, Decker J, Mertens B, Deelder AM, Tollenaar RAEM, "
    "Maass P, Thiele H (2009). Biomarker discovery in MALDI-TOF serum protein profiles using "
    "discrete wavelet transformation. Bioinformatics.",
    "Emanuele et al. 2012": "Emanuele VA II, Panicker G, Gurbaxani BM, Lin J-MS, Unger ER (2012). "
    "Sensitive and specific peak detection for SELDI-TOF mass spectrometry using a "
    "wavelet/neural-network based approach. PLoS ONE 7(11): e48103. "
    "doi:10.1371/journal.pone.0048103",
    "Meleth et al.": "Meleth S, Eltoum I-E, Zhu L, Oelschlager D, Piyathilake C, Chhieng D, "
    "Grizzle WE. Novel approaches to smoothing and comparing SELDI TOF spectra.",
    "Wegdam et al. 2009": "Wegdam W, Moerland PD, Buist MR, Ver Loren van Themaat E, Bleijlevens "
    "B, Hoefsloot HCJ, de Koster CG, Aerts JFMG (2009). Classification-based comparison of "
    "pre-processing methods for interpretation of mass spectrometry generated clinical datasets. "
    "Proteome Science 7: 19. doi:10.1186/1477-5956-7-19",
}


def write_results(
    draft: tuple[Path, dict[str, Any]],
    out: str | Path | None,
    kind: str,
    tables: Tables,
    section: Section,
    first: Source,
    caveat: str,
) -> None:
    """`draft` is what `destination` gave, and `section` joins the report of the `first` run."""
    folder, record = draft
    write_tables(tables, folder, caveat)
    section = replace(
        section, references=_PAPERS, warnings=[w for w in record["warnings"] if w != caveat]
    )
    if caveat:
        record["caveat"] = caveat
        sentence = f"{caveat[0].upper()}{caveat[1:]}."
        section = replace(section, caveats=[sentence], methods=f"{sentence} {section.methods}")
    if out is not None:
        with first.folder() as run:
            write_report(folder / report_name(out, kind), section, run)


def provenance(sources: Sequence[Source], cohort: Cohort) -> dict[str, Any]:
    return {
        "versions": {name: version(name) for name in ("seldi-openms", "scikit-learn")},
        "runs": [None if s.in_memory else str(s.path.absolute()) for s in sources],
        "groups": cohort.groups,
    }
