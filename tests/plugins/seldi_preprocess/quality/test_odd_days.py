"""Quality control names the true cause, once, and its counts agree."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import sheet_columns
from seldi_openms.report import suspects
from seldi_openms.simulate import Settings, simulate
from seldi_preprocess.quality.batches import odd_batches

SETTINGS = Settings(samples=24, proteins=30, common=1, height=30, max_mz=8000)


@pytest.fixture(scope="module")
def result():
    """Six spectra of 29 November each have other peaks, and one of another day is noise."""
    spectra = simulate(SETTINGS, seed=1).spectra
    for n in range(6):
        other = simulate(replace(SETTINGS, samples=1), seed=10 + n).spectra[0]
        spectra[n] = replace(other, name=f"odd_{n}")
    noise = np.random.default_rng(0).normal(500, 20, len(spectra[7].mz))
    spectra[7] = replace(spectra[7], name="blank", intensity=noise)
    days = np.repeat(["2012-11-29", "2012-11-05", "2012-12-03", "2012-11-12"], 6)
    return seldi_openms.run([s.with_meta(date=day) for s, day in zip(spectra, days, strict=True)])


def test_the_day_is_named_once(result):
    (warning,) = [text for text in result.warnings if "odd_" in text]
    assert "these spectra of 29 November 2012 differ from the rest" in warning
    assert "max_shift" not in " ".join(result.warnings)
    qc = result.tables["qc"]
    assert {*qc["spectrum"][qc["odd_batch"] != ""]} == {f"odd_{n}" for n in range(6)}


def test_the_counts_agree(result):
    named = {*re.findall(r"odd_\d|blank|c\w+_\d\d", " ".join(result.warnings))}
    assert named == {*result.tables["qc"].query("verdict != 'good'")["spectrum"]}
    assert "include 6 of the 7 suspect ones" in suspects.verdict(suspects.judged(result))


def test_charts_follow_the_run_order(result):
    charts = {chart.name: chart for chart in result.recipe.steps["qc"].charts(result)}
    for name in ("mass_shift", "outliers", "peak_counts"):
        first = {series.name: min(series.x) for series in charts[name].series}
        assert (first["5 November 2012"], first["29 November 2012"]) == (1, 13)


def test_scattered_suspects_single_out_no_day():
    rng, spectra = np.random.default_rng(1), pd.DataFrame({"sample": np.arange(120) // 3})
    columns = [*sheet_columns(pd.DataFrame({"plate": np.arange(120) // 24})).values()]
    flags = (np.repeat(rng.random(40) < 0.2, 3) for _ in range(150))
    assert sum(bool(odd_batches(spectra.assign(suspect=own), columns)) for own in flags) <= 4
