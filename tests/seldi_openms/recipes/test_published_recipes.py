"""The four recipes as a whole, on known truth and on real studies."""

import tarfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import seldi_openms
from method_helpers import HEIGHTS, MASSES, spectrum

RECIPES = ["cromwell", "biomarker-wizard", "windows", "clinprotools"]


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_doubled_peak_is_found_and_the_run_folder_written(recipe, tmp_path):
    rng = np.random.default_rng(0)
    spectra = [
        spectrum(f"s{n:02}", n, heights=HEIGHTS * [1, 1 + n % 2, 1, 1, 1], gain=rng.uniform(1, 2))
        for n in range(12)
    ]
    sheet = pd.DataFrame({"file": [s.name for s in spectra], "group": ["control", "case"] * 6})
    seldi_openms.run(spectra, tmp_path / "run", samples=sheet, recipe=recipe)
    tests = pd.read_csv(tmp_path / "run" / "stats.csv").query("test == 'welch'")
    marker = tests.loc[tests.query("measure == 'height'")["log2_fold_change"].idxmax()]
    assert marker["mz"] == pytest.approx(MASSES[1], rel=0.003)
    assert marker["p_adjusted"] < 0.001
    # Scaling takes 0.19 off, and `windows` keeps the baseline under the peak.
    expected = 0.5 if recipe == "windows" else 0.81
    assert marker["log2_fold_change"] == pytest.approx(expected, abs=0.06)
    for name in ("clusters.csv", "peaks.csv", "qc.csv", "study.consensusXML", "report.html"):
        assert (tmp_path / "run" / name).stat().st_size


@pytest.mark.parametrize("recipe", RECIPES)
def test_one_short_spectrum_is_enough(recipe):
    result = seldi_openms.run([spectrum("s").crop(4900, 5100)], recipe=recipe)
    best = result.clusters.loc[result.clusters["score"].idxmax()]
    assert best["mz"] == pytest.approx(5000, rel=0.003)


@pytest.mark.parametrize("recipe", ["cromwell", "biomarker-wizard", "clinprotools"])
def test_noise_gives_no_clusters(recipe):
    spectra = [spectrum(f"s{n}", n, heights=0 * HEIGHTS) for n in range(6)]
    assert seldi_openms.run(spectra, recipe=recipe).clusters.empty


@pytest.mark.parametrize("recipe", RECIPES)
def test_what_was_learned_gives_one_spectrum_the_same_peaks_again(recipe):
    spectra = [spectrum(f"s{n}", n, gain=1 + n) for n in range(4)]
    result = seldi_openms.run(spectra, recipe=recipe)
    again = seldi_openms.apply_run(result.learned, [replace(spectra[2], name="new")])
    for column in ("mz", "height", "area", "present"):
        assert list(again.matrix(column).loc["new"]) == list(result.matrix(column).loc["s2"])


@pytest.fixture(scope="module")
def plasma(data):
    sheet, groups = data / "breast_plasma" / "samples.csv", ["healthy", "HER2_positive"]
    return cache(lambda recipe: seldi_openms.run(samples=sheet, groups=groups, recipe=recipe))


def near(masses, others):
    """The share of `masses` within 0.4% of one of the `others`."""
    masses, others = np.asarray(masses)[:, None], np.asarray(others)
    return (np.abs(masses - others) < 0.004 * np.maximum(masses, others)).any(axis=1).mean()


@pytest.mark.parametrize("recipe", RECIPES)
def test_breast_plasma_holds_the_vendors_clusters(plasma, data, recipe):
    vendor = pd.read_csv(data / "breast_plasma" / "vendor_peak_table.csv").columns[1:]
    result = plasma(recipe)
    assert near([float(name[1:]) for name in vendor], result.clusters["mz"]) >= 0.9
    assert np.isfinite(result.peaks[["height", "area"]]).all(axis=None)
    assert len(result.tables["qc"]) == 167


def test_cromwell_and_the_wizard_agree(plasma):
    lists = (plasma(recipe).clusters["mz"] for recipe in ("cromwell", "biomarker-wizard"))
    shorter, longer = sorted(lists, key=len)
    assert near(shorter, longer) >= 0.8
    assert near(shorter, longer) > near(1.02 * shorter, longer) + 0.1


def test_shuffled_labels_rarely_give_any_discovery(plasma):
    result, rng = plasma("biomarker-wizard"), np.random.default_rng(0)
    assert (result.stats["p_adjusted"] < 0.05).any()
    alarms = []
    for _ in range(100):
        samples = result.samples.assign(group=rng.permutation(result.samples["group"]))
        table = result.recipe.steps["stats"].tabulate(replace(result, samples=samples))["stats"]
        alarms.append((table["p_adjusted"] < 0.05).any())
    # benchmarks/methods/shuffles.py measures the rate itself, with ten times as many shuffles.
    assert binomtest(int(np.sum(alarms)), 100, 0.05, alternative="greater").pvalue > 0.05


@pytest.fixture(scope="module")
def species(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bruker")
    with tarfile.open(data / "bruker_species" / "spectra.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    # Two spots of each species, each a sample of three replicates.
    spots = [spot for kind in sorted(folder.iterdir()) for spot in sorted(kind.iterdir())[:2]]
    rows = [(str(spot), f"{spot.parent.name} {spot.name}", spot.parent.name) for spot in spots]
    return pd.DataFrame(rows, columns=["file", "sample", "group"])


@pytest.mark.parametrize("recipe", RECIPES)
def test_bruker_species_differ_and_replicates_agree(species, recipe):
    result = seldi_openms.run(samples=species, recipe=recipe)
    tests = result.stats.query("test == 'anova'")
    assert (tests["p"] < 0.01).mean() > 0.05  # five times what chance gives
    assert result.tables["qc"]["likeness"].median() > 0.95
    assert result.tables["qc_clusters"]["height_cv"].median() < 0.3


@pytest.mark.parametrize("recipe", RECIPES)
def test_naf_qc_has_its_main_peak_in_every_spectrum(data, recipe):
    files = sorted((data / "naf_qc").iterdir())[::3]
    result = seldi_openms.run(files, recipe=recipe, settings={"qc.pool": "all"})
    table = result.tables["qc_clusters"]
    assert table["reproducible"][np.abs(table["mz"] / 4072 - 1) < 0.003].any()
