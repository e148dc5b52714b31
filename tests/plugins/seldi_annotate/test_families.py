"""Ion families against known truth, and haemoglobin."""

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest

import seldi_openms
from method_helpers import spectrum
from seldi_annotate.ions.step import annotate
from seldi_openms.algorithms import ClusterStats
from seldi_openms.simulate.designs import draw, fwhm, with_ions
from small_inputs import for_openms


def annotated(mz, heights, matrix=206.06, widths=1, **options):
    mz = np.asarray(mz, float)
    return pd.DataFrame(annotate(mz, widths * fwhm(mz), heights, heights > 3, matrix, **options))


@pytest.mark.parametrize("slope", [0, 0.0015])
def test_related_ions_are_joined_and_others_are_not(slope):
    rng, parts = np.random.default_rng(0), []
    for _ in range(5):
        truth = with_ions(draw("batches", rng), rng)
        mz = truth.peaks["mz"].to_numpy()
        seen = mz * (1 - slope * np.log2(mz / 1e4)) + rng.normal(0, 0.04 * fwhm(mz))
        found = annotated(seen, truth.measured(rng)[0])
        proteins = truth.peaks["protein"].to_numpy()
        parts.append(
            found.assign(true=truth.peaks["ion"], kin=proteins[found["family"] - 1] == proteins)
        )
    table = pd.concat(parts)
    related = table[table["true"] != "[M+H]+"]
    assert len(related) > 150
    assert (
        related["kin"] & (related["ion"].str.split(" or ").str[0] == related["true"])
    ).mean() > 0.95
    assert (~table["kin"]).mean() < 0.02


@pytest.mark.parametrize(
    ("follows", "matrix", "ions"),
    [(1, 189.04, ["[M+H]+", "[M+matrix+H]+"]), (0, 189.04, ["", ""]), (1, 206.06, ["", ""])],
)
def test_both_mass_and_correlation_must_fit(follows, matrix, ions):
    own, other = np.random.default_rng(1).lognormal(4, 0.4, (2, 40))
    heights = np.c_[own, (own if follows else other) / 5]
    assert list(annotated([5000, 5189.04], heights, matrix)["ion"]) == ions


@pytest.mark.parametrize("other", [5198.2, 4823])
def test_a_broad_parent_gets_no_adduct_that_is_far_off(other):
    own = np.random.default_rng(1).lognormal(4, 0.4, 40)
    assert not annotated([5000, other], np.c_[own, own / 5], widths=20)["ion"].any()


def test_peaks_that_all_go_together_but_are_unrelated_get_few_links():
    rng, linked = np.random.default_rng(0), []
    for _ in range(10):
        mz = np.sort(np.exp(rng.uniform(np.log(2000), np.log(15_000), 300)))
        logs = rng.normal(0, 0.4, (40, 4))[:, rng.integers(4, size=300)] + rng.normal(4, 1, 300)
        found = annotated(mz, np.exp(logs + rng.normal(0, 0.15, logs.shape)))
        linked.append(found["ion_q_value"].notna().sum())
    assert np.mean(linked) < 2


@pytest.mark.parametrize("pairs", ["undecided", "dimer", "charge"])
def test_a_taller_double_charge_is_not_passed_off_as_the_protein(pairs):
    rng, masses = np.random.default_rng(0), np.array([9130, 10470, 11680, 12910, 14260])
    own = rng.lognormal(4, 0.4, (20, 5))
    heights = np.c_[8 * own, own] * rng.lognormal(0, 0.1, (20, 10))
    found = annotated(np.append(masses / 2, masses) + 1.007, heights, pairs=pairs)[:5]
    expected = masses if pairs == "charge" else masses / 2
    assert [*found["neutral_mass"]] == pytest.approx(expected, abs=0.1)
    if pairs == "undecided":
        assert [*found["other_mass"]] == pytest.approx(masses, abs=0.1)
    ion = {"undecided": "[M+H]+ or [M+2H]2+", "dimer": "[M+H]+", "charge": "[M+2H]2+"}[pairs]
    assert {*found["ion"]} == {ion}


def test_the_files_carry_charges_and_families(tmp_path):
    rng, masses = np.random.default_rng(2), [4000.5, 4700, 5300, 5900, 6500, 7100, 8000]
    heights = 400 * rng.lognormal(0, 0.3, (16, 7))
    heights[8:, 6] *= 4
    heights[:, 0] = heights[:, 6] / 3
    spectra = [spectrum(f"s{n:02}", n, masses, row) for n, row in enumerate(heights)]
    sheet = pd.DataFrame({"file": [s.name for s in spectra], "group": np.repeat([*"ab"], 8)})
    result = seldi_openms.run(
        spectra, tmp_path, samples=sheet, settings={"normalise.method": "none"}
    )
    clusters = pd.read_csv(tmp_path / "clusters.csv")
    double, parent = clusters.dropna(subset="ion").itertuples()
    assert (double.ion, double.family, parent.ion) == ("[M+2H]2+", parent.cluster, "[M+H]+")
    assert double.neutral_mass == pytest.approx(7999, abs=1)
    assert "2 clusters in 1 ion family differ" in (tmp_path / "report.html").read_text("utf-8")

    charges = [1 + (cluster == double.cluster) for cluster in clusters["cluster"]]
    oms.FeatureXMLFile().load(
        for_openms(tmp_path / "features/s00.featureXML"), features := oms.FeatureMap()
    )
    oms.ConsensusXMLFile().load(
        for_openms(tmp_path / "study.consensusXML"), linked := oms.ConsensusMap()
    )
    for each in (features, linked, result.feature_maps()["s00"], result.consensus_map()):
        assert [feature.getCharge() for feature in each] == charges
    assert list(ClusterStats().run(linked)["markers"]["family"]) == list(clusters["family"])


def test_haemoglobin_is_named_from_mass_alone(data):
    clusters = seldi_openms.run(data / "high_mass" / "sheep_blood.csv.gz").clusters
    for chain in (15046, 16082):
        own = clusters[np.abs(clusters["neutral_mass"] / chain - 1) < 0.003]
        assert {"[M+H]+", "[M+2H]2+", "[2M+H]+", "[M+matrix+H]+"} <= set(own["ion"])
        assert set(own["ion_evidence"]) == {"mass only"}
