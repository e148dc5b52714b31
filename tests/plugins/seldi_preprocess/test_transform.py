"""Square roots and logarithms of spectra."""

import numpy as np
from numpy.testing import assert_allclose

from method_helpers import HEIGHTS, MASSES, processed, run, spectrum
from seldi_peaks.published.windows import Windows
from seldi_preprocess.baseline import Baseline
from seldi_preprocess.scaling import Scale
from seldi_preprocess.transform import Transform
from seldi_stats.step import Statistics


def test_a_transform_after_baseline_and_scale_reaches_the_side_traces():
    spectra = [spectrum("a"), spectrum("b", 1, gain=3)]
    for done in processed(spectra, Baseline(), Scale(), Transform()):
        assert_allclose(done.corrected("raw"), done.intensity, atol=1e-6)
        assert_allclose(np.interp(MASSES, done.mz, done.intensity) ** 2, 2 * HEIGHTS, rtol=0.05)


def test_transformed_heights_give_no_fold_change():
    spectra = [spectrum(f"s{n}", n) for n in range(6)]
    stats = run(spectra, Transform(), Windows(width="5%"), Statistics(), group=[*"aaabbb"]).stats
    heights = stats[stats["measure"] == "height"]
    assert heights["p"].notna().all()
    assert heights["log2_fold_change"].isna().all()
