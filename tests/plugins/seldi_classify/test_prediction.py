"""A classifier saved in format 1 must keep giving the same answers. Never write the files anew."""

from pathlib import Path

import numpy as np
import pandas as pd

from seldi_classify import predict

STORED = Path(__file__).parent / "stored"


def write_spectrum(path, marker, seed=20):
    """Three peaks, the second `marker` high. The model's cases had about 200, its controls 50."""
    mz = np.linspace(3000, 3300, 301)
    peaks = [(3060, 100), (3150, marker), (3240, 150)]
    intensity = sum(height * np.exp(-(((mz - at) / 6) ** 2)) for at, height in peaks)
    noise = np.sin(np.arange(301) ** 2 * (seed + 0.7))  # the same in every version of NumPy
    pd.DataFrame({"mz": mz, "intensity": intensity + noise + 10}).to_csv(path, index=False)


def test_format_1(tmp_path):
    for name, marker in (("high", 190), ("low", 60)):
        write_spectrum(tmp_path / f"{name}.csv", marker)
    found = predict(STORED / "model-1.json", tmp_path)["predictions"]
    expected = pd.read_csv(STORED / "predictions-1.csv")
    assert list(found["predicted"]) == ["case", "control"] * (len(expected) // 2)
    np.testing.assert_allclose(found["score"], expected["score"], rtol=1e-6)
