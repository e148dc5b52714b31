"""A reopened run does all that the fresh result does."""

import json
import pickle
import shutil
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from seldi_classify import classify
from seldi_openms import Result, SeldiError, apply_run, open_run, run, write_table
from seldi_openms.report import figures
from seldi_openms.simulate import Settings, simulate

QUICK = {"repeats": 3, "permutations": 0, "curve_points": 0, "methods": "dlda"}
OLD = Path(__file__).parents[2] / "formats" / "0.1.0"


def assert_same(saved, fresh):
    """The files have ten digits, and do not tell 1.0 from 1."""
    pd.testing.assert_frame_equal(saved, fresh, check_dtype=False, rtol=1e-6)


def drawn(axes):
    lines = [line.get_xydata().ravel() for line in axes.lines]
    meshes = [c.get_array().ravel() for c in axes.collections if c.get_array() is not None]
    return np.concatenate([*lines, *meshes, []])


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """Names that look like numbers or formulas, a pair of replicates, and a skipped file."""
    folder = tmp_path_factory.mktemp("reopened")
    design = {"samples": 9, "proteins": 10, "markers": 2, "fold_change": 5, "height": 40}
    simulate(Settings(**design, min_mz=4000, max_mz=6500), seed=3).write(folder / "study")
    table = pd.read_csv(sheet := folder / "study/samples.csv")[["file", "group"]]
    table["sample"] = ["001", "NA", "001", "=x", "1e5", "$f$", "g", "h", "i"]
    table.replace({"control": "01", "case": "2"}).to_csv(sheet, index=False)
    (folder / "bad.csv").write_text("1,2\n")
    fresh = run(folder / "bad.csv", folder / "run", samples=sheet, skip_bad=True)
    return fresh, open_run(folder / "run")


@pytest.fixture
def copy(both, tmp_path):
    return shutil.copytree(both[1].folder, tmp_path / "copy")


def test_it_has_every_member_of_a_result(both):
    fresh, saved = both
    assert {name for name in dir(fresh) if name[0] != "_"} - set(dir(saved)) == set()
    assert set(saved.tables) == set(fresh.tables) >= {"markers", "stats", "qc"}
    for name in fresh.tables:
        assert_same(saved.tables[name], fresh.tables[name])
    for name in ("clusters", "peaks", "markers", "stats", "inputs"):
        assert_same(getattr(saved, name), getattr(fresh, name))
    assert fresh.skipped
    for name in ("groups", "recipe", "learned", "measured", "warnings", "skipped", "design_files"):
        assert getattr(saved, name) == getattr(fresh, name)
    assert_same(*(one.matrix("area", columns="mz").rename(columns=round) for one in (saved, fresh)))
    assert saved._repr_html_() == fresh._repr_html_()
    ours, theirs = ([f.getIntensity() for f in one.consensus_map()] for one in both)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_it_has_the_same_spectra(both):
    fresh, saved = both[0], open_run(both[1].folder)
    for name in ("001", "=x"):  # before all of them have been made
        np.testing.assert_array_equal(
            saved.spectrum(name).intensity, fresh.spectrum(name).intensity
        )
    ours, theirs = ([*one.map(lambda s: (s.name, s.intensity.sum()))] for one in (saved, fresh))
    assert ours == theirs
    ours, theirs = ([(n, s.name, s.scale) for n, s in one.replicates()] for one in (saved, fresh))
    assert ours == theirs != []
    assert pickle.loads(pickle.dumps(saved)).spectrum("h").scale == fresh.spectrum("h").scale


@pytest.mark.parametrize(
    "plot",
    [
        lambda one, ax: one.plot("$f$", ax=ax),
        lambda one, ax: one.plot(ax=ax),
        lambda one, ax: one.plot_cluster(2, ax=ax),
        lambda one, ax: one.plot_cluster(2, kind="heights", ax=ax),
        lambda one, ax: one.plot_volcano(ax=ax),
        lambda one, ax: one.plot_gel(ax=ax),
    ],
)
def test_it_draws_the_same_plots(both, plot):
    fresh, saved = (drawn(plot(one, Figure().add_subplot())) for one in both)
    assert len(fresh) > 10
    np.testing.assert_allclose(saved, fresh, rtol=1e-6)


def test_it_has_the_same_figures_even_without_its_report(both, copy):
    (copy / "report.html").unlink()
    fresh = figures(both[0])
    for saved in (figures(both[1]), figures(open_run(copy))):
        assert [*saved] == [*fresh]
        for name in fresh:
            ours, theirs = drawn(saved[name].axes[0]), drawn(fresh[name].axes[0])
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-5)


def test_it_is_applied_and_classified_alike(both):
    file = both[0].inputs["file"].iloc[-1]
    fresh, saved = (apply_run(one, file).matrix() for one in both)
    np.testing.assert_array_equal(saved, fresh)
    np.testing.assert_array_equal(fresh, both[0].matrix().loc[["i"]])
    fresh, saved, by_folder = (classify(one, **QUICK) for one in (*both, both[1].folder))
    for name in fresh:
        assert_same(saved[name], fresh[name])
        assert_same(by_folder[name], fresh[name])


def test_it_writes_the_same_folder_and_makes_lost_tables_anew(both, copy, tmp_path):
    original = both[1].folder
    (copy / "qc.csv").unlink()
    (copy / "markers.csv").write_text("cluster;mz\n1;2\n")
    saved = open_run(copy)
    with pytest.raises(SeldiError, match=r"qc\.csv: No such file.*Restore it"):
        saved.tables["qc"]
    saved.write(tmp_path / "new")
    for name in (
        "run.json",
        "learned.json",
        "recipe.toml",
        "peaks.csv",
        "samples.csv",
        "stats.csv",
    ):
        assert (tmp_path / "new" / name).read_bytes() == (original / name).read_bytes()
    for name in ("qc", "markers"):
        assert_same(open_run(tmp_path / "new").tables[name], both[0].tables[name])


def test_a_table_with_the_columns_of_the_first_release_is_completed(both, copy):
    write_table(both[0].tables["qc"].drop(columns=["verdict", "reasons"]), copy / "qc.csv")
    open_run(copy).write(copy, force=True)
    assert_same(open_run(copy).tables["qc"], both[0].tables["qc"])


def test_a_run_without_clusters_is_written_again(study_folder, tmp_path):
    sheet, nothing = study_folder / "samples.csv", {"detect.min_area": 1}
    run(out=tmp_path / "run", samples=sheet, recipe="libseldi", settings=nothing)
    open_run(tmp_path / "run").write(tmp_path / "again")
    assert open_run(tmp_path / "again").matrix(columns="mz").shape == (8, 0)


def test_its_tables_stay_when_the_folder_is_replaced(both, copy):
    saved = open_run(copy)
    shutil.rmtree(copy)
    assert_same(saved.stats, both[0].stats)


def test_a_name_is_not_taken_for_a_folder(both):
    with pytest.raises(SeldiError, match=r"'h' is a sample.*spectrum\('h'\)"):
        both[1].spectra("h")
    with pytest.raises(SeldiError, match="nowhere: no such folder"):
        both[1].spectra("nowhere")
    with pytest.raises(SeldiError, match="unknown sample 'nowhere'"):
        both[1].spectrum("nowhere")


def test_the_files_of_a_design_name_the_maps_again(both, tmp_path):
    fresh = Result(**vars(both[0]) | {"design_files": {"h": "other.mzML"}})
    fresh.write(tmp_path / "run")
    headers = open_run(tmp_path / "run").consensus_map().getColumnHeaders().values()
    assert "other.mzML" in [header.filename for header in headers]


@pytest.mark.parametrize("recipe", ["auto", "libseldi"])
def test_a_folder_of_the_first_release_does_it_all(recipe, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(OLD, tmp_path / "old"))
    saved = open_run(recipe)

    # It has no markers.csv, so the fold changes are computed from its peaks.
    means = saved.matrix().groupby(saved.samples["group"].to_numpy()).mean()
    clear = saved.markers.query("p_adjusted < 0.05").set_index("cluster")["log2_fold_change"]
    assert len(clear) >= 3
    ratios = np.log2((means.loc["case"] / means.loc["control"])[clear.index])
    np.testing.assert_allclose(clear, ratios, atol=0.1)
    assert set(saved.stats["cluster"]) == set(saved.clusters["cluster"])
    assert classify(saved, **QUICK)["accuracy"]["accuracy"][0] > 0.8
    for call in (lambda: saved.plot("case_02"), lambda: figures(saved), lambda: saved.write("new")):
        with pytest.raises(SeldiError, match=r"case_02\.csv: this input .* is missing.*moved_to="):
            call()

    # The spectra are not stored, but drawn again. Their bytes may differ between systems.
    facts = json.loads(Path("study/simulation.json").read_text())
    simulate(Settings(**{k: v for k, v in facts.items() if hasattr(Settings, k)})).write("moved")
    record = json.loads((manifest := Path(recipe, "run.json")).read_text())
    for row in record["inputs"]:
        row["sha256"] = sha256(Path(row["file"].replace("study", "moved")).read_bytes()).hexdigest()
    manifest.write_text(json.dumps(record))
    saved = open_run(recipe, moved_to="moved")
    heights = saved.spectrum("case_02").calls["height"]
    np.testing.assert_allclose(heights, saved.matrix().loc["case_02"], rtol=1e-4, atol=0.5)
    assert {"gel", "volcano"} <= set(figures(saved))
    saved.write("new")
    again = open_run("new")
    assert_same(again.peaks, saved.peaks)
    assert again.plot("case_02", ax=Figure().add_subplot()).get_title() == "case_02"
