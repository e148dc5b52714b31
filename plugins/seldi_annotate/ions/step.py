"""The step that joins the ions of one protein."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seldi_openms import Array, Findings, Result, TableStep, parameter
from seldi_openms.numerics import detection_limits, glog2

from . import links

_MOST_SAMPLES = 256
#: The FWHM as a share of m/z, for recipes that measure none.
_USUAL_WIDTH = 0.004
_EVIDENCE = ("mass only", "mass and correlation")


def widths(clusters: pd.DataFrame) -> Array:
    mz = clusters["mz"].to_numpy(float)
    fwhm = np.asarray(clusters.get("fwhm", 0 * mz), float)
    return np.asarray(np.where(fwhm > 0, fwhm, _USUAL_WIDTH * mz))


def annotate(
    mz: Array, fwhm: Array, heights: Array, present: Array, matrix: float, sign: int = 1
) -> dict[str, list[float] | list[str]]:
    """The columns that `clusters.csv` gains. The two matrices are (samples, clusters)."""
    heights = np.nan_to_num(heights)
    values = glog2(heights, detection_limits(heights, present > 0))
    parents, kinds = links.families(
        mz, fwhm, heights.mean(axis=0), values, links.ion_types(matrix, sign)
    )
    joined = (np.bincount(parents, minlength=len(mz)) > 1)[parents].tolist()
    evidence = _EVIDENCE[len(heights) >= links.FEWEST_SAMPLES]
    return {
        "family": (parents + 1).tolist(),
        "ion": [
            k.name if k else (links.PARENTS[sign] if j else "")
            for k, j in zip(kinds, joined, strict=True)
        ],
        "charge": [kind.charge if kind else sign for kind in kinds],
        "neutral_mass": (mz[parents] - sign * links.PROTON).tolist(),
        "ion_evidence": [evidence if j else "" for j in joined],
    }


class Families(TableStep):
    """Join the clusters that are ions of one protein: its charges, multimers and adducts.

    They are matched by mass and by the correlation of their heights. No cluster is dropped or
    summed.
    """

    name = "families"
    needs = ("heights",)
    gives = ("families",)

    matrix: float = parameter(
        206.06,
        "The mass that the matrix adds to a protein; the default is sinapinic acid's. 0: none.",
        unit="Da",
        minimum=0,
        maximum=1000,
    )

    def analyse(self, result: Result) -> Findings:
        mz = result.clusters["mz"].to_numpy(float)
        fwhm = widths(result.clusters)
        # By name, so that the order of the sheet changes nothing.
        names = sorted(result.samples["sample"])
        spread = np.linspace(0, len(names) - 1, min(len(names), _MOST_SAMPLES)).astype(int)
        heights, present = (
            result.matrix(column).loc[names].to_numpy(float)[spread]
            for column in ("height", "present")
        )
        sign = -1 if result.learned.get("polarity") == "negative" else 1
        added = annotate(mz, fwhm, heights, present, self.matrix, sign)
        joined = _joined(added["ion"])
        if joined and len(names) < links.FEWEST_SAMPLES:
            joined += ", by mass only and so less surely"
        return Findings(clusters=added, measured={"Ion families": joined} if joined else {})

    def methods_text(self, result: Result) -> str:
        matrix = f", the matrix at +{self.matrix:g} Da" if self.matrix else ""
        joined = _joined(result.clusters.get("ion", ()))
        correlated = len(result.samples) >= links.FEWEST_SAMPLES
        return (
            "Clusters were grouped into ion families (multiple charges, multimers, and adducts of "
            f"sodium{matrix} and potassium) by mass"
            f"{' and by the correlation of their heights' if correlated else ' alone'}"
            f"{f' ({joined})' if joined else ''}."
        )


def _joined(ions: Iterable[object]) -> str:
    named = [ion for ion in ions if ion]
    if not (count := sum(ion in links.PARENTS.values() for ion in named)):
        return ""
    return f"{len(named)} clusters joined as ions of {count} protein{'s' if count > 1 else ''}"
