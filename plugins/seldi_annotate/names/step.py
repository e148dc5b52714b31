"""The step that suggests a protein for each cluster."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seldi_openms import Array, Findings, Result, TableStep, parameter
from seldi_openms.numerics import standardised_heights
from seldi_openms.report import Chart, Series

from ..ions.links import FEWEST_SAMPLES, PARENTS, PROTON
from ..ions.step import charge_sign, widths
from .calibration import Clusters, Fit, fitted
from .forms import BUILT_IN, read_forms
from .matching import Ions, going_together, q_values, scored, with_kin

COLUMNS = [
    *("cluster", "mz", "rank", "accession", "protein", "form", "expected_mz", "error_ppm"),
    *("q_value", "charge"),
]
#: The list must fit better than all but this share of its decoys, or nothing is named.
_FITS = 0.05
_MOST_CANDIDATES, _MOST_CALIBRANTS = 5, 8
#: The weight of a cluster that seems to be another's adduct or second charge.
_OF_RELATIVE = 0.3
#: The share of the clusters that the list can be expected to explain, at most.
_EXPLAINED = 0.5
#: Of its single ion's chance, that of a doubly charged ion whose single one is out of range or not.
_DOUBLE, _DOUBLE_ALONE = 0.4, 0.01


def _clusters(table: pd.DataFrame, heights: Array) -> Clusters:
    """Tall peaks are likelier to be known proteins."""
    mz, ranks = table["mz"].to_numpy(float), pd.Series(heights.mean(axis=0)).rank(pct=True)
    weight = 0.25 + 2.25 * ranks.to_numpy() ** 2
    if "family" in table:
        weight *= np.where(table["family"] == table["cluster"], 1, _OF_RELATIVE)
    return Clusters(np.log(mz), widths(table) / mz, weight)


def _ions(forms: pd.DataFrame, clusters: Clusters, sign: int) -> Ions:
    mass, chance = forms["mass"].to_numpy(), forms["chance"].to_numpy()
    single, double = np.log(mass + sign * PROTON), np.log(mass / 2 + sign * PROTON)
    low, high = clusters.place.min(), clusters.place.max()
    # However long the list, it has no more proteins than there are peaks. The rare ones give way.
    room, inside = _EXPLAINED * len(clusters.place), (single > low) & (single < high)
    for kind in (chance < 0.05, chance > 0):
        total = chance[inside & kind].sum()
        chance = np.where(kind, chance * min(1, room / (total or 1)), chance)
        room *= 2
    place = np.append(single, double)
    chances = np.append(chance, chance * np.where(single > high, _DOUBLE, _DOUBLE_ALONE))
    order = np.argsort(place, kind="stable")
    order = order[(place[order] > low - 0.15) & (place[order] < high + 0.15)]
    form, names = (
        order % len(mass),
        forms["accession"].where(forms["accession"] != "", forms["protein"]),
    )
    protein, none = pd.factorize(names)[0][form], np.zeros(len(order))
    return Ions(
        place[order], chances[order], form, 1 + order // len(mass), protein, none.astype(int), none
    )


def annotations(
    table: pd.DataFrame, heights: Array, forms: pd.DataFrame, sign: int = 1
) -> tuple[pd.DataFrame, Fit, float]:
    """The table `annotations`, the fit of the masses, and how many forms meet a cluster by chance.

    `table` is that of the clusters, and `heights` is (samples, clusters).
    """
    clusters = _clusters(table, heights)
    ions = _ions(forms, clusters, sign)
    fit = fitted(clusters, ions.place, ions.chance)
    sd = clusters.sd(fit.precision)
    if fit.p <= _FITS:
        clusters = replace(clusters, place=clusters.place - fit.error(clusters.place))
    together = np.ones((len(sd), len(sd)))
    if len(heights) >= FEWEST_SAMPLES:
        together = going_together(standardised_heights(heights))
    ions = with_kin(ions, scored(clusters, sd, ions, together))
    found = q_values(clusters, sd, ions, together)
    by_chance = (
        np.abs(clusters.place[found["cluster"]] - ions.place[found["ion"]])
        < 2 * sd[found["cluster"]]
    ).sum() / len(sd)
    found = found.sort_values(
        ["cluster", "of_protein", "probability"], ascending=[True, False, False]
    )
    found = found.drop_duplicates(["cluster", "protein"]).groupby("cluster").head(_MOST_CANDIDATES)

    own, ion = table.iloc[found["cluster"]], found["ion"].to_numpy()
    named, expected = forms.iloc[ions.form[ion]], np.exp(ions.place[ion])
    second = PARENTS[sign].replace("H]", "2H]2")
    words = zip(named["form"], ions.charge[ion], strict=True)
    columns = [
        own["cluster"],
        own["mz"],
        found.groupby("cluster").cumcount() + 1,
        named["accession"],
        named["protein"],
        [", ".join(filter(None, (form, f"as {second}" if z == 2 else ""))) for form, z in words],
        expected,
        1e6 * (own["mz"].to_numpy() / expected - 1),
        found["q_value"] if fit.p <= _FITS else np.ones(len(found)),
        ions.charge[ion],
    ]
    rows = pd.DataFrame(dict(zip(COLUMNS, map(np.asarray, columns), strict=True)))
    return rows, fit, float(by_chance)


class Annotate(TableStep):
    """Suggest which protein each cluster is, with an error rate from decoys.

    The study's mass error is fitted together with the matches. A name is only a candidate.
    """

    name = "annotate"
    needs = ("heights",)
    heading = "Proteins"
    references = {  # noqa: RUF012
        "the UniProt Consortium": "The UniProt Consortium. UniProt: the Universal Protein "
        "Knowledgebase. https://www.uniprot.org, CC BY 4.0."
    }

    proteins: str = parameter(
        "", "'plasma', a FASTA file, UniProt's text, XML or TSV, or a table of names and masses."
    )
    q_value: float = parameter(
        0.1, "The highest q-value at which a name is shown.", minimum=0, maximum=0.1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.proteins and self.proteins.casefold() != BUILT_IN:
            object.__setattr__(self, "proteins", str(Path(self.proteins).absolute()))

    def check(self) -> None:
        if self.proteins:
            read_forms(self.proteins)

    def analyse(self, result: Result) -> Findings:
        forms = read_forms(self.proteins) if self.proteins else None
        if forms is None or result.clusters.empty:
            return Findings()
        heights, table = np.nan_to_num(result.matrix().to_numpy(float)), result.clusters
        rows, fit, by_chance = annotations(table, heights, forms, charge_sign(result))
        named = rows[(rows["rank"] == 1) & (rows["q_value"] <= self.q_value)].drop(columns="rank")
        tables = {"annotations": rows, "candidates": named.reset_index(drop=True)}
        if named.empty:
            return Findings(
                tables=tables, shown=["annotations"], warnings=[_why_none(fit, by_chance)]
            )
        names = named.set_index("cluster")["protein"].reindex(table["cluster"]).fillna("")
        mz = table["mz"].to_numpy(float)
        return Findings(
            tables=tables,
            clusters={
                "candidate": names.tolist(),
                "calibrated_mz": mz / np.exp(fit.error(np.log(mz))),
            },
            shown=["annotations"],
            measured={
                "Proteins": f"{len(named)} clusters have a candidate at q ≤ {self.q_value:g}, "
                f"of {named['protein'].nunique()} proteins. Each needs confirming",
                "Mass error by the proteins": _error(named, fit),
            },
        )

    def charts(self, result: Result) -> Sequence[Chart]:
        if not len(named := result.tables.get("candidates", pd.DataFrame())):
            return []
        labels = [f"perhaps {row['protein']}, {row['form']}" for row in named.to_dict("records")]
        dots = Series(x=named["mz"], y=named["error_ppm"], style="dots", labels=labels)
        mz, true = result.clusters["mz"], result.clusters["calibrated_mz"]
        inside = mz.between(*named["mz"].agg(["min", "max"]))
        line = Series(
            x=mz[inside], y=1e6 * (mz / true - 1)[inside], name="shared error", colour="#999999"
        )
        chart = Chart(
            name="candidates",
            title="Mass errors of the candidate proteins",
            x_label="m/z (Da per charge)",
            y_label="Measured less expected (ppm)",
            series=[line, replace(dots, clusters=[*named["cluster"]])],
            caption="These are candidates by mass, and each needs confirming, as by an antibody or "
            "by sequencing. The q-value is the share of wrong names among all that are as sure. "
            "Right names lie along the line.",
            wide=True,
        )
        return [chart]

    def methods_text(self, result: Result) -> str:
        if "annotations" not in result.tables:
            return ""
        source = f"the proteins in {Path(self.proteins).name}"
        if self.proteins.casefold() == BUILT_IN:
            source = "a model-compiled list of plasma proteins (sequences: the UniProt Consortium)"
        return (
            f"Clusters were matched by average mass with {source}, while a shared mass error was "
            "fitted. Q-values came from decoy lists with shifted masses. Matches at "
            f"q ≤ {self.q_value:g} are unconfirmed candidates."
        )


def _why_none(fit: Fit, by_chance: float) -> str:
    if by_chance > 1:
        return (
            "no protein is named. The list is too long to tell anything: by chance alone, "
            f"{by_chance:.0f} of its forms fit a typical peak. Check the organism, or give only "
            "the proteins that you expect"
        )
    if fit.p > _FITS:
        return (
            "no protein is named, since the list fits the peaks no better than chance "
            f"(p = {fit.p:.2g}). Check the organism and the specimen, and that the masses are "
            "within 0.3%"
        )
    return "no protein is named. The list fits the peaks as a whole, but no single match is sure"


def _error(named: pd.DataFrame, fit: Fit) -> str:
    ends = named["mz"].agg(["min", "max"]).to_numpy()
    errors = (
        f"{error:+.3%} at m/z {mz:.0f}"
        for mz, error in zip(ends, fit.error(np.log(ends)), strict=True)
    )
    surest = named.nsmallest(_MOST_CALIBRANTS, "q_value")["expected_mz"].sort_values()
    offer = (
        f", and a new run takes it with --set align.peaks={','.join(f'{mz:.1f}' for mz in surest)}"
    )
    return (
        f"{' and '.join(dict.fromkeys(errors))}. The column calibrated_mz of clusters.csv has it "
        f"corrected{offer if len(surest) > 2 else ''}"
    )
