"""review.html: a page on which to confirm or reject a run's least certain calls."""

import csv
import hashlib
import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..charts.traces import sampled
from ..engine.saved import open_run
from ..engine.workers import Progress
from ..files.cells import protected
from ..files.staging import check_writable
from ..model.errors import SeldiError, log
from ..model.parameters import declared
from ..model.spectrum import Spectrum, processed
from .packing import floats
from .page import write_page

_REACH = 0.02  # the paper's protocol
_MOST_POINTS = 600


def least_certain(peaks: pd.DataFrame) -> pd.DataFrame:
    """By probability. Where that is only 0 or 1: low present peaks and high absent ones first."""
    rank = peaks["height"].groupby([peaks["cluster"], peaks["present"]]).rank(pct=True)
    doubt = pd.DataFrame(
        {
            "certainty": (peaks["probability"] - 0.5).abs().fillna(0.5),
            "margin": rank.where(peaks["present"] == 1, 1 - rank),
            # Not in the sheet's order, which would give the group away.
            "tie_break": np.random.default_rng(0).permutation(len(peaks)),
        }
    )
    return peaks.loc[doubt.sort_values([*doubt]).index]


def whole_clusters(peaks: pd.DataFrame, share: float) -> pd.DataFrame:
    """All calls, cluster by cluster, those first whose prevalence is nearest to `share`."""
    by_cluster = peaks.groupby("cluster")["present"]
    clusters = (by_cluster.mean() - share).abs().sort_values(kind="stable").index
    # Not in the sheet's order, which would give the group away.
    shuffled = peaks.sample(frac=1, random_state=0)
    return shuffled.iloc[
        np.argsort(clusters.get_indexer(pd.Index(shuffled["cluster"])), kind="stable")
    ]


def _call(spectrum: Spectrum, mz: float) -> dict[str, Any]:
    low, high = mz * (1 - _REACH), mz * (1 + _REACH)
    axis = spectrum.mz[(spectrum.mz >= low) & (spectrum.mz <= high)]
    axis = axis[:: max(-(-len(axis) // _MOST_POINTS), 1)]
    if spectrum.centroided or len(axis) < 2:
        axis = np.linspace(low, high, 200)
    trace = processed(spectrum)
    row = io.StringIO()
    csv.writer(row, lineterminator="").writerow([protected(spectrum.name), f"{mz:.10g}"])
    return {
        "row": row.getvalue(),
        "mz": mz,
        "axis": floats(axis),
        "raw": floats(sampled(spectrum, spectrum.traces.get("raw", trace), axis)),
        "processed": floats(sampled(spectrum, trace, axis)),
    }


def write_review(
    folder: Path,
    out: Path,
    limit: int,
    spectra: Path | None,
    jobs: int,
    force: bool,
    progress: Progress | None,
    good_share: float | None = None,
    page: int = 1,
) -> tuple[int, int]:
    """Returns the numbers of its calls and of all pages. A `good_share` shows whole clusters."""
    if good_share is not None and not 0 < good_share <= 1:
        raise SeldiError(f"--good-share must be above 0 and at most 1, not {good_share}")
    run = open_run(folder)
    if out.exists() and not (force and _is_review(out)):
        remedy = "Choose another --out" + (
            ", or replace it with --force" if _is_review(out) else ""
        )
        raise SeldiError(f"{out}: exists already. {remedy}")
    check_writable(out)
    centres = run.peaks["cluster"].map(run.clusters.set_index("cluster")["mz"])
    peaks = run.peaks.assign(mz=run.peaks["mz"].fillna(centres))
    ranked = whole_clusters(peaks, good_share) if good_share else least_certain(peaks)
    size = len(run.samples)
    limit = max(limit // size, 1) * size if good_share else limit
    if page > (pages := max(-(-len(ranked) // limit), 1)):
        raise SeldiError(f"--page {page}: with this --limit, the last page is {pages}")
    chosen = ranked[(page - 1) * limit : page * limit]
    calls, rows = {}, chosen.groupby("sample").groups
    for spectrum in run.spectra(spectra, jobs=jobs, progress=progress) if len(chosen) else ():
        for row in rows.get(spectrum.name, []):
            calls[row] = _call(spectrum, float(chosen["mz"][row]))
            calls[row]["cluster"] = int(chosen["cluster"][row])
    # Decisions are kept for each run. Up to version 0.2.0, all runs of a study shared them.
    study = _digest(run.inputs[["sha256", "sample"]])
    data: dict[str, Any] = {
        "study": study,
        "run": study + _digest(peaks[["sample", "cluster", "mz"]]),
        "calls": [calls[row] for row in chosen.index],
        "clusters": None,
    }
    setting = ""
    if good_share:
        mz = run.clusters.set_index("cluster")["mz"][ranked["cluster"].unique()]
        needed = max(math.ceil(good_share * size - 1e-9), 1)
        data["clusters"] = {"numbers": mz.index.tolist(), "mz": mz.tolist()}
        data["clusters"] |= {"size": size, "needed": needed}
        takers = [k for k, step in run.recipe.steps.items() if "good_share" in declared(type(step))]
        setting = f"--set {takers[-1]}.good_share={good_share:g}" if takers else ""
        if not takers:
            log.warning(
                "the recipe '%s' has no step that can drop the rejected clusters. To drop them, "
                "add the step 'select' to it",
                run.recipe.name,
            )
    facts = {"total": len(run.peaks), "page": page, "pages": pages, "setting": setting}
    write_page(out, "review.html", data, **facts)
    return len(chosen), pages


def _digest(table: pd.DataFrame) -> str:
    return hashlib.sha256(table.to_csv().encode()).hexdigest()[:16]


def _is_review(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b"<title>seldi-openms review</title>" in file.read(1000)
