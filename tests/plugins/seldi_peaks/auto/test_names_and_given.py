"""The names of the spectra do not count, and a listed m/z always gets a cluster."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seldi_openms as seldi
from seldi_openms.simulate import Settings, simulate
from small_inputs import PEAKS, near, spectra


def test_other_names_give_the_same_numbers():
    """With more spectra than the steps look at, and replicates on axes of their own."""
    study = simulate(Settings(samples=70, proteins=25, height=3, max_mz=4000, ripple=1), seed=2)
    results = []
    for numbers in (np.arange(70), np.random.default_rng(0).permutation(70)):
        named = [replace(s, name=f"s{n:02}") for s, n in zip(study.spectra, numbers, strict=True)]
        samples = [f"x{n:02}" for n in numbers[::2].repeat(2)]
        sheet = pd.DataFrame({"file": [s.name for s in named], "sample": samples, "group": "a"})
        results.append(seldi.run(named, samples=sheet))
    first, second = results
    assert list(first.clusters["mz"]) == list(second.clusters["mz"])
    np.testing.assert_allclose(first.matrix(), second.matrix(), 1e-9)


def test_a_listed_mass_gets_a_cluster_also_for_new_spectra():
    result = seldi.run(spectra(4), settings={"locate.mz": "4203, 5500,9000"})
    clusters = result.clusters
    assert near(clusters["mz"], [*PEAKS, 5500], 0.0003) == [True] * 5
    assert list(clusters["given"]) == [0, 1, 0, 1, 0]
    assert np.abs(result.matrix()[4]).max() < 10  # the noise has an SD of 5
    assert result.warnings[0].startswith("locate.mz: 9000 get no cluster")
    assert len(seldi.apply_run(result, spectra(1)).clusters) == 5


@pytest.mark.parametrize("text", ["6631;8937", "-5", "nan"])
def test_a_bad_list_is_refused(text):
    with pytest.raises(seldi.SeldiError, match=r"locate\.mz must be"):
        seldi.run(spectra(1), settings={"locate.mz": text})
