"""A run folder appears whole or not at all, and no other file comes to harm."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError, Step
from seldi_openms.files.folders import staged_folder
from small_inputs import cli, contents, spectra, write_study

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def three():
    return seldi_openms.run(spectra(3), recipe="libseldi")


@pytest.fixture(scope="module")
def two():
    return seldi_openms.run(spectra(2), recipe="libseldi")


def test_force_replaces_the_runs_own_files_and_no_others(tmp_path, three, two):
    out = tmp_path / "run"
    three.write(out)
    mine = {"notes.txt": b"mine", "features/mine.featureXML": b"mine too"}
    for name, content in mine.items():
        (out / name).write_bytes(content)
    before = contents(out)
    with pytest.raises(SeldiError, match="--force"):
        two.write(out)
    assert contents(out) == before
    two.write(out, force=True)
    two.write(tmp_path / "fresh")
    assert contents(out) == contents(tmp_path / "fresh") | mine


@pytest.mark.parametrize("name", ["samples.csv", "run.json", "features/s1.featureXML", "features"])
def test_even_force_replaces_no_file_of_the_users(tmp_path, two, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(SeldiError, match=f"holds {name}.*did not write"):
        two.write(tmp_path, force=True)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_record_cannot_claim_files_outside_its_folder(tmp_path, two):
    two.write(tmp_path / "run")
    (tmp_path / "mine.txt").write_text("mine")
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    record["files"] += ["../mine.txt", str(tmp_path / "mine.txt"), "", "features", 3]
    (tmp_path / "run" / "run.json").write_text(json.dumps(record))
    two.write(tmp_path / "run", force=True)
    assert (tmp_path / "mine.txt").read_text() == "mine"


def test_inputs_are_never_changed(tmp_path):
    sheet = write_study(tmp_path, 2)
    before = contents(tmp_path)
    run = ["run", "--samples", sheet, "--out", tmp_path, "--force", "--recipe"]
    assert cli(*run, "libseldi").exit_code == 0
    assert before.items() < contents(tmp_path).items()
    before = contents(tmp_path)
    for more in (
        [tmp_path / "recipe.toml"],
        ["libseldi", "--set", f"noise.file={tmp_path}/learned.json"],
    ):
        outcome = cli(*run, *more)
        assert outcome.exit_code == 2
        assert "this input belongs to the earlier run" in outcome.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_at_any_move_leaves_the_earlier_run(tmp_path, monkeypatch, fault):
    def write(text, names):
        with staged_folder(tmp_path, "run", 1, force=True) as (draft, _):
            for name in names:
                (draft / name).write_text(text)

    write("old", "ab")
    before, replace = contents(tmp_path), Path.replace
    moves = 1 + 3 + 3  # the record into the draft, the old files out, the new ones in
    for failing in range(moves):
        calls = iter(range(100))

        def replace_or_fail(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise fault
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", replace_or_fail)
        with pytest.raises((KeyboardInterrupt, SeldiError)):
            write("new", "bc")
        assert contents(tmp_path) == before
        assert len(list(tmp_path.iterdir())) == 3


@pytest.fixture
def small_disk():
    """A function that lets no file grow beyond a size, which fails writes as a full disk does."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)

    def within(size, action):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            action()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return within


@posix_only
def test_a_full_disk(tmp_path, three, small_disk):
    three.write(tmp_path / "earlier")
    before = contents(tmp_path)
    for name in ("peaks.csv", "study.consensusXML", "report.html"):
        size = len(before[f"earlier/{name}"]) // 2
        for out in (tmp_path / "new", tmp_path / "earlier"):
            with pytest.raises(SeldiError, match="cannot be written"):
                small_disk(size, lambda out=out: three.write(out, force=True))
    with pytest.raises(SeldiError, match=r"temporary folder cannot be written.*TMPDIR"):
        small_disk(1000, lambda: seldi_openms.run(spectra(2), tmp_path / "new"))
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]


@posix_only
def test_a_full_disk_leaves_no_cut_mzml(tmp_path, small_disk):
    write_study(tmp_path / "raw", 4)
    with pytest.raises(SeldiError, match=r"a\.mzML: cannot be written"):
        small_disk(100_000, lambda: seldi_openms.convert(tmp_path / "raw", tmp_path / "a.mzML"))
    assert [path.name for path in tmp_path.iterdir()] == ["raw"]


@posix_only
def test_a_killed_worker(tmp_path):
    parent = os.getpid()

    class Die(Step):
        name = "die"

        def apply(self, spectrum, learned):
            assert os.getpid() != parent
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(SeldiError, match="a worker process died"):
        seldi_openms.run(spectra(2), tmp_path / "run", recipe=Recipe("x", {"die": Die()}), jobs=2)
    assert not list(tmp_path.iterdir())


SIGNAL_WHILE_WRITING = """
import signal, sys
from seldi_openms.cli import main
from seldi_openms.writers import run_folder
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
run_folder.write_settings = lambda *_: signal.raise_signal(int(sys.argv[1]))
main(sys.argv[2:])
"""


@posix_only
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 1), (signal.SIGTERM, 143), (1, 129)]
)
def test_a_signal_while_writing_leaves_nothing(tmp_path, number, status):
    sheet = write_study(tmp_path, 2)
    (tmp_path / "none.toml").write_text("steps = []")
    before = sorted(tmp_path.iterdir())
    arguments = ["run", "--samples", sheet, "--out", "run", "--recipe", "none.toml"]
    done = subprocess.run(
        [sys.executable, "-c", SIGNAL_WHILE_WRITING, str(int(number)), *arguments],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    assert sorted(tmp_path.iterdir()) == before


@posix_only
def test_a_closed_pipe_for_the_messages_does_not_lose_the_run(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [
        "run",
        "--samples",
        write_study(tmp_path),
        "--out",
        tmp_path / "run",
        "--recipe",
        "libseldi",
    ]
    done = subprocess.run([sys.executable, "-m", "seldi_openms", *arguments], stderr=writing)
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "run" / "markers.csv").exists()
