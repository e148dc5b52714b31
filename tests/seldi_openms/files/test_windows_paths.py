"""What Windows forbids or leaves undone, and the check of every output before the work."""

import errno
import os
import stat
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import seldi_openms
from seldi_openms import SeldiError, check_writable, staged_folder
from seldi_openms.files import staging, windows
from seldi_openms.openms.feature_maps import file_stem
from seldi_openms.topp import program
from small_inputs import cli, contents, spectra, write_csv, write_study

windows_only = pytest.mark.skipif(not windows.ACTIVE, reason="needs Windows")


def no_work(*_):
    pytest.fail("the work began")


@pytest.fixture(scope="module")
def two():
    return seldi_openms.run(spectra(2), recipe="libseldi")


@pytest.fixture
def hold(monkeypatch):
    """Open a file as Excel does. Only Windows then forbids replacing it; elsewhere that is said."""
    files = []
    if not windows.ACTIVE:
        monkeypatch.setattr(windows, "is_held", lambda path: str(path) in [f.name for f in files])
    yield lambda path: files.append(path.open("rb"))
    for file in files:
        file.close()


@pytest.mark.parametrize(
    ("sample", "stem"),
    [
        ("CON", "%43ON"),
        ("nul.2", "%6Eul.2"),
        ("Com1 .a", "%43om1 .a"),
        ("LPT²", "%4CPT²"),
        *((name, name) for name in ("control", "CON 1", "COM10", "a.CON", "ends.")),
    ],
)
def test_no_sample_is_named_like_a_device(sample, stem):
    assert file_stem(sample) == stem


def test_awkward_samples_each_get_a_file(tmp_path):
    names = ["CON", "aux.1", "ends.", "x" * 200]
    inputs = [replace(made, name=name) for made, name in zip(spectra(4), names, strict=True)]
    result = seldi_openms.run(inputs, out := tmp_path / ("y" * 30), recipe="libseldi")
    result.write(out, force=True)
    files = [*windows.extended(out / "features").iterdir()]
    assert len(files) == 4
    assert all(any(f'"{name}"'.encode() in file.read_bytes() for file in files) for name in names)


def test_samples_that_would_share_a_file_are_refused():
    inputs = [replace(made, name=name) for made, name in zip(spectra(2), "aA", strict=True)]
    with pytest.raises(SeldiError, match="'A'"):
        seldi_openms.run(inputs, recipe="libseldi")


@pytest.mark.parametrize("name", ["CON", "aux.d/run", "run.", "run /a", "what?"])
def test_a_barred_output_is_refused_at_once(tmp_path, monkeypatch, name):
    monkeypatch.setattr(windows, "ACTIVE", True)
    with pytest.raises(SeldiError, match="Windows does not allow the name"):
        seldi_openms.run(spectra(2), tmp_path / name, progress=no_work)
    assert not list(tmp_path.iterdir())


def test_an_open_file_is_named_before_the_work(tmp_path, two, hold):
    two.write(tmp_path)
    before = contents(tmp_path)
    hold(tmp_path / "clusters.csv")
    with pytest.raises(SeldiError, match=r"clusters\.csv: it is open in another program"):
        seldi_openms.run(spectra(2), tmp_path, force=True, progress=no_work)
    with pytest.raises(SeldiError, match="it is open in another program"):
        check_writable(tmp_path / "clusters.csv")
    assert contents(tmp_path) == before


def test_a_file_opened_during_the_work_costs_no_result(tmp_path, two, hold):
    two.write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(SeldiError, match=r"peaks\.csv: it is open.*new results are in") as raised:
        seldi_openms.run(
            spectra(3),
            tmp_path,
            recipe="libseldi",
            force=True,
            progress=lambda *_: hold(tmp_path / "peaks.csv"),
        )
    (new,) = tmp_path.glob("new-*")
    assert str(new) in str(raised.value)
    assert len(seldi_openms.open_run(new).samples) == 3
    assert {k: v for k, v in contents(tmp_path).items() if not k.startswith("new-")} == before


def test_a_file_that_a_scanner_holds_is_moved_later(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "in use")] * 2, Path.replace

    def replace_or_refuse(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(windows, "ACTIVE", True)
    monkeypatch.setattr(Path, "replace", replace_or_refuse)
    with staging.staged(tmp_path / "a") as draft:
        draft.write_bytes(b"new")
    assert contents(tmp_path) == {"a": b"new"}


def test_force_replaces_results_that_are_read_only(tmp_path):
    for text in (b"old", b"new"):
        with staged_folder(tmp_path, "run", 1, force=True) as (draft, _):
            (draft / "a").write_bytes(text)
        (tmp_path / "a").chmod(stat.S_IREAD)
    assert contents(tmp_path).keys() == {"a", "run.json"}
    assert (tmp_path / "a").read_bytes() == b"new"


@pytest.mark.parametrize(
    "command",
    [
        "run broken.csv",
        "convert broken.csv",
        "review run",
        "demo",
        "simulate",
        "train broken.csv",
        "classify broken.csv",
        "compare broken.csv --recipe auto --recipe libseldi",
        "sweep broken.csv --method svm --vary measure=height,area",
        "predict broken.csv broken.csv",
    ],
)
def test_every_command_tries_its_output_first(tmp_path, monkeypatch, two, command):
    """Reading the input would fail too, but with another message."""
    monkeypatch.chdir(tmp_path)
    if "review" in command:
        two.write("run")
    Path("broken.csv").write_text("no spectrum")
    before = sorted(tmp_path.iterdir())
    outcome = cli(*command.split(), "--out", f"new/{'x' * 300}/a.mzML")
    assert outcome.exit_code == 2
    assert "cannot be written" in outcome.stderr
    assert "Free some space" not in outcome.stderr
    assert sorted(tmp_path.iterdir()) == before


def test_a_tool_tries_its_output_first(tmp_path, hold, capsys):
    (source := tmp_path / "in.mzML").write_text("no spectrum")
    (target := tmp_path / "out.mzML").touch()
    hold(target)
    assert program.smoother(["-in", str(source), "-out", str(target)]) == 5
    assert "open in another program" in capsys.readouterr().err


def test_wildcards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a.csv", "~$a.csv", "p[1].txt", "p1.txt"):
        Path(name).touch()
    words = ["*.csv", "p[1].*", "p[1].txt", "?.xml", "50%PATH%", "--out"]
    assert windows.expanded(words) == ["a.csv", "b.csv", "p[1].txt", "p[1].txt", *words[3:]]
    assert windows.expanded(["~/a"]) == [str(Path.home() / "a")]


def test_tools_and_commands_expand_wildcards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for made in spectra(3):
        write_csv(tmp_path / "in [1]" / f"{made.name}.csv", made)
    assert program.converter(["-in", "in [1]/*.csv", "-out", "a.mzML"]) == 0
    assert program.converter(["-in", "in [1]/*.xml", "-out", "c.mzML"]) == 1
    monkeypatch.setattr(windows, "ACTIVE", True)
    monkeypatch.setattr(
        sys, "argv", ["seldi-openms", "convert", "in [1]/s?.csv", "--out", "b.mzML"]
    )
    seldi_openms.cli.main(standalone_mode=False)
    for file in ("a.mzML", "b.mzML"):
        assert [s.getMetaValue("sample") for s in seldi_openms.read(file)] == ["s1", "s2", "s3"]


@pytest.mark.parametrize(("chosen", "printed"), [("", "Δko".encode()), ("cp1252", rb"\u0394ko")])
def test_redirected_output_takes_any_letter(tmp_path, chosen, printed):
    sheet = write_study(tmp_path, 6)
    sheet.write_text(sheet.read_text().replace("case", "Δko"), "utf-8")
    # Outside Windows, these give the output an encoding without Greek letters.
    legacy = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    arguments = ["run", "--samples", sheet.name, "--out", "run", "--recipe", "libseldi"]
    done = subprocess.run(
        [sys.executable, "-m", "seldi_openms", *arguments],
        cwd=tmp_path,
        env=os.environ | ({} if windows.ACTIVE else legacy) | {"PYTHONIOENCODING": chosen},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert printed in done.stdout
    assert printed in done.stderr


def test_an_empty_folder_takes_a_simulation(tmp_path, monkeypatch, small_study):
    monkeypatch.setattr(windows, "ACTIVE", True)
    small_study.write(tmp_path)
    assert len([*tmp_path.glob("spectra/*.csv")]) == len(small_study.spectra)


@windows_only
def test_extended_paths():
    assert str(windows.extended(Path("C:/a/../b"))) == r"\\?\C:\b"
    share = windows.extended(Path(r"\\server\share\a"))
    assert str(share) == r"\\?\UNC\server\share\a"
    assert windows.extended(share) == share
