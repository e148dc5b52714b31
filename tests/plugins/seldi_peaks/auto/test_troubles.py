"""Each kind of trouble that real spectra have, on made-up spectra whose peaks are known."""

from dataclasses import replace

import numpy as np
import pytest

import seldi_openms as seldi
from seldi_openms import Spectrum
from seldi_openms.simulate import Settings, score, simulate

MZ = np.linspace(2000**0.5, 12000**0.5, 7000) ** 2
USUAL = np.array([2500, 3100, 3700, 4400, 5200, 6100, 7300, 8600, 9500])
FWHM = 0.004
SMALL = Settings(samples=6, proteins=25, common=1, height=25, height_spread=0.6, max_mz=9000)


def peak(centre, width=1.0, mz=MZ):
    return np.exp(-4 * np.log(2) * ((mz / centre - 1) / (FWHM * width)) ** 2)


def spectra(count, extra=lambda rng: 0, masses=USUAL, seed=0):
    rng = np.random.default_rng(seed)
    made = []
    for index in range(count):
        trace = sum(40 * rng.lognormal(0, 0.3) * peak(mass) for mass in masses) + extra(rng)
        trace += 50 + 100 * np.exp(-MZ / 2000) + rng.standard_normal(len(MZ))
        made.append(Spectrum(f"s{index:03}", MZ, trace))
    return made


def others(result):
    """The clusters that are not among the usual nine, all of which must be there."""
    mz = result.clusters["mz"].to_numpy()
    usual = np.abs(mz[:, None] / USUAL - 1) < 0.001
    assert usual.any(axis=0).all()
    return result.clusters[~usual.any(axis=1)]


@pytest.mark.parametrize("count", [1, 8])
@pytest.mark.parametrize("width", [3, 10])
def test_a_broad_peak_is_one_cluster_with_its_own_width_and_height(width, count):
    given = spectra(count, lambda rng: 20 * peak(10700, width))
    result = seldi.run(given, settings={"normalise.method": "none"})
    (found,) = others(result).query("mz > 9600").itertuples()
    assert found.mz == pytest.approx(10700, rel=0.1 * FWHM * width)
    assert found.fwhm == pytest.approx(10700 * FWHM * width, rel=0.15)
    assert result.matrix()[found.cluster].mean() == pytest.approx(20, rel=0.15)


@pytest.fixture(scope="module")
def on_bands():
    def bands(rng):
        shapes = (1 / (1 + (2 * (MZ / mz - 1) / (FWHM * 10)) ** 2) for mz in (7800, 8150))
        narrow = 60 * rng.lognormal(0, 0.3) * peak(7780) + 60 * rng.lognormal(0, 0.3) * peak(8160)
        return narrow + sum(
            h * rng.lognormal(0, 0.3) * s for h, s in zip((150, 400), shapes, strict=True)
        )

    return seldi.run(spectra(12, bands))


def baseline_errors(result):
    """As shares of each spectrum's tallest point."""
    return np.array(
        [
            (s.traces["baseline"] - 50 - 100 * np.exp(-s.mz / 2000)) / s.traces["raw"].max()
            for s in result.spectra()
        ]
    )


def test_narrow_peaks_on_tall_bands_keep_their_masses_and_the_baseline_does_not_dive(on_bands):
    found = others(on_bands)
    broad = found["fwhm"] > 3 * FWHM * found["mz"]
    assert score(found["mz"][~broad], [7780, 8160], "0.04%").hits == 2 >= (~broad).sum() - 1
    assert found["mz"][broad].to_numpy() == pytest.approx([7800, 8150], rel=4e-3)
    assert baseline_errors(on_bands).min() > -0.01


@pytest.mark.xfail(strict=True, reason="the baseline takes a little more of the bands' far tails")
def test_the_baseline_takes_under_a_tenth_of_a_band(on_bands):
    assert baseline_errors(on_bands).max() < 0.1


def test_a_ladder_of_peaks_is_no_noise():
    study = simulate(replace(SMALL, samples=12, ladder=30, height=10, max_mz=5000), seed=4)
    found = score(seldi.run(study.spectra).clusters["mz"], study.proteins["mz"])
    assert found.true > 45
    assert found.f1 > 0.95


def _tailed(rng):
    x = (MZ / 6600 - 1) / FWHM
    return 150 * (
        peak(6600) + rng.uniform(0, 0.3) * np.exp(-x.clip(0) / 1.5) / (1 + np.exp(-6 * x.clip(-9)))
    )


@pytest.mark.parametrize(
    "varying",
    [
        lambda rng: 150 * peak(6600 * (1 + rng.normal(0, 0.2 * FWHM))),
        lambda rng: 150 * peak(6600, rng.uniform(0.8, 1.4)),
        _tailed,
    ],
    ids=["position", "width", "tail"],
)
def test_what_varies_between_spectra_is_no_second_peak(varying):
    assert others(seldi.run(spectra(30, varying)))["mz"].to_numpy() == pytest.approx(
        [6600], rel=0.001
    )


def test_a_shoulder_stays_though_it_always_goes_with_its_neighbour():
    def pair(rng):
        return rng.lognormal(4.5, 0.4) * (peak(6600) + 0.35 * peak(6600 * (1 - FWHM)))

    found = others(seldi.run(spectra(12, pair)))["mz"].to_numpy()
    assert found == pytest.approx([6600 * (1 - FWHM), 6600], rel=0.0006)


@pytest.mark.parametrize("centre", [MZ[0] * (1 + 0.3 * FWHM), MZ[-1] * (1 - 0.5 * FWHM)])
def test_a_tall_peak_at_an_end_of_the_axis(centre):
    found = others(seldi.run(spectra(1, lambda rng: 200 * peak(centre))))
    assert (
        (abs(found["mz"] / centre - 1) < 0.001).sum()
        == (abs(found["mz"] / centre - 1) < 0.05).sum()
        == 1
    )


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"spikes": 30}, "nothing left out"),
        ({"dropout": 0.05}, "nothing left out"),
        ({"ringing": 200}, "ringing"),
        ({"padding": 0.2}, "padding"),
    ],
)
def test_artefacts_fool_neither_the_width_nor_the_search(fault, said):
    clean, faulty = simulate(SMALL, seed=5), simulate(replace(SMALL, **fault), seed=5)
    before, after = seldi.run(clean.spectra), seldi.run(faulty.spectra)
    masses = np.array([2600, 4000, 6000])
    widths = [
        np.interp(masses, *map(r.learned["width"].get, ("mz", "fwhm"))) for r in (before, after)
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.15)
    assert said in after.measured["Usable range"]
    true = faulty.peaks["mz"].unique()
    found = score(after.clusters["mz"], true[true > after.learned["range"]["start"]])
    assert found.sensitivity >= 0.95
    assert found.fdr <= 0.15  # a spike or a step can pass for a peak of one spectrum
    assert score(after.clusters.query("prevalence > 0.7")["mz"], true).fdr == 0


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_spectra_are_not_aligned_on_chance_matches(seed):
    rng = np.random.default_rng(seed)
    pair = [spectra(1, masses=2100 * 5.5 ** rng.random(50), seed=i)[0] for i in range(2)]
    result = seldi.run([replace(one, name=name) for one, name in zip(pair, "AB", strict=True)])
    assert all(np.array_equal(spectrum.mz, MZ) for spectrum in result.spectra())
    assert any("chance" in warning for warning in result.warnings)


def test_a_flat_spectrum_in_a_large_study_is_named_and_the_run_goes_on():
    given = [s.crop(2000, 4000) for s in spectra(131)]
    given[40] = replace(given[40], intensity=0 * given[40].intensity)
    result = seldi.run(given)
    assert result.clusters["mz"].to_numpy() == pytest.approx(USUAL[:3], rel=0.001)
    assert result.tables["qc"].query("verdict == 'poor'")["spectrum"].tolist() == ["s040"]
    assert result.matrix("present").loc["s040"].sum() == 0


def test_peaks_depend_neither_on_round_off_nor_on_what_lies_far_away():
    given = simulate(Settings(samples=10, proteins=60, max_mz=10000, ripple=0.5), seed=6).spectra
    given = [replace(s, intensity=s.intensity.round()) for s in given]
    mz = seldi.run(given).clusters["mz"]
    single = [
        Spectrum(s.name, s.mz.round(4), (0.37 * s.intensity).astype("f4").astype(float))
        for s in given
    ]
    assert seldi.run(single).clusters["mz"].to_numpy() == pytest.approx(mz, rel=5e-5)
    cropped = seldi.run(given, min_mz=3000).clusters["mz"]
    assert score(cropped, mz[mz > 3300], "0.05%").sensitivity >= 0.95


def test_the_standard_error_is_the_scatter_of_a_repeated_height():
    rng = np.random.default_rng(7)
    trace = 50 + sum(30 * peak(mass) for mass in USUAL)
    given = [Spectrum(f"s{i}", MZ, trace + rng.standard_normal(len(MZ))) for i in range(40)]
    result = seldi.run(given, settings={"normalise.method": "none"})
    ratios = result.matrix().std() / result.matrix("height_se").mean()
    assert ratios.mean() == pytest.approx(1, abs=0.15)
    scaled = seldi.run(
        [replace(s, intensity=(1 + i) * s.intensity) for i, s in enumerate(given[:4])]
    )
    assert (scaled.peaks["height"] / scaled.peaks["height_se"]).to_numpy() == pytest.approx(
        scaled.peaks["snr"]
    )


def test_scaling_holds_in_mixtures_where_every_peak_differs():
    rng = np.random.default_rng(8)
    masses, heights = np.geomspace(2200, 11000, 40), rng.lognormal(4, 0.4, 40)
    pure = [
        sum(
            h * peak(m)
            for h, m in zip(heights[i::2] / heights[i::2].mean() * 60, masses[i::2], strict=True)
        )
        for i in (0, 1)
    ]
    shares, gains = np.linspace(0, 1, 16), rng.lognormal(0, 0.4, 16)
    given = [
        Spectrum(
            f"s{i:02}",
            MZ,
            gain * (50 + share * pure[0] + (1 - share) * pure[1] + rng.standard_normal(len(MZ))),
        )
        for i, (share, gain) in enumerate(zip(shares, gains, strict=True))
    ]
    result = seldi.run(given)
    assert "total" in result.measured["Scaling of each spectrum"]
    assert np.std(np.log(result.samples["scale_factor"] * gains)) < 0.05
    first = result.matrix().to_numpy()[:, ::2]
    assert np.corrcoef(shares, first.T)[0, 1:].min() > 0.99
    assert np.abs(first[0] / first[-1]).max() < 0.05
    by_ratios = seldi.run(given, settings={"normalise.method": "ratios"})
    assert np.std(np.log(by_ratios.samples["scale_factor"] * gains)) > 0.15


def test_scaling_goes_by_ratios_where_peaks_vary_on_their_own():
    result = seldi.run(spectra(20, lambda rng: 2000 * rng.random() * peak(6600)))
    assert result.learned["peak_total"]["share"] < 0.5
    assert np.std(np.log(result.samples["scale_factor"])) < 0.2


def test_one_verdict_for_each_spectrum_with_its_reasons():
    given, rng = spectra(14), np.random.default_rng(9)
    given[1] = replace(given[1], intensity=given[1].intensity + 5 * rng.standard_normal(len(MZ)))
    given[2] = replace(given[2], intensity=0.6 * given[2].intensity)  # a low gain does no harm
    given[3] = replace(spectra(1, lambda rng: 330 * peak(USUAL[4]), USUAL[:1])[0], name="s003")
    table = seldi.run(given).tables["qc"].set_index("spectrum")
    assert list(table.index[table["verdict"] != "good"]) == ["s001", "s003"]
    assert list(table.index[table["outlier"] == 1]) == ["s001", "s003"]
    assert "signal-to-noise" in table.loc["s001", "reasons"]
    assert "2 peaks where 9 are usual" in table.loc["s003", "reasons"]


def test_noise_beside_tall_peaks_is_seldom_a_cluster():
    extra = [len(others(seldi.run(spectra(1, seed=seed)))) for seed in range(10, 20)]
    assert sum(extra) <= 4  # beside 90 true ones
