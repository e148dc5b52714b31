"""Folders and sheets: which files are read, as which samples, and all bad ones at once."""

import json
import os
import sys

import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError
from small_inputs import ciphergen_xml, cli, spectra, spectrum, write_csv, write_study

NO_STEPS = Recipe("none", {})


def samples_of(*inputs, **options):
    result = seldi_openms.run(inputs, recipe=NO_STEPS, **options)
    return result.samples[["sample", "group", "n_spectra"]].to_numpy().tolist()


def sheet(folder, text):
    (folder / "sheet.csv").write_text(text, "utf-8")
    return folder / "sheet.csv"


def test_a_folder_with_the_sheet_earlier_runs_hidden_files_and_notes(tmp_path):
    folder = tmp_path / "étude R&D"
    path = write_study(folder, 2)
    for out in (folder, folder / "earlier"):
        seldi_openms.run(out=out, samples=path, recipe="libseldi")
    for name in ("._s1.csv", "~$sheet.csv", "photo.png"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    write_csv(folder / ".trash" / "s9.csv", spectrum("", 9))
    (folder / "notes.txt").write_text("Spots to repeat:\n3 4\nAsk about m/z 3500.\n")
    (folder / "labels.csv").write_text("sample,m/z,label\ns1,3500,1\n")
    (folder / "loop").symlink_to(folder)
    assert samples_of(folder, samples=path) == [["s1", "control", 1], ["s2", "case", 1]]
    result = seldi_openms.run(folder, recipe=NO_STEPS)
    assert list(result.samples["sample"]) == ["s1", "s2"]
    assert all(name in result.warnings[0] for name in ("notes.txt", "labels.csv", "sheet.csv"))


def test_notes_are_refused_once_they_are_named(tmp_path):
    write_study(tmp_path, 1)
    (tmp_path / "notes.txt").write_text("Monday\n")
    with pytest.raises(SeldiError, match=r"notes\.txt: no columns"):
        samples_of(tmp_path, tmp_path / "notes.txt")
    with pytest.raises(SeldiError, match=r"notes\.txt: no columns"):
        samples_of(tmp_path, samples=sheet(tmp_path, "file\ns1.csv\nnotes.txt\n"))


@pytest.mark.parametrize(
    "entry",
    [
        "Raw/é  1.csv",
        ".\\Raw\\é  1.csv",
        "raw/É 1.CSV",
        "Raw/e\u0301  1.csv",
        "C:\\Users\\lab\\Raw\\é  1.csv",
        "/another/computer/Raw/é  1.csv",
        "Raw",
    ],
)
def test_paths_in_a_sheet(tmp_path, entry):
    write_csv(tmp_path / "Raw" / "é  1.csv", spectrum("", 1))
    assert samples_of(samples=sheet(tmp_path, f"file,group\n{entry},x\n")) == [["é 1", "x", 1]]


@pytest.mark.parametrize("text", ["file,group\ns1.csv,x", "file,group\ns1,x", "sample,group\ns1,x"])
def test_a_sheet_may_name_one_of_the_inputs(tmp_path, text):
    file = write_csv(tmp_path / "elsewhere" / "s1.csv", spectrum("", 1))
    assert samples_of(file, samples=sheet(tmp_path, text)) == [["s1", "x", 1]]


def test_the_sheet_of_the_original_files_describes_their_mzml(tmp_path):
    path = write_study(tmp_path / "raw", 2)
    seldi_openms.convert(tmp_path / "raw", tmp_path / "all.mzML")
    expected = [["s1", "control", 1], ["s2", "case", 1]]
    assert samples_of(tmp_path / "all.mzML", samples=path) == expected


@pytest.mark.parametrize("rows", ["002,P2,y\n001,P1,x", "wide.csv,002,y\nwide.csv,001,x"])
def test_a_sheet_for_a_column_per_sample(tmp_path, rows):
    first, second = spectra(2)
    columns = {"m/z": first.mz, "001": first.intensity, "002": second.intensity}
    pd.DataFrame(columns).to_csv(tmp_path / "wide.csv", index=False)
    path = sheet(tmp_path, "file,sample,group\n" + rows)
    result = seldi_openms.run(tmp_path / "wide.csv", samples=path, recipe=NO_STEPS)
    groups = dict(zip(result.samples["sample"], result.samples["group"], strict=True))
    starts = {groups[found.name]: found.intensity[0] for found in result.spectra()}
    assert starts == {"x": first.intensity[0], "y": second.intensity[0]}


def test_equal_file_names_need_a_sheet(tmp_path):
    for folder in "ab":
        write_csv(tmp_path / folder / "s.csv", spectrum("", 1))
    with pytest.raises(SeldiError, match=r"a.s\.csv and .*b.s\.csv: two spectra .* 's'"):
        samples_of(tmp_path)
    with pytest.raises(SeldiError, match=r"line 2: several inputs are 's\.csv'"):
        samples_of(tmp_path, samples=sheet(tmp_path, "file\ns.csv\n"))
    path = sheet(tmp_path, "file,sample\nb/s.csv,B\na/s.csv,A\n")
    assert samples_of(tmp_path, samples=path) == [["B", "", 1], ["A", "", 1]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("s1.csv,a,x\ns1.csv,b,x", r"line 3: 's1.csv' is also on line 2"),
        ("s1.csv,a,x\ns2.csv,a,y", "line 3: sample 'a' is in the groups x, y"),
        ("s1.csv,s2,x\ns2.csv,,x", "two spectra would be the sample 's2'"),
        ("x" * 300 + ",a,x", "line 2: no file"),
        ("old/s1.csv,a,x\ns2.csv,b,x", r"line 2: no file .*old.s1\.csv"),
    ],
)
def test_sheets_that_contradict_the_files(tmp_path, rows, message):
    write_study(tmp_path, 2)
    with pytest.raises(SeldiError, match=message):
        samples_of(tmp_path, samples=sheet(tmp_path, "file,sample,group\n" + rows))


def test_spectra_without_a_group_are_told(tmp_path, caplog):
    write_study(tmp_path, 3)
    found = samples_of(tmp_path, samples=sheet(tmp_path, "file,group\ns3.csv,x\ns2.csv,\n"))
    assert found == [["s3", "x", 1], ["s2", "", 1], ["s1", "", 1]]
    assert "s1: not in" in caplog.text
    assert "s2: the group is empty" in caplog.text


def test_the_sheets_array_overrules_the_files(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.xml").write_text(ciphergen_xml())
    path = sheet(tmp_path, "file,Array,age\na.xml,,007\nb.xml,B2,41\n")
    result = seldi_openms.run(samples=path, recipe=NO_STEPS)
    assert result.samples[["array", "age"]].to_numpy().tolist() == [["A17", "007"], ["B2", "41"]]
    assert [found.meta["array"] for found in result.spectra()] == ["A17", "B2"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names of any bytes")
def test_a_file_name_in_a_windows_code_page(tmp_path):
    write_csv(tmp_path / "raw" / os.fsdecode(b"M\xfcller.csv"), spectrum("", 1))
    seldi_openms.run(tmp_path / "raw", tmp_path / "run", recipe="libseldi")
    assert (tmp_path / "run" / "features" / "Müller.featureXML").exists()


@pytest.fixture
def with_bad_files(tmp_path):
    path = write_study(tmp_path, 2)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "cut.xml").write_text(ciphergen_xml()[:500])
    path.write_text(path.read_text() + "empty.csv,e,case\ncut.xml,c,case\nlost.csv,l,case\n")
    return ["run", tmp_path / "typo.csv", "--samples", path, "--out", tmp_path / "run"]


BAD = {"empty.csv": "empty", "cut.xml": "cut", "lost.csv": "line 6", "typo.csv": "no such file"}


def test_all_bad_files_are_listed_at_once(tmp_path, with_bad_files):
    outcome = cli(*with_bad_files)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    lines = outcome.stderr.splitlines()
    assert [sum(name in line for line in lines) for name in BAD] == [1] * 4
    assert "--skip-bad" in lines[-1]
    assert not (tmp_path / "run").exists()


def test_skip_bad_goes_on_and_records_which(tmp_path, with_bad_files):
    outcome = cli(*with_bad_files, "--skip-bad", "--recipe", "libseldi")
    assert outcome.exit_code == 0
    assert "Files skipped as bad: 4" in outcome.stdout
    record = json.loads((tmp_path / "run" / "run.json").read_text("utf-8"))
    reasons = {item["file"]: item["reason"] for item in record["skipped"]}
    assert len(reasons) == 4
    assert all(cause in reasons[str(tmp_path / name)] for name, cause in BAD.items())
    assert [(i["spectrum"], i["sample"]) for i in record["inputs"]] == [("s1", "s1"), ("s2", "s2")]


@pytest.mark.parametrize(("name", "message"), [("", "holds no spectra"), ("a.raw", "unknown file")])
def test_skip_bad_needs_a_good_file(tmp_path, name, message):
    (tmp_path / "a.raw").write_text("1,2")
    with pytest.raises(SeldiError, match=f"{message}.*Known file types"):
        samples_of(tmp_path / name, skip_bad=True)
