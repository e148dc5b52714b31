"""Bruker flex."""

import re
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
        ("Lift1= 0", "Lift1= 19.5\n##$Lift2= 3", "fragment spectrum"),
        *(("Lift1= 0", f"SPType= {kind}", "fragment spectrum") for kind in (1, 2, 3)),
        ("Lift1= 0", "TLift= 31000.5", "fragment spectrum"),
        ("TD= 80", "TD= 81", "320 bytes, but acqu says 81 points"),
        ("##$ML2= 400\n", "", "ML2 is missing"),
        ("ML1= 5400000", "ML1= 0", "must be positive"),
        ("ML3= -0.015", "ML3= -150", "NaN"),
    ],
)
def test_refused_bruker(tmp_path, old, new, message):
    with pytest.raises(SeldiError, match=f"1SLin.*{message}"):
        read_file(write_bruker(tmp_path, ACQU.replace(old, new)))


@pytest.mark.parametrize("constant", [-0.5, 0.02])
def test_the_high_precision_calibration_is_applied_within_its_limits(tmp_path, constant):
    (plain,) = read_file(write_bruker(tmp_path / "a"))
    low, high = plain.mz[20] - 0.01, plain.mz[60] + 0.01
    fields = (
        f"Ord= 2\n##$HPClUse= yes\n##$HPClBLo= {low}\n##$HPClBHi= {high}\n"
        f"##$HPCStr= < V1.0CHPCData Order 2 vCoeff V1.0VectorDouble 3 {constant}\n"
        "1e-005 -2e-009 c2 -0.04 c0 237.6 endCHPCData >"
    )
    (found,) = read_file(
        write_bruker(tmp_path / "b", ACQU.replace("Ord= 0\n##$HPClUse= no", fields))
    )
    mz = plain.mz[20:61]
    np.testing.assert_allclose(found.mz[20:61], mz - (constant + 1e-5 * mz - 2e-9 * mz**2), 1e-12)
    np.testing.assert_array_equal(
        found.mz[[*range(18), *range(64, 80)]], plain.mz[[*range(18), *range(64, 80)]]
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Lift1= 0", "Lift1= 19.5"),
        ("Ord= 0\n##$HPClUse= no", "Ord= 3\n##$HPClUse= yes\n##$HPClBHi= 0"),
    ],
)
def test_calibrations_that_change_nothing_are_read(tmp_path, old, new):
    (plain,) = read_file(write_bruker(tmp_path / "a"))
    (other,) = read_file(write_bruker(tmp_path / "b", ACQU.replace(old, new)))
    np.testing.assert_array_equal(other.mz, plain.mz)


def test_cubic_masses_give_back_the_flight_times(tmp_path):
    constants = "V1.0CTOF2CalibrationConstants 20000.5 2 400 5400000 -0.1 0.0005 -90 2"
    acqu = re.sub("<V3.*>", f"<V3.0CCalibrator 12\n{constants} >", ACQU)
    u = np.sqrt(read_file(write_bruker(tmp_path, acqu))[0].mz - 90)
    times = 400 + np.sqrt(1e12 / 5.4e6) * u - 0.1 * u**2 + 0.0005 * u**3
    np.testing.assert_allclose(times, 20000.5 + 2 * np.arange(80))


def test_a_real_cubic_calibration_meets_its_own_calibrants(data):
    (fid,) = (data / "bruker_cubic").rglob("fid")
    acqu = fid.with_name("acqu").read_text("latin-1")
    times, masses = (np.array(re.findall(f"<{tag}>(.*?)<", acqu), float) for tag in ("rv", "ma"))
    delay, tick = map(float, acqu.split("CTOF2CalibrationConstants")[1].split()[:2])
    mz = read_file(fid)[0].mz
    assert len(masses) >= 8
    np.testing.assert_allclose(
        np.interp((times - delay) / tick, range(len(mz)), mz), masses, atol=0.01, rtol=0
    )


@pytest.mark.parametrize(("stated", "points"), [(1002, 1000), (998, 998)])
def test_a_fid_that_is_a_little_short_or_long_is_read_with_a_warning(tmp_path, stated, points):
    fid = write_bruker(tmp_path, ACQU.replace("TD= 80", f"TD= {stated}"))
    np.arange(1000, dtype="<i4").tofile(fid)
    (spectrum,) = read_file(fid)
    assert list(spectrum.intensity) == list(range(points))
    assert f"says {stated} points" in spectrum.warnings[0]


def test_names_in_the_older_layout_and_from_biotyper(tmp_path):
    fid = write_bruker(tmp_path)
    (tmp_path / "serum" / "info").write_text('{"AnalyteUid":"0a","AnalyteId":"isolate7"}')
    (tmp_path / "serum" / "sample.xml").write_text("<table/>")
    assert [s.getMetaValue("sample") for s in seldi_openms.read(tmp_path)] == ["isolate7_0_F9_1"]
    older = fid.parent.rename(tmp_path / "serum" / "0_L20_1SLin")
    assert read_file(older / "fid")[0].name == "serum_0_L20"


def test_bruker_without_its_calibration(tmp_path):
    with pytest.raises(SeldiError, match="'acqu' is missing"):
        read_file(write_bruker(tmp_path, name="other"))
