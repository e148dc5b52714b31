"""The mzML of `convert`, against its schema and other readers."""

import gzip
import subprocess

import numpy as np
import pymzml
import pytest

import seldi_openms
from schemas import violations
from seldi_openms import SeldiError
from small_inputs import ciphergen_xml, cli, spectra, write_csv


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("convert")
    write_csv(folder / "Müller.csv", spectra(1)[0])
    (folder / "pool.xml").write_text(ciphergen_xml())
    outcome = cli("convert", folder, "--out", folder / "all.mzML")
    assert (outcome.exit_code, outcome.stdout.split()[-1]) == (0, "2")
    return folder / "all.mzML"


def test_converted_mzml_is_valid_and_pymzml_reads_it(converted):
    assert not violations(converted, "mzML_idx_1_10.xsd")
    with pymzml.run.Reader(str(converted)) as reader:
        first, second = ((np.array(s.mz), np.array(s.i)) for s in reader)
    expected = np.loadtxt(converted.with_name("Müller.csv"), delimiter=",", skiprows=1).T
    np.testing.assert_array_equal(first[0], expected[0])
    np.testing.assert_allclose(first[1], expected[1], rtol=1e-7)
    np.testing.assert_array_equal(second[1], range(100, 180))


def test_converted_mzml_keeps_names_and_metadata(converted):
    first, second = seldi_openms.read(converted)
    assert first.getMetaValue("sample") == "Müller"
    keys = ("sample", "array", "spot", "shots", "calibration_t0")
    assert [second.getMetaValue(key) for key in keys] == ["pool", "A17", "C", 65, 1e-7]


def test_converted_mzml_can_be_packed(converted, tmp_path):
    seldi_openms.convert(
        [*converted.parent.glob("*.csv"), *converted.parent.glob("*.xml")], tmp_path / "a.mzML.gz"
    )
    assert gzip.decompress((tmp_path / "a.mzML.gz").read_bytes()) == converted.read_bytes()


def test_topp_accepts_converted_mzml(converted, tool):
    done = subprocess.run([tool("XMLValidator"), "-in", converted], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_convert_replaces_only_its_own_output_and_only_with_force(converted, tmp_path):
    before = converted.read_bytes()
    with pytest.raises(SeldiError, match="--force"):
        seldi_openms.convert(converted.parent, converted)
    assert seldi_openms.convert(converted.parent, converted, force=True) == 2
    assert converted.read_bytes() == before
    original = tmp_path / "original.mzML"
    original.write_bytes(before.replace(b"seldi-openms", b"other-writer"))
    for inputs, out in ((converted, converted), (tmp_path, original)):
        with pytest.raises(SeldiError, match="also an input"):
            seldi_openms.convert(inputs, out, force=True)
