"""Bruker flex."""

import tarfile

import numpy as np
import pytest

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.readers.dispatch import read_file
from small_inputs import ACQU


def write_bruker(tmp_path, acqu=ACQU, name="acqu", order="<"):
    folder = tmp_path / "serum" / "0_F9" / "1" / "1SLin"
    folder.mkdir(parents=True)
    (folder / name).write_text(acqu)
    np.arange(80, dtype=f"{order}i4").tofile(folder / "fid")
    return folder / "fid"


def test_bruker_matches_maldiquantforeign(data, tmp_path):
    with tarfile.open(data / "bruker_species" / "spectra.tar.gz") as archive:
        for member in archive:
            if member.isfile() and "species1/0_F9/" in member.name:
                target = tmp_path.joinpath(*member.name.split("/")[-5:])
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(archive.extractfile(member).read())
    experiment = seldi_openms.read(tmp_path)
    names = [spectrum.getMetaValue("sample") for spectrum in experiment]
    assert names == [f"species1_0_F9_{repeat}" for repeat in (1, 2, 3)]
    twin = data / "bruker_species" / "species1_F9_1.csv.gz"
    mz, counts = np.loadtxt(twin, delimiter=",", skiprows=1).T
    np.testing.assert_allclose(experiment[0].get_peaks()[0], mz, rtol=0, atol=1e-5)
    np.testing.assert_array_equal(experiment[0].get_peaks()[1], counts)


@pytest.mark.parametrize(("name", "order", "ml3"), [("acqu", "<", -0.015), ("acqus", ">", 0)])
def test_bruker_masses_give_back_the_flight_times(tmp_path, name, order, ml3):
    acqu = ACQU.replace("BYTORDA= 0", f"BYTORDA= {int(order == '>')}").replace("-0.015", str(ml3))
    (spectrum,) = read_file(write_bruker(tmp_path, acqu, name, order))
    times = 400 + np.sqrt(1e12 / 5.4e6 * spectrum.mz) + ml3 * spectrum.mz
    np.testing.assert_allclose(times, 20000 + 2 * np.arange(80))
    np.testing.assert_array_equal(spectrum.intensity, range(80))
    assert (spectrum.name, spectrum.meta["spot"]) == ("serum_0_F9_1", "F9")


def test_bruker_side_files_are_no_spectra(tmp_path):
    write_bruker(tmp_path).with_name("method.xml").write_text("<method/>")
    assert seldi_openms.read(tmp_path).size() == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Ord= 0\n##$HPClUse= no", "Ord= 7\n##$HPClUse= yes", "high-precision calibration"),
        ("<V3.0CTOF", "<V3.0CCalibrator\nV1.0CTOF2", "cubic calibration"),
        ("Lift1= 0", "Lift1= 19.5", "LIFT calibration"),
        ("TD= 80", "TD= 81", "320 bytes, but acqu says 81 points"),
        ("##$ML2= 400\n", "", "ML2 is missing"),
        ("ML1= 5400000", "ML1= 0", "must be positive"),
        ("ML3= -0.015", "ML3= -150", "NaN"),
    ],
)
def test_refused_bruker(tmp_path, old, new, message):
    with pytest.raises(SeldiError, match=f"1SLin.*{message}"):
        read_file(write_bruker(tmp_path, ACQU.replace(old, new)))


def test_bruker_without_its_calibration(tmp_path):
    with pytest.raises(SeldiError, match="'acqu' is missing"):
        read_file(write_bruker(tmp_path, name="other"))
