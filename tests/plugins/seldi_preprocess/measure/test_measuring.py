"""The steps `range`, `width` and `align`, against what was simulated."""

from dataclasses import replace

import numpy as np
import pytest

import seldi_openms as seldi
from seldi_openms import SeldiError, Spectrum, Tolerance
from seldi_openms.model import registry
from seldi_openms.simulate import Settings, simulate

SMALL = Settings(samples=4, proteins=40, height=25, min_mz=3000, max_mz=12000)


def through(spectra, *names, settings=None, **options):
    recipe = seldi.Recipe("test", {name: registry.steps()[name]() for name in names})
    return seldi.run(spectra, recipe=recipe, settings=settings, **options)


@pytest.mark.parametrize(
    "changes",
    [
        {"fwhm": Tolerance("0.1%"), "tick": 2, "broadening": 0},
        {"fwhm": Tolerance("0.4%"), "correlation": 0.95, "background": 5},
        {"fwhm": Tolerance("1%"), "tail": 1.0},
    ],
)
def test_width_follows_the_truth_along_the_axis(changes):
    study = simulate(replace(SMALL, **changes), seed=5)
    law = through(study.spectra, "noise", "mas", "width").learned["width"]
    ratios = np.interp(study.proteins["mz"], law["mz"], law["fwhm"]) / study.proteins["fwhm"]
    assert [np.median(part) for part in np.array_split(ratios.to_numpy(), 3)] == pytest.approx(
        [1, 1, 1], abs=0.2
    )


def test_width_can_be_set_and_is_not_invented():
    blank = simulate(replace(SMALL, proteins=0), seed=5).spectra
    assert "set width.fwhm" in through(blank, "noise", "mas", "width").warnings[0]
    result = through(blank, "noise", "mas", "width", settings={"width.fwhm": "20Da"})
    assert result.learned["width"]["fwhm"] == pytest.approx([20] * 33)
    assert not result.warnings


def from_zero(matrix, ceiling=np.inf):
    mz = np.linspace(1, 100, 4000) ** 2
    noise = np.random.default_rng(0).normal(100, 1, len(mz))
    return [Spectrum("s", mz, np.minimum(noise + matrix(mz), ceiling))]


def test_range_starts_above_saturation_but_keeps_a_clipped_protein():
    def matrix(mz):
        return 3000 * (mz < 1400) + 3000 * np.exp(-(((mz - 6000) / 20) ** 2))

    (spectrum,) = through(from_zero(matrix, ceiling=1000), "range").spectra()
    assert spectrum.mz[0] == pytest.approx(1.05 * 1400, rel=0.01)


def test_range_starts_above_the_matrix_unless_told():
    spectra = from_zero(lambda mz: 500 * np.sin(mz / 3) ** 2 * (mz < 790))
    (spectrum,) = through(spectra, "range").spectra()
    assert spectrum.mz[0] == pytest.approx(800, abs=2)
    told = through(spectra, "range", min_mz=300)
    assert next(told.spectra()).mz[0] == pytest.approx(300, abs=2)
    assert "below m/z 800 are unreliable" in told.warnings[0]


DRIFTS = {
    "shift": lambda x: np.ones_like(x),
    "linear": lambda x: 0.6 + 0.4 * x,
    "quadratic": lambda x: 0.6 + 0.2 * x + 0.2 * x**2,
    "smooth": lambda x: 0.7 + 0.2 * np.sin(3 * x),
}


def drifted(model, sizes):
    """Spectra with relative mass errors up to `sizes`; the trace `true` has the right m/z."""
    settings = replace(SMALL, samples=len(sizes), drift=Tolerance("1ppm"), common=0.6)
    study = simulate(settings, seed=6)
    mz = study.spectra[0].mz
    x = np.interp(-(mz**-0.5), -(mz[[0, -1]] ** -0.5), [1, -1])
    return study, [
        Spectrum(s.name, mz * (1 + size * DRIFTS[model](x)), s.intensity, traces={"true": mz})
        for s, size in zip(study.spectra, sizes, strict=True)
    ]


def worst_error(result):
    return max(np.abs(s.mz / s.traces["true"] - 1)[300:-300].max() for s in result.spectra())


@pytest.mark.parametrize("model", DRIFTS)
def test_drift_of_three_per_mille_is_undone_to_a_tenth(model):
    _, spectra = drifted(model, [0, 0.003, -0.003, 0.002, -0.002, 0.001, -0.001, 0, 0])
    assert worst_error(through(spectra, "align", settings={"align.model": "none"})) > 0.002
    assert worst_error(through(spectra, "align", settings={"align.model": model})) < 0.0003


def test_one_spectrum_is_aligned_to_given_peaks():
    study, spectra = drifted("linear", [0.003])
    tallest = study.peaks.nlargest(12, "snr")["observed_mz"]
    result = through(spectra, "align", settings={"align.peaks": ",".join(map(str, tallest))})
    assert worst_error(result) < 0.0003


def test_a_spectrum_without_matches_is_left_and_named():
    _, spectra = drifted("shift", [0, 0.002, -0.002, 0])
    noise = np.random.default_rng(1).normal(500, 20, len(spectra[0].mz))
    result = through([*spectra, Spectrum("empty", spectra[0].mz, noise)], "noise", "mas", "align")
    assert [w for w in result.warnings if w.startswith("empty: not aligned")]
    (left,) = (s for s in result.spectra() if s.name == "empty")
    assert np.isin(left.mz, spectra[0].mz).all()


@pytest.mark.parametrize("peaks", ["1000,2000", "a,b,c", "-1,5,9"])
def test_bad_peak_lists_are_refused(peaks):
    with pytest.raises(SeldiError, match="3 or more m/z values"):
        registry.steps()["align"](peaks=peaks)
