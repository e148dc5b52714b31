"""The step that joins the ions of one protein."""

import numpy as np

from seldi_openms import Array, Learned, Result, Spectrum, Step, Study, parameter

from . import glog, ions

_MOST_SPECTRA = 256
#: The FWHM as a share of m/z, for recipes that measure none.
_USUAL_WIDTH = 0.004
_EVIDENCE = ("mass only", "mass and correlation")


def _calls(spectrum: Spectrum) -> Array:
    return np.array([spectrum.calls["height"], spectrum.calls["present"]], float)


def annotate(
    mz: Array, fwhm: Array, heights: Array, present: Array, matrix: float, sign: int = 1
) -> dict[str, list[float] | list[str]]:
    """The columns that `clusters.csv` gains. The two matrices are (samples, clusters)."""
    heights = np.nan_to_num(heights)
    values = glog.glog2(heights, glog.detection_limits(heights, present > 0))
    fwhm = np.where(fwhm > 0, fwhm, _USUAL_WIDTH * mz)
    parents, kinds = ions.families(
        mz, fwhm, heights.mean(axis=0), values, ions.ion_types(matrix, sign)
    )
    joined = (np.bincount(parents, minlength=len(mz)) > 1)[parents].tolist()
    return {
        "family": (parents + 1).tolist(),
        "ion": [
            k.name if k else ions.PARENTS[sign] * j for k, j in zip(kinds, joined, strict=True)
        ],
        "charge": [kind.charge if kind else sign for kind in kinds],
        "neutral_mass": (mz[parents] - sign * ions.PROTON).tolist(),
        "ion_evidence": [_EVIDENCE[len(heights) >= ions.FEWEST_SAMPLES] * j for j in joined],
    }


class Families(Step):
    """Join the clusters that are ions of one protein: its charges, multimers and adducts.

    They are matched by mass and by the correlation of their heights. No cluster is dropped or
    summed. Put it after every step that changes the clusters or their heights.
    """

    name = "families"
    needs = ("heights",)
    gives = ("families",)
    takes_centroids = True

    matrix: float = parameter(
        206.06,
        "The mass that the matrix adds to a protein; the default is sinapinic acid's. 0: none.",
        unit="Da",
        minimum=0,
        maximum=1000,
    )

    def fit(self, study: Study) -> Learned:
        clusters = study.learned["clusters"]
        mz = np.asarray(clusters["mz"], float)
        fwhm = np.asarray(clusters.get("fwhm", 0 * mz), float)
        heights, present = np.stack([*study.map(_calls, limit=_MOST_SPECTRA)], axis=1)
        sign = -1 if study.learned.get("polarity") == "negative" else 1
        added = annotate(mz, fwhm, heights, present, self.matrix, sign)
        if count := sum(name == ions.PARENTS[sign] for name in added["ion"]):
            doubt = ", by mass only and so less surely" * (len(heights) < ions.FEWEST_SAMPLES)
            proteins = f"{count} protein{'s' * (count > 1)}"
            joined = sum(map(bool, added["ion"]))
            study.report("Ion families", f"{joined} clusters joined as ions of {proteins}{doubt}")
        return {"clusters": {**clusters, **added}}

    def methods_text(self, result: Result) -> str:
        matrix = f", the matrix at +{self.matrix:g} Da" * bool(self.matrix)
        joined = result.measured.get("Ion families", "").partition(",")[0]
        correlated = len(result.samples) >= ions.FEWEST_SAMPLES
        return (
            "Clusters were grouped into ion families (multiple charges, multimers, and adducts of "
            f"sodium{matrix} and potassium) by mass"
            f"{' and by the correlation of their heights' if correlated else ' alone'}"
            f"{f' ({joined})' * bool(joined)}."
        )
