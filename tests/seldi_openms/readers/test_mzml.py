"""mzML and mzXML that other programs wrote."""

import base64
import gzip

import numpy as np
import pymzml
import pyopenms as oms
import pytest
from lxml import etree

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.readers.dispatch import read_file
from small_inputs import CENTROID, COUNTS, MZ, for_openms, mzml, mzml_spectrum, mzxml, spectrum

PLAIN = mzml(mzml_spectrum())
NO_REFERENCE = ' defaultDataProcessingRef="export"'


@pytest.fixture(autouse=True)
def no_download(monkeypatch):
    monkeypatch.setattr(pymzml.obo.OboTranslator, "download_obo", lambda *_: pytest.fail("online"))


def read(tmp_path, content, name="a.mzML"):
    data = content.encode() if isinstance(content, str) else content
    (tmp_path / name).write_bytes(gzip.compress(data) if name.lower().endswith("gz") else data)
    return read_file(tmp_path / name)


SAME = {
    "no index and no retention time.mzML": PLAIN,
    "not packed.mzML": mzml(mzml_spectrum(packed=False)),
    "no spectrum type.mzML": mzml(mzml_spectrum(kind="")),
    "id without a number.mzML": mzml(mzml_spectrum(id="file=1SLin/fid")),
    "descending.mzML": mzml(mzml_spectrum(MZ[::-1], COUNTS[::-1])),
    "no reference.mzML": PLAIN.replace(NO_REFERENCE, ""),
    "no reference or number.mzML.gz": mzml(mzml_spectrum(id="NA")).replace(NO_REFERENCE, ""),
    "byte-order mark.mzML": PLAIN.encode("utf-8-sig"),
    "saved again as UTF-16.mzML": PLAIN.encode("utf-16"),
    "saved again as UTF-16.mzXML": mzxml().encode("utf-16"),
    "UTF-16.mzML": PLAIN.replace("utf-8", "utf-16").encode("utf-16"),
    "gzip é&.MZML.GZ": PLAIN,
    "gzip without the suffix.mzML": gzip.compress(PLAIN.encode()),
    "plain.mzXML": mzxml(),
    "packed.mzXML.gz": mzxml(packed=True),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_file(tmp_path, name, capfd):
    (found,) = read(tmp_path, SAME[name], name)
    assert found.name == name.split(".")[0]
    np.testing.assert_array_equal([found.mz, found.intensity], [MZ, COUNTS])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("left_out", ["", NO_REFERENCE])
@pytest.mark.parametrize(
    ("spots", "names"),
    [(["", "", ""], ["a_1", "a_2", "a_3"]), (["B2", "A1", "B2"], ["a_B2", "a_A1", "a_B2_2"])],
)
def test_spectra_whose_ids_are_all_alike_stay_apart(tmp_path, left_out, spots, names):
    parts = [mzml_spectrum(MZ, COUNTS + i, id="NA", spot=spot) for i, spot in enumerate(spots)]
    found = read(tmp_path, mzml(*parts).replace(left_out, ""))
    assert [item.name for item in found] == names
    np.testing.assert_array_equal([s.intensity for s in found], [COUNTS + i for i in range(3)])


def test_several_scans_in_mzxml(tmp_path):
    found = read(tmp_path, mzxml(COUNTS, -COUNTS), "a.mzXML")
    np.testing.assert_array_equal([s.intensity for s in found], [COUNTS, -COUNTS])


def test_several_mass_ranges_in_a_file(tmp_path):
    low, high = spectrum("", 1), spectrum("", 2, ends=(10_000, 20_000))
    path = tmp_path / "a.mzML"
    path.write_text(mzml(*(mzml_spectrum(s.mz, s.intensity) for s in (low, high))))
    with pytest.raises(SeldiError, match=r"share no m/z range.*--max-mz"):
        seldi_openms.run(path, recipe="libseldi")
    result = seldi_openms.run(path, recipe="libseldi", max_mz=8000)
    assert list(result.samples["sample"]) == ["a_1"]
    assert "outside the m/z range: a_2" in result.warnings[0]


@pytest.mark.parametrize("left_out", ["", "defaultDataProcessingRef"])
@pytest.mark.parametrize(("kind", "packed"), [("slof", False), ("pic", True)])
def test_numpress(tmp_path, kind, packed, left_out):
    counts = np.abs(COUNTS).round()
    (tmp_path / "plain.mzML").write_text(mzml(mzml_spectrum(MZ, counts)))
    file = oms.MzMLFile()
    options = file.getOptions()
    options.setCompression(packed)
    for method, set_it in (
        ("linear", options.setNumpressConfigurationMassTime),
        (kind, options.setNumpressConfigurationIntensity),
    ):
        config = oms.NumpressConfig()
        config.setCompression(method)
        config.estimate_fixed_point, config.numpressErrorTolerance = True, -1
        set_it(config)
    file.setOptions(options)
    file.store(for_openms(tmp_path / "b.mzML"), seldi_openms.read(tmp_path / "plain.mzML"))
    tree = etree.parse(tmp_path / "b.mzML")
    etree.strip_attributes(tree, left_out or "nothing")
    assert b"Numpress" in etree.tostring(tree)
    (found,) = read(tmp_path, etree.tostring(tree))
    np.testing.assert_allclose(found.mz, MZ, rtol=1e-8)
    np.testing.assert_allclose(found.intensity, counts, rtol=2e-4)


UNEVEN = np.sort(np.random.default_rng(1).uniform(2000, 9000, 80))
REFUSED = {
    "empty.mzML": ("", "is empty"),
    "cut.mzML": (PLAIN[:-200], r"cut or damaged.*line \d+"),
    "cut.mzXML": (mzxml()[:-200], "cut or damaged"),
    "other.mzML": (mzxml(), "root is <mzXML>"),
    "no spectra.mzML": (mzml(), "holds no spectrum"),
    "no points.mzML": (mzml(mzml_spectrum(), mzml_spectrum([], [])), "spectrum 2: .* 0 points"),
    "short.mzML": (mzml(mzml_spectrum(MZ, COUNTS[1:])), "80 points, but has 79 intensity"),
    "miscounted.mzML": (PLAIN.replace('Length="80"', 'Length="70"'), "70 points, but has 80"),
    "miscounted.mzXML": (mzxml().replace('Count="80"', 'Count="79"'), "79 points, but has 80"),
    "damaged.mzML": (PLAIN.replace("<binary>e", "<binary>A"), "array is damaged"),
    "unknown packing.mzML": (PLAIN.replace("1000574", "1003780"), "unknown precision or compr"),
    "NaN.mzML": (mzml(mzml_spectrum(MZ, np.append(COUNTS[1:], np.nan))), "point 80 is NaN"),
    "NaN mass.mzML": (mzml(mzml_spectrum(np.append(MZ[1:], np.nan))), "is NaN"),
    "centroid.mzML": (mzml(mzml_spectrum(kind=CENTROID)), "spectrum 1: it is centroided"),
    "centroid.mzXML": (mzxml().replace('centroided="0"', 'centroided="1"'), "centroided"),
    "centroid called profile.mzML": (mzml(mzml_spectrum(UNEVEN)), "centroided"),
    "fragments.mzML": (PLAIN.replace('level" value="1', 'level" value="2'), "MS2"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(tmp_path, name):
    content, message = REFUSED[name]
    with pytest.raises(SeldiError, match=f"{name}.*{message}"):
        read(tmp_path, content, name)


def test_real_mzxml_against_its_decoded_bytes(data):
    path = data / "other_writers" / "compassxport.mzXML"
    pairs = np.frombuffer(base64.b64decode(etree.parse(path).findtext(".//{*}peaks")), ">f4")
    (found,) = read_file(path)
    np.testing.assert_array_equal([found.mz, found.intensity], pairs.reshape(-1, 2).T)


def test_real_mzml_against_its_own_summary(data):
    (found,) = read_file(data / "other_writers" / "maldiquantforeign.mzML")
    assert len(found.mz) == 3557
    np.testing.assert_allclose(found.mz[[0, -1]], [3000.00643075359, 3999.75913515901])
    assert np.trapezoid(found.intensity, found.mz) == pytest.approx(37999711.06)
