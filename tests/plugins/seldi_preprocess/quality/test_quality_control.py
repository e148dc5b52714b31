from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import seldi_openms
from method_helpers import HEIGHTS, MASSES, MZ, peaks, run, spectrum
from seldi_openms import SeldiError, Spectrum
from seldi_peaks.published.wizard import Wizard
from seldi_preprocess.baseline import Baseline
from seldi_preprocess.quality import measures
from seldi_preprocess.quality.step import QualityControl
from seldi_preprocess.scaling import Scale
from seldi_preprocess.smoothing.boxcar import Boxcar

REPLICATES = seldi_openms.load_recipe("windows").steps["replicates"]
FIND = (Boxcar(), Baseline(smooth="0.5%"), Wizard(second_snr=5))


def test_each_measure_against_the_truth():
    gains, drifts = np.array([1, 2, 0.5, 1, 1, 1, 1, 1]), np.array([0, 0, 0, 0.002, 0, 0, 0, 0])
    spectra = [
        replace(spectrum(f"s{n}", n, noise=0.3, gain=gain), mz=MZ * (1 + drift))
        for n, (gain, drift) in enumerate(zip(gains, drifts, strict=True))
    ]
    result = run(spectra, QualityControl(), *FIND[:2], Scale(), FIND[2])
    table = result.tables["qc"]
    assert_allclose(table["tic"], gains * np.trapezoid(peaks(), MZ), rtol=0.04)
    assert_allclose(table["tic_factor"], gains.mean() / gains, rtol=0.02)
    assert_allclose(table["scale_factor"], result.samples["scale_factor"])
    assert_allclose(table["noise"], 0.3 * gains, rtol=0.2)
    assert_allclose(table["mass_shift"], 100 * drifts, atol=0.03)
    assert list(table["n_peaks"]) == [5] * 8
    assert table["likeness"].isna().all()
    assert not table["saturation"].any()


def test_noise_is_not_hidden_by_a_vendors_smoothing():
    noise = ndimage.uniform_filter1d(np.random.default_rng(0).normal(0, 1, 20_000), 5)
    assert measures.noise_sd(noise) == pytest.approx(noise.std(), rel=0.05)


def test_saturation_is_the_share_of_clipped_points():
    trace = spectrum("s").intensity
    assert measures.saturation(np.minimum(trace, 700)) == np.mean(trace >= 700) > 0


def test_the_outlier_rule_by_hand():
    # Mean 1.2 and SD 0.422 give the limit 2.04; mean 1.1 and SD 0.316 give 1.73.
    assert not measures.outliers(np.array([1.0] * 8 + [2, 2]), 2).any()
    assert list(measures.outliers(np.array([1.0] * 9 + [2]), 2)) == [False] * 9 + [True]
    assert not measures.outliers(np.array([1.0] * 9 + [0.01]), 2).any()
    assert not measures.outliers(np.full(7, 0.1), 2).any()


@pytest.fixture
def one_weak():
    return [spectrum(f"s{n}", n, gain=0.1 if n == 3 else 1) for n in range(10)]


def test_outliers_are_flagged_but_kept(one_weak):
    result = run(one_weak, QualityControl(), *FIND)
    assert list(np.flatnonzero(result.tables["qc"]["outlier"])) == [3]
    assert len(result.samples) == 10
    assert result.warnings[0].startswith("s3: too little signal")


def test_removal_equals_a_run_without_the_outlier(one_weak):
    result = run(one_weak, QualityControl(remove=True), *FIND[:2], Scale(), FIND[2])
    without = run(one_weak[:3] + one_weak[4:], *FIND[:2], Scale(), FIND[2])
    pd.testing.assert_frame_equal(result.peaks, without.peaks)
    table = result.tables["qc"]
    assert list(table["spectrum"][table["removed"] == 1]) == ["s3"]
    assert list(table["n_peaks"].isna()) == [n == 3 for n in range(10)]


def test_removing_a_whole_group_is_refused(one_weak):
    with pytest.raises(SeldiError, match="every spectrum of the group 'b'"):
        run(one_weak, QualityControl(remove=True), group=[*"aaabaaaaaa"])


def test_a_removed_replicate_leaves_its_sample_with_the_other(one_weak):
    steps = QualityControl(remove=True), REPLICATES, *FIND
    result = run(one_weak, *steps, sample=[*"aabbccddee"])
    assert list(result.samples["n_spectra"]) == [2, 1, 2, 2, 2]
    assert_allclose(result.matrix().loc["b"], HEIGHTS, rtol=0.05)


def test_a_dead_spectrum_is_an_outlier_and_does_not_mask_others(one_weak, tmp_path):
    result = run([*one_weak, Spectrum("void", MZ, 0 * MZ)], QualityControl(), *FIND)
    table = result.tables["qc"]
    assert list(table["spectrum"][table["outlier"] == 1]) == ["s3", "void"]
    result.write(tmp_path / "run")
    assert "NaN" not in (tmp_path / "run" / "learned.json").read_text()


def test_likeness_exposes_a_swapped_replicate_but_not_a_drift():
    spectra = [spectrum(f"s{n}", n) for n in range(5)] + [spectrum("s5", 5, MASSES * 1.07)]
    spectra[1] = replace(spectra[1], mz=MZ * 1.003)
    table = run(spectra, QualityControl(), REPLICATES, sample=[*"aaabbb"]).tables["qc"]
    assert (table["likeness"][:3] > 0.95).all()  # 0.5 with the drift left in
    assert table["likeness"][5] < 0.1


def test_cv_over_technical_replicates():
    changes = np.array([[0.9, 1], [1.1, 1], [1.4, 1], [2.6, 1]])  # CVs 0.141 and 0.424
    spectra = [
        spectrum(f"s{n}", n, MASSES[:2], 400 * change, noise=0.2)
        for n, change in enumerate(changes)
    ]
    result = run(spectra, QualityControl(), REPLICATES, *FIND, sample=[*"aabb"])
    table = result.tables["qc_clusters"]
    assert_allclose(table["height_cv"], [np.sqrt((0.02 + 0.18) / 2), 0], atol=0.005)
    assert_allclose(table["area_cv"], table["height_cv"], atol=0.005)
    assert list(result.tables["qc"]["n_peaks"]) == [2] * 4


def test_cv_and_reproducibility_over_a_pool():
    heights = [[300 + 20 * n, 300 * (n > 0), 300 * (n > 1)] for n in range(5)] + [[900, 0, 300]] * 3
    spectra = [spectrum(f"s{n}", n, MASSES[:3], h) for n, h in enumerate(heights)]
    result = run(spectra, QualityControl(pool="QC"), *FIND, group=["QC"] * 5 + ["case"] * 3)
    table, pool = result.tables["qc_clusters"], result.matrix()[:5]
    assert_allclose(table["height_cv"], pool.std() / pool.mean())
    assert list(table["prevalence"]) == [1, 0.8, 0.6]
    assert list(table["reproducible"]) == [1, 1, 0]
    assert list(result.tables["qc"]["likeness"].notna()) == [True] * 5 + [False] * 3


def test_each_replicate_has_its_own_facts_and_the_sheets_win():
    spectra = [spectrum(f"s{n}", n).with_meta(date=f"2012-11-2{n}", plate="G_1") for n in range(3)]
    table = run(spectra, QualityControl(), REPLICATES, sample=[*"aab"], Plate=[*"xyz"]).tables["qc"]
    assert table.loc[:, "date":].to_dict("list") == {
        "date": ["2012-11-20", "2012-11-21", "2012-11-22"],
        "plate": [*"xyz"],
    }


def test_an_unknown_pool_is_refused():
    with pytest.raises(SeldiError, match="no group 'QC'"):
        run([spectrum("a")], QualityControl(pool="QC"))
