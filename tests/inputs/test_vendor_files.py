"""Ciphergen XML and Bruker flex."""

import gzip
import tarfile

import numpy as np
import pytest

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.readers.dispatch import read_file
from small_inputs import ACQU, ciphergen_xml

XML = ciphergen_xml(name="Müller")


def read_xml(tmp_path, content):
    (tmp_path / "a.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(tmp_path / "a.xml")[0]


@pytest.mark.parametrize("name", ["W924A", "W924E"])
def test_xml_matches_the_text_that_others_made_of_it(data, name):
    (spectrum,) = seldi_openms.read(data / "ciphergen_xml" / f"{name}.xml")
    mz, counts = np.loadtxt(data / "ciphergen_text" / f"{name}.txt", skiprows=1).T
    np.testing.assert_allclose(spectrum.get_peaks()[0], mz, rtol=0, atol=1e-4)
    np.testing.assert_array_equal(spectrum.get_peaks()[1], counts)
    meta = [spectrum.getMetaValue(key) for key in ("sample", "array", "spot", "shots")]
    assert meta == [name, "W924", name[-1], 65]


@pytest.mark.parametrize(
    "content",
    [
        XML,
        XML.encode("cp1252"),
        XML.encode("utf-16"),
        XML.encode("utf-8-sig"),
        XML.replace("?>", ' encoding="cp850"?>').encode("cp850"),
        gzip.compress(XML.encode()),
        "\n" + XML.replace("\n", "\r\n"),
        XML.replace("0.001", "0,001"),
        XML.replace("\n150\n", "\n150 <!-- checked -->\n"),
        XML.replace("<tofDataTimeDelta>4e-009", "<tofDataTimeDelta>"),
        XML.replace("Factor>1<", "Factor>1.01<"),
    ],
    ids=range(11),
)
def test_masses_and_metadata(tmp_path, content):
    spectrum = read_xml(tmp_path, content)
    # 20000 V * (2.5e8 * (t - 100 ns)^2 + 0.001), with the sign of t - 100 ns, at 0, 100 and 300 ns
    np.testing.assert_allclose(spectrum.mz[[0, 25, 75]], [19.95, 20, 20.2])
    np.testing.assert_array_equal(spectrum.intensity, range(100, 180))
    keys = ("array", "spot", "vendor_sample", "shots", "calibration_a")
    assert [spectrum.meta[key] for key in keys] == ["A17", "C", "Müller", 65, 2.5e8]


def test_spot_correction_scales_the_time_and_warns(tmp_path):
    spectrum = read_xml(tmp_path, XML.replace("Factor>1<", "Factor>2<").replace("false", "true"))
    assert spectrum.mz[25] == pytest.approx(20.05)
    assert "spot correction" in spectrum.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (XML, "", "is empty"),
        (XML[600:], "", r"cut or damaged.*line \d+"),
        (XML, "<html><body/></html>", "root is <html>"),
        ("\n150\n", "\n1S0\n", "sample 51 .* '1S0'"),
        ("\n150\n", "\n1_0\n", "sample 51"),
        ("\n150\n", "\nnan\n", "point 51 is NaN"),
        ("\n150\n", "\n", "says 80, but there are 79"),
        ("\n150\n", "\n150<b/>\n", "only numbers"),
        ("</spectrum>", "<tofData><tofDataSamples/></tofData></spectrum>", "one <tofDataSamples>"),
        ("Quadratic", "Cubic", "equation 'Cubic' is unknown"),
        ("1e-007", "", "massCalibrationT0> is missing"),
        ("1e-007", "soon", "'soon'"),
        ("A>2.5e+008", "A>0", "must be positive"),
    ],
    ids=range(13),
)
def test_refused_xml(tmp_path, old, new, message):
    with pytest.raises(SeldiError, match=rf"a\.xml.*{message}"):
        read_xml(tmp_path, XML.replace(old, new))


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
