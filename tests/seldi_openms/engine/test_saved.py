"""A saved run, applied again, must give its own results without fitting anything."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seldi_openms import SeldiError, apply_run, convert, load_recipe, open_run, read, run
from seldi_openms.model import registry
from seldi_openms.simulate import Settings, simulate

STUDY = simulate(Settings(samples=8, proteins=20, max_mz=5000, tick=8, height=30), seed=3)


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    """Seven samples with awkward names; the first has two replicates."""
    folder = tmp_path_factory.mktemp("saved") / "study"
    STUDY.write(folder)
    table = pd.read_csv(folder / "samples.csv")
    table["sample"] = ["001", "NA", "001", "=x", "1e5", "f", "g", "h"]
    table.to_csv(folder / "samples.csv", index=False)
    return folder / "samples.csv"


@pytest.fixture(scope="module")
def folder(sheet):
    run(out=sheet.parent.parent / "run", samples=sheet, recipe="libseldi")
    return sheet.parent.parent / "run"


@pytest.mark.parametrize("recipe", sorted(registry.recipes()))
def test_every_recipe_gives_its_own_peaks_alone_or_in_any_batch(
    recipe, sheet, tmp_path, monkeypatch
):
    original = run(out=tmp_path / "run", samples=sheet, recipe=recipe)
    assert len(original.clusters) > 5
    for step in load_recipe(recipe).steps.values():
        monkeypatch.setattr(type(step), "fit", None)
    saved = open_run(tmp_path / "run")
    pd.testing.assert_frame_equal(saved.peaks, original.peaks, check_dtype=False, rtol=1e-9)

    again = apply_run(saved.learned, samples=sheet).peaks
    again = again[again["sample"].isin(original.samples["sample"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(again, original.peaks, check_exact=True)

    (spectrum,) = original.samples.index[original.samples["sample"] == "h"]
    file = sheet.parent / pd.read_csv(sheet)["file"][7]
    shorter = replace(STUDY.spectra[0].crop(2005, 4990), name="shorter")
    for batch in ([file], [shorter, file]):
        alone = apply_run(saved.learned, batch).matrix().loc[file.stem]
        assert list(alone) == list(original.matrix().iloc[spectrum])

    for made, kept in zip(saved.spectra(), original.spectra(), strict=True):
        assert made.name == kept.name
        np.testing.assert_array_equal(made.intensity, kept.intensity)


def test_an_overwritten_value_is_kept_for_the_steps_that_saw_it():
    result = run(STUDY.spectra, recipe="libseldi", settings={"select.min_prevalence": 1})
    steps = {step["id"]: step for step in result.learned["_run"]["steps"]}
    assert len(steps["detect"]["overwritten"]["clusters"]["mz"]) > len(result.clusters) > 0
    pd.testing.assert_frame_equal(apply_run(result.learned, STUDY.spectra).peaks, result.peaks)


def test_a_removed_replicate_stays_out_of_the_remade_spectra(sheet, tmp_path, caplog):
    shutil.copytree(sheet.parent, tmp_path / "study")
    weak = tmp_path / "study/spectra/control_3.csv"
    table = pd.read_csv(weak)
    table.iloc[:, 1] //= 50
    table.to_csv(weak, index=False)
    result = run(
        out=tmp_path / "run", samples=tmp_path / "study/samples.csv", recipe="clinprotools"
    )
    assert set(result.samples["n_spectra"]) == {1}
    made, kept = next(open_run(tmp_path / "run").spectra()), next(result.spectra())
    assert made.name == "001"
    assert "no groups" not in caplog.text
    np.testing.assert_array_equal(made.intensity, kept.intensity)


def test_spectra_from_one_file_that_moved_and_then_changed(sheet, tmp_path):
    (tmp_path / "new").mkdir()
    convert(sheet.parent / "spectra", tmp_path / "all.mzML")
    run(tmp_path / "all.mzML", tmp_path / "run", recipe="libseldi")
    saved, moved = (
        open_run(tmp_path / "run"),
        (tmp_path / "all.mzML").rename(tmp_path / "new/all.mzML"),
    )
    with pytest.raises(SeldiError, match=r"all\.mzML: this input .* is missing"):
        saved.spectra()
    assert len([*saved.spectra(tmp_path / "new")]) == 8
    heights = apply_run(saved.learned, read(moved)).matrix()
    np.testing.assert_allclose(heights, saved.matrix(), rtol=1e-8)
    (tmp_path / "all.mzML").write_bytes(moved.read_bytes() + b"\n")
    with pytest.raises(SeldiError, match="has changed"):
        saved.spectra()


def test_a_file_that_the_recipe_named_is_not_needed(folder, tmp_path):
    noise = shutil.copy(folder / "learned.json", tmp_path / "noise.json")
    result = run(STUDY.spectra, recipe="libseldi", settings={"noise.file": noise})
    noise.unlink()
    pd.testing.assert_frame_equal(apply_run(result.learned, STUDY.spectra).peaks, result.peaks)


def test_a_spectrum_that_ends_before_the_clusters_is_refused(folder):
    with pytest.raises(SeldiError, match=r"control_1.*covers m/z \d+ to 300\d"):
        apply_run(open_run(folder).learned, [STUDY.spectra[0].crop(0, 3000), STUDY.spectra[1]])


def test_an_axis_from_zero_is_not_called_short():
    spectra = [replace(s, mz=s.mz - s.mz[0] - 0.1) for s in STUDY.spectra[:2]]
    learned = run(spectra, recipe="libseldi", min_mz=0).learned
    assert learned["_run"]["span"][0] < 0
    assert not any("shorter" in warning for warning in apply_run(learned, spectra).warnings)


def edit_json(change):
    def edit(text):
        document = json.loads(text)
        change(document)
        return json.dumps(document)

    return edit


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("peaks.csv", lambda text: text[: text.rindex("\nh,")], "one row for each sample"),
        ("peaks.csv", lambda text: text.replace("height", "level"), "not as the run wrote it"),
        (
            "peaks.csv",
            lambda text: (
                text.replace("\nh,", "\n~,").replace("\ng,", "\nh,").replace("\n~,", "\ng,")
            ),
            "no longer give",
        ),
        ("clusters.csv", lambda text: text[: text.rstrip().rindex("\n")], "rows were changed"),
        ("run.json", edit_json(lambda run: run.update(format=9)), "Upgrade"),
        ("run.json", edit_json(lambda run: run.pop("inputs")), "damaged"),
        ("learned.json", edit_json(lambda data: data["_run"].update(format=9)), "Upgrade"),
        ("learned.json", edit_json(lambda data: data.pop("variance")), "damaged"),
        ("learned.json", edit_json(lambda d: d["_run"]["steps"][0].update(step="x")), "Install"),
    ],
)
def test_a_changed_run_folder_is_refused(folder, tmp_path, name, edit, message):
    copy = shutil.copytree(folder, tmp_path / "run")
    (copy / name).write_text(edit((copy / name).read_text()))
    with pytest.raises(SeldiError, match=message):
        open_run(copy).spectra()


def test_new_spectra_need_no_group_and_a_flat_replicate_is_named(exported, small_study):
    first, second = small_study.spectra[:2]
    flat = replace(second, name="spot_2", intensity=0 * second.intensity)
    sheet = pd.DataFrame({"file": [first.name, "spot_2"], "sample": "new"})
    warnings = apply_run(exported[0], [first, flat], samples=sheet).warnings
    assert [text.partition(".")[0] for text in warnings] == ["spot_2: the spectrum is flat"]
