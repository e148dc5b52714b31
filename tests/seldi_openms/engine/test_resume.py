"""An interrupted run goes on from its work folder, and ends with the same bytes."""

import pandas as pd
import pytest

import seldi_openms as seldi
from seldi_openms import SeldiError
from seldi_openms.readers import dispatch
from seldi_preprocess.smoothing.mas import Denoise
from small_inputs import contents, spectrum, write_csv

SETTINGS = {"qc.remove": True}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """With technical replicates, arrays, and an outlier that is removed."""
    folder = tmp_path_factory.mktemp("resume")
    for index in range(10):
        made = spectrum("", index)
        write_csv(
            folder / f"{index}.csv", made.with_intensity(made.intensity / (1 + 9 * (index == 9)))
        )
    columns = {"sample": [*"aabcdefggh"], "group": [*"xxxxxyyyyy"], "array": [*"1212121212"]}
    sheet = pd.DataFrame({"file": [f"{index}.csv" for index in range(10)]} | columns)
    sheet.to_csv(folder / "sheet.csv", index=False)
    assert (
        len(
            seldi.run(samples=folder / "sheet.csv", out=folder / "whole", settings=SETTINGS).samples
        )
        == 7
    )
    return folder


def interrupt_at(stage, count):
    def progress(label, done, total):
        if (label, done) == (stage, count):
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def work_done(monkeypatch):
    """The files that are read and the spectra that are denoised."""
    done, read, denoise = [], dispatch.iter_file, Denoise.apply
    monkeypatch.setattr(dispatch, "iter_file", lambda path: done.append(path.name) or read(path))
    monkeypatch.setattr(Denoise, "apply", lambda *args: done.append(args[1].name) or denoise(*args))
    return done


@pytest.mark.parametrize("stage", ["reading", "width", "replicates", "describe", "report"])
def test_no_spectrum_is_done_twice(study, tmp_path, work_done, stage):
    options = {"samples": study / "sheet.csv", "settings": SETTINGS, "work": tmp_path / "work"}
    with pytest.raises(KeyboardInterrupt):
        seldi.run(out=tmp_path / "run", progress=interrupt_at(stage, 4), **options)
    assert not (tmp_path / "run").exists()
    result = seldi.run(out=tmp_path / "run", **options)
    work_done.remove("9.csv")  # the report shows the removed spectrum as its file has it
    assert len(work_done) == len(set(work_done)) == 10 + 9
    assert contents(tmp_path / "run") == contents(study / "whole")
    assert len([*result.spectra()]) == 7
    assert not (tmp_path / "work" / "seldi-openms-work").exists()


@pytest.mark.parametrize("change", ["setting", "input", "deleted work"])
def test_stale_work_is_never_used(tmp_path, change):
    files = [write_csv(tmp_path / f"{index}.csv", spectrum("", index)) for index in range(3)]
    options = {"recipe": "libseldi", "work": tmp_path / "work"}
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "mine.txt").write_text("mine")
    with pytest.raises(KeyboardInterrupt):
        seldi.run(files, progress=interrupt_at("select", 2), **options)
    settings = {"fir.order": 61} if change == "setting" else {}
    if change == "input":
        write_csv(files[0], spectrum("", 0, (100, 700, 500, 250)))
    if change == "deleted work":
        for path in (tmp_path / "work").glob("*/1-0.*"):
            path.unlink()
    resumed = seldi.run(files, settings=settings, **options)
    fresh = seldi.run(files, settings=settings, recipe="libseldi")
    pd.testing.assert_frame_equal(resumed.peaks, fresh.peaks, check_exact=True)
    assert (tmp_path / "work" / "mine.txt").read_text() == "mine"


def test_two_runs_cannot_share_a_work_folder(tmp_path):
    file = write_csv(tmp_path / "a.csv", spectrum("", 0))

    def second_run(*_):
        seldi.run(file, work=tmp_path)

    with pytest.raises(SeldiError, match="another run works here"):
        seldi.run(file, work=tmp_path, progress=second_run)
