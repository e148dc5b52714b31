"""Baselines, scaling and transforms beside MALDIquant's, on an even axis as its windows assume."""

import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from method_helpers import MASSES, peaks, processed, slope
from seldi_openms import Spectrum
from seldi_preprocess.baseline import Baseline
from seldi_preprocess.scaling import Scale
from seldi_preprocess.smoothing.boxcar import Boxcar
from seldi_preprocess.transform import Transform

SCRIPT = """
suppressMessages(library(MALDIquant))
d <- read.csv("in.csv")
all <- lapply(d[-1], function(y) createMassSpectrum(d$mz, y))
s <- all[[1]]
write.csv(data.frame(
  snip = estimateBaseline(s, "SNIP", iterations = 50)[, 2],
  tophat = estimateBaseline(s, "TopHat", halfWindowSize = 50)[, 2],
  hull = estimateBaseline(s, "ConvexHull")[, 2],
  boxcar = intensity(smoothIntensity(s, "MovingAverage", halfWindowSize = 3)),
  tic = intensity(calibrateIntensity(s, "TIC")),
  median = intensity(calibrateIntensity(s, "median")),
  pqn = sapply(calibrateIntensity(all, "PQN"), intensity),
  sqrt = intensity(transformIntensity(s, "sqrt")),
  log = intensity(transformIntensity(s, "log")),
  log2 = intensity(transformIntensity(s, "log2")),
  log10 = intensity(transformIntensity(s, "log10"))
), "out.csv")
"""
MZ = np.arange(3000.0, 9000, 2)


@pytest.fixture(scope="module")
def spectra():
    rng = np.random.default_rng(0)
    traces = (slope(MZ) + peaks(MZ, MASSES, rng.uniform(50, 3000, 5)) for _ in range(5))
    noisy = (rng.uniform(1, 3) * (trace + rng.normal(0, 5, len(MZ))) for trace in traces)
    return [Spectrum(f"s{number}", MZ, trace) for number, trace in enumerate(noisy)]


@pytest.fixture(scope="module")
def theirs(spectra, tool, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maldiquant")
    table = pd.DataFrame({"mz": MZ} | {s.name: s.intensity for s in spectra})
    table.to_csv(folder / "in.csv", index=False)
    (folder / "run.R").write_text(SCRIPT)
    subprocess.run([tool("Rscript"), "run.R"], cwd=folder, check=True)
    return pd.read_csv(folder / "out.csv")


@pytest.mark.parametrize(
    ("method", "window", "margin"),
    # They treat the ends differently, which SNIP's passes carry inwards.
    [("snip", "200Da", 600), ("tophat", "200Da", 100), ("hull", "100000Da", 0)],
)
def test_baselines(spectra, theirs, method, window, margin):
    ours = Baseline(method=method, window=window).apply(spectra[0], {}).traces["baseline"]
    inner = slice(margin, len(MZ) - margin)
    assert_allclose(ours[inner], theirs[method][inner], rtol=1e-8)


def test_moving_average(spectra, theirs):
    ours = Boxcar(width="13Da").apply(spectra[0], {}).intensity
    assert_allclose(ours[3:-3], theirs["boxcar"][3:-3])


@pytest.mark.parametrize("method", ["tic", "median"])
def test_scaling(spectra, theirs, method):
    assert_allclose(processed(spectra, Scale(method=method, target=1))[0].intensity, theirs[method])


def test_pqn(spectra, theirs):
    for ours in processed(spectra, Scale(method="pqn", target=1, top=1)):
        assert_allclose(ours.intensity, theirs[f"pqn.{ours.name}"])


@pytest.mark.parametrize("method", ["sqrt", "log", "log2", "log10"])
def test_transforms(spectra, theirs, method):
    less_offset = replace(spectra[0], intensity=spectra[0].intensity - (method != "sqrt"))
    assert_allclose(Transform(method=method).apply(less_offset, {}).intensity, theirs[method])
