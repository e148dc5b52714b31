"""Ciphergen XML."""

import gzip

import numpy as np
import pytest

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.readers.dispatch import read_file
from small_inputs import ciphergen_xml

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
