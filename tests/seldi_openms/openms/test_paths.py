"""OpenMS reads and writes under any path, though on Windows it opens only short ASCII ones."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyopenms as oms
import pytest

import seldi_openms
from seldi_openms import SeldiError
from seldi_openms.files import windows
from seldi_openms.openms import paths
from seldi_openms.topp import program
from small_inputs import contents, for_openms, spectra

FORMATS = ("MzMLFile", "MzXMLFile", "ConsensusXMLFile", "FeatureXMLFile", "ParamXMLFile")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder that holds the temporary folder, on a disk without short names.

    Outside Windows, pyopenms is made to refuse what it cannot open there.
    """
    (temporary := tmp_path / "Müller Δ" / "Temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setattr(windows, "short_name", str)
    if not windows.ACTIVE:
        (common := tmp_path / "common").mkdir()
        monkeypatch.setenv("PROGRAMDATA", str(common))
        monkeypatch.setattr(windows, "ACTIVE", True)
        for name in FORMATS:
            monkeypatch.setattr(oms, name, lambda native=getattr(oms, name): Picky(native()))  # noqa: B008
        consumer = oms.PlainMSDataWritingConsumer
        monkeypatch.setattr(oms, "PlainMSDataWritingConsumer", lambda name: consumer(picky(name)))
    yield temporary.parent
    assert not list(tmp_path.glob("common/*"))


def picky(name):
    if not name.isascii() or len(name) > 259:
        raise RuntimeError("no such file")
    return name


class Picky:
    def __init__(self, native):
        self.native = native

    def __getattr__(self, method):
        if method.endswith("Options"):
            return getattr(self.native, method)
        return lambda name, *more, **keys: getattr(self.native, method)(picky(name), *more, **keys)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    """A result, and its run folder as OpenMS writes it without a stand-in."""
    out = tmp_path_factory.mktemp("usual")
    return seldi_openms.run(spectra(2), out, recipe="libseldi", export=["processed"]), out


def test_a_run_folder_has_the_usual_bytes(usual, home):
    usual[0].write(home / "résultats", export=["processed"])
    assert contents(home / "résultats") == contents(usual[1])


@pytest.mark.parametrize("name", ["é.mzML", "a.mzML.gz"])
def test_mzml_is_written_and_read(home, name):
    (home / "a.csv").write_text("".join(f"{1000 + n},{n % 7}\n" for n in range(200)))
    seldi_openms.convert(home / "a.csv", home / name)
    (spectrum,) = seldi_openms.read(home / name)
    np.testing.assert_array_equal(spectrum.get_peaks()[1], np.arange(200) % 7)


def test_mzxml_is_read(usual, tmp_path, request):
    """No other library would step in for this format."""
    experiment = seldi_openms.read(usual[1] / "processed.mzML")
    oms.MzXMLFile().store(for_openms(tmp_path / "a.mzXML"), experiment)
    moved = shutil.move(tmp_path / "a.mzXML", request.getfixturevalue("home") / "é.mzXML")
    found = seldi_openms.read(moved)
    np.testing.assert_array_equal(found[1].get_peaks()[1], experiment[1].get_peaks()[1])


def test_the_tools_read_and_write(usual, home, monkeypatch):
    monkeypatch.chdir(home)
    for name in ("processed.mzML", "study.consensusXML"):
        shutil.copyfile(usual[1] / name, name)
    Path("d.csv").write_text("sample,group\ns1,Δko\ns2,wt\n", "utf-8")
    assert program.smoother(["-in", "processed.mzML", "-out", "Δ.mzML", "-write_ini", "é.ini"]) == 0
    assert program.smoother(["-ini", "é.ini"]) == 0
    # The steps of the run are kept only if OpenMS itself has read the file.
    assert b"parameter: mas:threshold" in Path("Δ.mzML").read_bytes()
    options = ["-in", "study.consensusXML", "-design", "d.csv", "-out", "é.csv"]
    assert program.cluster_stats([*options, "-groups", "wt", "Δko"]) == 0


def test_a_long_path_gets_a_stand_in(home):
    folder = home.parent / ("x" * 120) / ("y" * 120)
    windows.extended(folder).mkdir(parents=True)
    with paths.writable(path := windows.extended(folder / "a.b.featureXML")) as name:
        oms.FeatureXMLFile().store(name, oms.FeatureMap())
    assert b"</featureMap>" in path.read_bytes()


def test_without_any_safe_folder_the_remedy_is_named(home, monkeypatch):
    for key in ("SYSTEMROOT", "PROGRAMDATA", "PUBLIC"):
        monkeypatch.setenv(key, str(home))
    with pytest.raises(SeldiError, match=r"only ASCII letters.*TMPDIR"):
        seldi_openms.run(spectra(2), home / "run", progress=lambda *_: pytest.fail("work began"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not Unicode")
def test_a_name_in_a_legacy_encoding(usual, tmp_path):
    usual[0].write(out := tmp_path / os.fsdecode(b"M\xfcller"), export=["processed"])
    assert contents(out) == contents(usual[1])


FIND_DATA = """
import os, sys
import pyopenms as oms
from seldi_openms.files import windows
windows.ACTIVE, windows.short_name = True, str
os.environ["OPENMS_DATA_PATH"] = sys.argv[1]
import seldi_openms
seldi_openms.run(sys.argv[2], sys.argv[3], recipe="libseldi")  # reads and writes through OpenMS
assert os.environ["OPENMS_DATA_PATH"] == sys.argv[1]
print(oms.File.getOpenMSDataPath())
"""


def test_pyopenms_may_be_installed_below_any_name(usual, tmp_path):
    shared, installed = tmp_path / "Δ" / "OpenMS", Path(os.environ["OPENMS_DATA_PATH"])
    for part in ("CV", "MAPPING", "SCHEMAS", "CHEMISTRY"):
        shutil.copytree(installed / part, shared / part, ignore=shutil.ignore_patterns("HMDB*"))
    command = [sys.executable, "-c", FIND_DATA, shared, usual[1] / "processed.mzML"]
    done = subprocess.run([*command, tmp_path / "run"], capture_output=True, check=True)
    used = Path(done.stdout.decode("ascii").strip())
    assert used.name.startswith("seldi-openms-")
    assert not used.exists()
