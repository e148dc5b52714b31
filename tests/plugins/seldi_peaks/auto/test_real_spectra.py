"""What anyone sees in a plot of the public spectra: model-labelled, from their mean spectra."""

import pytest

import seldi_openms as seldi


@pytest.mark.parametrize(
    ("path", "apexes", "tolerance", "empty"),
    [
        (
            "high_mass/protein_standard.csv.gz",
            [7034, 12230, 16951, 29023, 46671, 66433],
            0.005,
            (70000, 200000),
        ),
        (
            "high_mass/serum_with_ringing.csv.gz",
            [3960, 4212, 6420, 6620, 8890, 9105],
            0.005,
            (0, 1600),
        ),
        ("ciphergen_csv", [9345, 9420, 13320, 14660, 15880, 16680], 0.006, (18000, 20000)),
        (
            "ciphergen_xml",
            [9665, 9990, 10290, 11645, 13545, 13680, 14440, 15140, 15865],
            0.003,
            (18000, 21000),
        ),
        ("imac_duplicates/spectra", [1725, 1950, 1973, 2219], 0.002, (0, 0)),
    ],
)
def test_each_plain_apex_is_one_cluster(data, path, apexes, tolerance, empty):
    mz = seldi.run(data / path).clusters["mz"]
    assert [((mz / apex - 1).abs() < tolerance).sum() for apex in apexes] == [1] * len(apexes)
    assert not mz.between(*empty).any()


def test_the_shoulder_and_the_noisy_duplicate_of_imac(data):
    result = seldi.run(samples=data / "imac_duplicates" / "samples.csv")
    assert result.clusters["mz"].between(8130, 8160).sum() == 2
    assert result.tables["qc"].query("outlier == 1")["spectrum"].tolist() == ["normal04_1"]
