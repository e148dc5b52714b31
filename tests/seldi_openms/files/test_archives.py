"""Zip and tar archives stand for folders."""

import io
import shutil
import tarfile
import zipfile

import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError
from seldi_openms.files import limits
from seldi_openms.files.archives import Archives
from small_inputs import spectra, write_csv

NO_STEPS = Recipe("none", {})


@pytest.fixture
def folder(tmp_path):
    """Two days, on each of which the spectra have the same two names."""
    for number, source in enumerate(spectra(4)):
        write_csv(tmp_path / f"study/day{1 + number // 2}/{'ab'[number % 2]}.csv", source)
    return tmp_path / "study"


def packed(folder, kind="zip"):
    return shutil.make_archive(folder.parent / "all", kind, folder.parent, folder.name)


@pytest.mark.parametrize(
    ("kind", "start"), [("zip", "all.zip/study/"), ("gztar", "study/"), ("tar", ""), ("xztar", "")]
)
def test_an_archive_gives_what_its_folder_gives(folder, kind, start):
    sheet = pd.DataFrame({"file": ["day1", "day2/a.csv", "day2/B.csv"], "sample": [*"xyz"]})
    sheet.to_csv(folder / "sheet.csv", index=False)
    usual = seldi_openms.run(samples=folder / "sheet.csv", recipe="libseldi")
    (folder / "sheet.csv").unlink()
    archive = packed(folder, kind)
    shutil.rmtree(folder)
    sheet.assign(file=start + sheet["file"]).to_csv(folder.parent / "sheet.csv", index=False)
    inputs = [] if start.startswith("all") else [archive]
    result = seldi_openms.run(inputs, samples=folder.parent / "sheet.csv", recipe="libseldi")
    pd.testing.assert_frame_equal(result.peaks, usual.peaks)
    assert all(file.startswith(archive) for file in result.inputs["file"])


def test_a_saved_run_finds_its_spectra_in_the_archive_again(folder, tmp_path):
    archive = packed(folder / "day1")
    result = seldi_openms.run(archive, tmp_path / "run", recipe="libseldi", work=tmp_path / "work")
    trace = list(result.spectrum("b").intensity)
    assert list(seldi_openms.open_run(tmp_path / "run").spectrum("b").intensity) == trace
    (tmp_path / "away").mkdir()
    shutil.move(archive, tmp_path / "away")
    with pytest.raises(SeldiError, match=r"all\.zip.*b\.csv: this input .* is missing"):
        seldi_openms.open_run(tmp_path / "run").spectrum("b")
    for place in (tmp_path / "away", tmp_path / "away/all.zip", folder):
        saved = seldi_openms.open_run(tmp_path / "run", moved_to=place)
        assert list(saved.spectrum("b").intensity) == trace


def test_a_bad_file_is_named_within_its_archive(folder):
    (folder / "day1/b.csv").write_text("m/z,intensity\n1,2\n2,x\n")
    archive = packed(folder / "day1")
    with pytest.raises(SeldiError, match=r"all\.zip.day1.b\.csv, line 3"):
        seldi_openms.run(archive, recipe=NO_STEPS)
    assert list(seldi_openms.run(archive, recipe=NO_STEPS, skip_bad=True).samples["sample"]) == [
        "a"
    ]


def test_the_real_bruker_archive(data):
    experiment = seldi_openms.read(data / "bruker_species/spectra.tar.gz")
    names = {spectrum.getMetaValue("sample") for spectrum in experiment}
    assert len(names) == 96
    assert "species1_0_F9_1" in names


def unpack(archive, tmp_path):
    (tmp_path / "work").mkdir()
    try:
        Archives(tmp_path / "work").local(archive)
    finally:
        assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]


@pytest.mark.parametrize("name", ["../../../a.csv", "/a.csv", "C:/a.csv", r"x\..\..\..\..\a.csv"])
def test_nothing_is_written_outside_the_work_folder(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("first.csv", "1")
        archive.writestr(name, "1")
    with pytest.raises(SeldiError, match=r"a\.zip: .* would lie outside"):
        unpack(tmp_path / "a.zip", tmp_path)


@pytest.mark.parametrize(
    ("kind", "message"), [(tarfile.SYMTYPE, "link"), (tarfile.REGTYPE, "twice")]
)
def test_links_and_twins_are_refused(tmp_path, kind, message):
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        for own in (tarfile.REGTYPE, kind):
            member = tarfile.TarInfo("a.csv")
            member.type, member.linkname = own, "b.csv"
            archive.addfile(member, io.BytesIO())
    with pytest.raises(SeldiError, match=message):
        unpack(tmp_path / "a.tar", tmp_path)


def test_the_limit_holds_for_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STUDY_FILE_SIZE", 2**20)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "ab":
            archive.writestr(name, bytes(600_000))
    with pytest.raises(SeldiError, match=r"a\.zip: it holds more than 1 MB"):
        unpack(tmp_path / "a.zip", tmp_path)


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_a_cut_archive_is_refused(folder, kind):
    with open(archive := packed(folder, kind), "r+b") as file:  # noqa: PTH123
        file.truncate(20_000)
    with pytest.raises(SeldiError, match=r"all\.\S+: it cannot be unpacked"):
        seldi_openms.run(archive)
