"""The table `candidates` as OpenMS's identifications.

Only a mass was matched, so a hit has no sequence. OpenMS spells that `X[mass]`, with the mass less
water. Each form thereby is a feature of its own in MSstats.
"""

from typing import Any, NamedTuple

import pandas as pd
import pyopenms as oms

from ..model.polarity import NEGATIVE, polarity
from ..model.result import Result
from ..model.version import __version__
from .bindings import encoded

RUN, SCORE = "seldi-openms", "q-value"
_PROTON, _WATER = 1.007276, 18.010565


class Candidate(NamedTuple):
    """`accession` is the protein's name where it has no other."""

    accession: str
    protein: str
    form: str
    mz: float
    expected_mz: float
    charge: int
    q_value: float

    @property
    def sequence(self) -> str:
        return f"X[{abs(self.charge) * self.expected_mz - self.charge * _PROTON - _WATER:.2f}]"


def candidates(result: Result) -> dict[int, Candidate]:
    """By the clusters' numbers."""
    sign = -1 if polarity(result.learned) == NEGATIVE else 1
    return {
        row["cluster"]: Candidate(
            row["accession"] or row["protein"],
            row["protein"],
            row["form"],
            row["mz"],
            row["expected_mz"],
            sign * row["charge"],
            row["q_value"],
        )
        for row in result.tables.get("candidates", pd.DataFrame()).to_dict("records")
    }


def proteins(named: dict[int, Candidate]) -> dict[str, Candidate]:
    """By accession, each protein's surest candidate."""
    unsure_first = sorted(named.values(), key=lambda one: -one.q_value)
    return dict(sorted({one.accession: one for one in unsure_first}.items()))


def protein_runs(named: dict[int, Candidate]) -> list[oms.ProteinIdentification]:
    if not named:
        return []
    run, search, date = oms.ProteinIdentification(), oms.SearchParameters(), oms.DateTime()
    search.mass_type = oms.ProteinIdentification.PeakMassType.AVERAGE
    date.set("2000-01-01 00:00:00")  # the schema wants one, and equal runs give equal files
    run.setDateTime(date)
    run.setIdentifier(RUN)
    run.setSearchEngine(RUN)
    run.setSearchEngineVersion(__version__)
    run.setSearchParameters(search)
    run.setScoreType(SCORE)
    run.setHigherScoreBetter(False)
    for accession, best in proteins(named).items():
        hit, group = oms.ProteinHit(), oms.ProteinGroup()
        hit.setAccession(accession)
        hit.setDescription(best.protein)
        hit.setScore(best.q_value)
        run.insertHit(hit)
        group.accessions, group.probability = encoded([accession]), best.q_value
        run.insertIndistinguishableProteins(group)
    return [run]


def identify(feature: Any, one: Candidate | None) -> None:
    if one is None:
        return
    found, hit, evidence = oms.PeptideIdentification(), oms.PeptideHit(), oms.PeptideEvidence()
    evidence.setProteinAccession(one.accession)
    hit.setSequence(oms.AASequence.fromString(one.sequence))
    hit.setCharge(one.charge)
    hit.setScore(one.q_value)
    hit.setPeptideEvidences([evidence])
    hit.setMetaValue("form", one.form)
    found.setIdentifier(RUN)
    found.setScoreType(SCORE)
    found.setHigherScoreBetter(False)
    found.setMZ(one.mz)
    found.setRT(0.0)
    found.setHits([hit])
    own = feature.getPeptideIdentifications()  # a list, or from 3.5 a class of OpenMS's own
    (own.append if isinstance(own, list) else own.push_back)(found)
    feature.setPeptideIdentifications(own)
