"""Peak finding inside scikit-learn learns from the training fold alone."""

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from seldi_openms import PeakTransformer, SeldiError, apply_run, load_recipe, read, run

QUICK = "libseldi"


@pytest.fixture(scope="module")
def sheet(study_folder):
    table = pd.read_csv(study_folder / "samples.csv", index_col="sample")
    return table.assign(file=[str(study_folder / file) for file in table["file"]])


@pytest.fixture(scope="module")
def fitted(sheet):
    """With the default recipe: the transformer and what its `fit_transform` gave."""
    transformer = PeakTransformer()
    return transformer, transformer.fit_transform([*sheet["file"]])


def test_it_gives_the_heights_of_a_run_in_the_order_of_the_rows(fitted, sheet):
    transformer, X = fitted
    result = run(sheet["file"])
    assert [*sheet.index] != sorted(sheet.index)
    np.testing.assert_allclose(X, result.matrix().loc[sheet.index], rtol=1e-12)
    names = [f"mz_{mz:.1f}" for mz in result.clusters["mz"]]
    assert [*transformer.get_feature_names_out()] == names


def test_a_row_is_the_same_after_pickling_in_any_batch_and_from_any_input(fitted, sheet, tmp_path):
    transformer, X = pickle.loads(pickle.dumps(fitted[0])), fitted[1]
    files = sheet["file"].to_numpy()
    np.testing.assert_array_equal(transformer.transform(files), X)
    # A file twice, as in a bootstrap; and another spectrum under the same name.
    namesake = shutil.copy(files[1], tmp_path / f"{sheet.index[5]}.mzML")
    batch = [files[5], namesake, files[5], read(files[2])[0]]
    np.testing.assert_allclose(transformer.transform(batch), X[[5, 1, 5, 2]], rtol=1e-6, atol=1e-3)


def test_held_out_spectra_change_nothing_that_is_learned(small_study, sheet):
    spectra = small_study.spectra
    bump = lambda s: s.intensity + 2e4 * np.exp(-(((s.mz - 6543) / 10) ** 2))  # noqa: E731
    changed = spectra[:6] + [replace(s, intensity=3 * bump(s)) for s in spectra[6:]]
    pipeline, y = make_pipeline(PeakTransformer(), LogisticRegression()), sheet["group"]
    fold = [(np.arange(6), np.arange(6, 8))]
    first, second = (
        cross_validate(pipeline, X, y, cv=fold, return_estimator=True, error_score="raise")[
            "estimator"
        ][0]
        for X in (spectra, changed)
    )
    assert first[0].learned_ == second[0].learned_
    np.testing.assert_array_equal(first[-1].coef_, second[-1].coef_)

    def has_bump(transformer):
        return transformer.clusters_["mz"].between(6520, 6566).any()

    assert has_bump(PeakTransformer().fit(changed))
    assert not has_bump(second[0])


def test_cross_validation_finds_the_planted_difference(sheet):
    steps = PeakTransformer(QUICK), StandardScaler(), LogisticRegression()
    scores = cross_val_score(make_pipeline(*steps), sheet["file"], sheet["group"], cv=2)
    assert scores.mean() >= 0.75


def test_it_clones_with_its_parameters_and_without_what_it_learned(fitted):
    given = {"settings": {"mas.threshold": 16}, "measure": "area", "min_mz": 5000, "n_jobs": -1}
    recipe = load_recipe(QUICK)
    expected = given | {"recipe": recipe, "max_mz": None}
    assert clone(PeakTransformer(recipe, **given)).get_params() == expected
    with pytest.raises(NotFittedError):
        clone(fitted[0]).transform(["any.csv"])


def test_pandas_output_keeps_the_index_and_obeys_the_parameters(sheet):
    peaks = PeakTransformer(QUICK, measure="area", min_mz=6000, settings={"mas.threshold": 16})
    table = peaks.set_output(transform="pandas").fit_transform(sheet["file"])
    result = run(sheet["file"], recipe=QUICK, min_mz=6000, settings={"mas.threshold": 16})
    np.testing.assert_allclose(table, result.matrix("area").loc[sheet.index], rtol=1e-12)
    assert table.index.equals(sheet.index)
    columns = make_column_transformer((peaks, ["file"]), verbose_feature_names_out=False)
    pd.testing.assert_frame_equal(
        columns.set_output(transform="pandas").fit_transform(sheet), table
    )


def test_a_list_of_replicates_is_one_row(fitted, sheet):
    transformer, files = fitted[0], [*sheet["file"]]
    pair = pd.DataFrame({"file": files[:2], "sample": "both", "group": "all"})
    expected = apply_run(transformer.learned_, samples=pair).matrix().to_numpy()
    np.testing.assert_allclose(transformer.transform([files[:2]]), expected, rtol=1e-9)


def test_a_spectrum_that_the_fit_leaves_out_keeps_its_row(small_study):
    weak = replace(small_study.spectra[3], intensity=small_study.spectra[3].intensity / 50)
    spectra = [*small_study.spectra[:3], weak, *small_study.spectra[4:]]
    transformer = PeakTransformer("clinprotools")
    X = transformer.fit_transform(spectra)
    assert transformer.learned_["_run"]["dropped"]
    assert len(X) == 8
    np.testing.assert_array_equal(X, transformer.transform(spectra))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ("one.csv", "must be a list"),
        ([], "empty"),
        (["missing.csv"], "row 1: missing.csv: no such file"),
        (np.ones((3, 100)), "neither a path nor a spectrum"),
        (pd.DataFrame({"file": ["a"], "group": ["b"]}), "2 columns"),
        (["all.mzML"], "all.mzML: it holds several spectra"),
    ],
)
def test_bad_input_is_named(X, message, study_folder, monkeypatch):
    monkeypatch.chdir(study_folder)
    with pytest.raises(SeldiError, match=message):
        PeakTransformer().fit(X)


def test_no_feature_is_an_error(small_study):
    with pytest.raises(SeldiError, match="measure must be one of"):
        PeakTransformer(measure="size").fit(small_study.spectra)
    with pytest.raises(SeldiError, match="found no peak cluster"):
        PeakTransformer(QUICK, settings={"detect.min_area": 1}).fit(small_study.spectra[:2])


def test_native_spectra_can_be_cached_and_sent_to_workers(sheet, tmp_path):
    transformer, natives = PeakTransformer(QUICK), read([*sheet["file"]]).getSpectra()
    natives[0].setName("first")
    copy = pickle.loads(pickle.dumps(natives[0]))
    assert (copy.getName(), copy.getMetaValue("sample")) == ("first", sheet.index[0])
    np.testing.assert_array_equal(copy.get_peaks(), natives[0].get_peaks())

    def learned(memory=None, **options):
        model = make_pipeline(transformer, LogisticRegression(), memory=memory)
        done = cross_validate(
            model, natives, sheet["group"], cv=2, return_estimator=True, **options
        )
        return [list(fold[0].clusters_["mz"]) for fold in done["estimator"]]

    first, second = plain = learned()
    assert first != second
    with parallel_config(temp_folder=tmp_path.anchor):  # joblib takes only a path of plain letters
        assert learned(str(tmp_path)) == learned(n_jobs=2) == plain
