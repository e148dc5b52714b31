"""The step that joins the ions of one protein."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import Array, Findings, Result, TableStep, parameter
from seldi_openms.numerics import detection_limits, glog2

from . import links

_MOST_SAMPLES = 256
#: The FWHM as a share of m/z, for recipes that measure none.
_USUAL_WIDTH = 0.004
UNDECIDED = "undecided"
_EVIDENCE = ("mass only", "mass and correlation")


def charge_sign(result: Result) -> int:
    return -1 if result.learned.get("polarity") == "negative" else 1


def widths(clusters: pd.DataFrame) -> Array:
    mz = clusters["mz"].to_numpy(float)
    fwhm = np.asarray(clusters.get("fwhm", 0 * mz), float)
    return np.asarray(np.where(fwhm > 0, fwhm, _USUAL_WIDTH * mz))


def _lone_pairs(found: dict[int, links.Link], heights: Array) -> Iterator[tuple[int, int, bool]]:
    """A tall peak and a lower one at twice its mass, and whether that was taken for its dimer.

    Without other relatives, they may as well be a doubly and a singly charged ion.
    """
    relatives = Counter(link.parent for link in found.values())
    for child, (parent, ion, *_) in found.items():
        dimer = ion.molecules == 2
        light, heavy = (parent, child) if dimer else (child, parent)
        lone = relatives[parent] == 1 and (dimer or abs(ion.charge) == 2)
        if lone and heights[light] > heights[heavy]:
            yield light, heavy, dimer


def annotate(
    mz: Array,
    fwhm: Array,
    heights: Array,
    present: Array,
    matrix: float,
    sign: int = 1,
    pairs: str = UNDECIDED,
    q_value: float = 0.1,
) -> dict[str, list[Any]]:
    """The columns that `clusters.csv` gains. The two matrices are (samples, clusters)."""
    heights, ions = np.nan_to_num(heights), links.ion_types(matrix, sign)
    values, typical = glog2(heights, detection_limits(heights, present > 0)), heights.mean(axis=0)
    found = links.families(mz, fwhm, typical, values, ions)
    found = {child: link for child, link in found.items() if link.q_value <= q_value}
    kept = {(link.parent, link.ion.name) for link in found.values()}
    found = {k: v for k, v in found.items() if not v.ion.needs or (v.parent, v.ion.needs) in kept}
    single, (double, _, dimer, *_) = links.PARENTS[sign], ions
    undecided = [*_lone_pairs(found, typical)]
    while pairs != UNDECIDED and undecided:
        light, heavy, as_dimer = undecided.pop()
        link = found.pop(heavy if as_dimer else light)
        child, parent, ion = (heavy, light, dimer) if pairs == "dimer" else (light, heavy, double)
        found[child] = link._replace(parent=parent, ion=ion)

    parents, charges = np.arange(len(mz)), np.full(len(mz), sign)
    names, (q, other) = np.full(len(mz), "", object), np.full((2, len(mz)), np.nan)
    for child, link in found.items():
        parents[child], charges[child], q[child] = link.parent, link.ion.charge, link.q_value
        names[[child, link.parent]] = link.ion.name, single
    masses = mz - sign * links.PROTON
    evidence = np.where(names == "", "", _EVIDENCE[len(heights) >= links.FEWEST_SAMPLES])
    for light, heavy, as_dimer in undecided:
        others = (double.name, single) if as_dimer else (single, dimer.name)
        names[[light, heavy]] += [f" or {name}" for name in others]
        other[[light, heavy]] = masses[heavy if as_dimer else light]
    return {
        "family": (parents + 1).tolist(),
        "ion": names.tolist(),
        "charge": charges.tolist(),
        "neutral_mass": masses[parents].tolist(),
        "ion_evidence": evidence.tolist(),
        "ion_q_value": q.tolist(),
        "other_mass": other.tolist(),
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
    pairs: str = parameter(
        UNDECIDED,
        "A lone pair of a tall peak and a lower one at twice its mass: a protein and its dimer, or "
        "its double and its single charge.",
        choices=(UNDECIDED, "dimer", "charge"),
    )
    q_value: float = parameter(
        0.1, "The highest q-value at which a link is made.", minimum=0, maximum=1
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
        sign = charge_sign(result)
        added = annotate(mz, fwhm, heights, present, self.matrix, sign, self.pairs, self.q_value)
        joined = _joined(added["ion"])
        if joined and len(names) < links.FEWEST_SAMPLES:
            joined += ", by mass only and so less surely"
        if undecided := np.isfinite(added["other_mass"]).sum() // 2:
            joined += f". Undecided pairs, which families.pairs settles: {undecided}"
        return Findings(clusters=added, measured={"Ion families": joined} if joined else {})

    def methods_text(self, result: Result) -> str:
        matrix = f", the matrix at +{self.matrix:g} Da" if self.matrix else ""
        joined = _joined(result.clusters.get("ion", ()))
        correlated = len(result.samples) >= links.FEWEST_SAMPLES
        return (
            "Clusters were grouped into ion families (multiple charges, multimers, and adducts of "
            f"sodium{matrix} and potassium) by mass"
            f"{' and by the correlation of their heights' if correlated else ' alone'}"
            f", at a q-value from decoy ions of at most {self.q_value:g}"
            f"{f' ({joined})' if joined else ''}."
        )


def _joined(ions: Iterable[object]) -> str:
    named = [ion for ion in ions if ion]
    if not (count := sum(str(ion).split(" or ")[0] in links.PARENTS.values() for ion in named)):
        return ""
    return f"{len(named)} clusters joined as ions of {count} protein{'s' if count > 1 else ''}"
