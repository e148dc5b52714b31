"""The command line on real studies, against the peaks that the vendor's software found."""

import pandas as pd
import pytest
from lxml import etree

from small_inputs import cli, near

pytestmark = pytest.mark.parametrize("recipe", ["libseldi", "auto"])


def test_nine_in_ten_of_the_vendors_peaks_are_called_and_noise_is_not(data, tmp_path, recipe):
    folder = data / "ciphergen_xml"
    assert (
        cli("run", folder, "--min-mz", 3000, "--out", tmp_path, "--recipe", recipe).exit_code == 0
    )
    calls = pd.read_csv(tmp_path / "peaks.csv").query("present == 1")
    hits = []
    for path in folder.iterdir():
        peaks = etree.parse(path).xpath("//peak[MZ >= 3000 and signalToNoise >= 5]/MZ/text()")
        hits += near(calls["mz"][calls["sample"] == path.stem], map(float, peaks))
    assert len(hits) == 160
    assert sum(hits) >= 0.9 * len(hits)
    # Plots show only noise in these stretches, which hold a fifth of the points.
    quiet = calls["mz"].between(18_000, 21_500) | calls["mz"].between(26_000, 29_000)
    assert quiet.sum() <= 2


def test_19_of_the_vendors_20_clusters_are_found(data, tmp_path, recipe):
    folder = data / "breast_plasma"
    outcome = cli(
        *("run", "--samples", folder / "samples.csv", "--groups", "healthy,HER2_positive"),
        *("--min-mz", 1500, "--out", tmp_path, "--recipe", recipe),
    )
    assert outcome.exit_code == 0
    vendor = [float(name[1:]) for name in pd.read_csv(folder / "vendor_peak_table.csv").columns[1:]]
    clusters, stats = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("clusters", "stats"))
    assert len(vendor) == 20
    assert sum(near(clusters["mz"], vendor)) >= 19
    assert set(stats["cluster"]) == set(clusters["cluster"])
    assert set(stats["measure"]) == {"height", "area", "prevalence"}
    assert (stats["p_adjusted"] < 0.05).any()
