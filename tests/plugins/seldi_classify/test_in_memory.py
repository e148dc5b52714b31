"""Results and tables in memory, in the place of folders and sheets."""

import json

import pandas as pd
import pytest

from seldi_classify import classify, predict, sweep
from seldi_openms import SeldiError, open_run, read
from seldi_openms.report import figures

QUICK = {"repeats": 3, "permutations": 0, "curve_points": 0}


def test_a_table_gives_the_groups_as_its_file_does(exported, tmp_path):
    result, folder = exported
    table = result.samples[["sample"]].assign(group=[*"aaaabbbb"])
    table.to_csv(tmp_path / "sheet.csv", index=False)
    expected = classify(folder, samples=tmp_path / "sheet.csv", methods="dlda", **QUICK)
    assert set(expected["subjects"]["group"]) == {"a", "b"}
    for run, samples in ((result, table), (open_run(folder), table.set_index("sample"))):
        found = classify(run, samples=samples, methods="dlda", **QUICK)
        pd.testing.assert_frame_equal(found["predictions"], expected["predictions"], rtol=1e-6)
    with pytest.raises(SeldiError, match="sample table: it needs a column 'group'"):
        classify(result, samples=table[["sample"]])


def test_a_classifier_of_a_fresh_result_has_its_report_and_predicts(exported, tmp_path):
    result, _ = exported
    classify(result, tmp_path / "out", methods="dlda", **QUICK)
    assert {"gel", "roc"} <= set(figures(tmp_path / "out"))
    assert json.loads((tmp_path / "out/classify.json").read_text())["runs"] == [None]
    spectrum = read(result.inputs.set_index("sample")["file"]["case_2"])[0]
    sheet = pd.DataFrame({"sample": ["case_2"], "group": ["case"]})
    found = predict(tmp_path / "out", spectrum, samples=sheet)["predictions"]
    assert found[["sample", "group", "predicted"]].to_numpy().tolist() == [
        ["case_2", "case", "case"]
    ]


def test_wavelets_are_taken_of_a_fresh_results_spectra(exported):
    options = QUICK | {"validation": "splits", "repeats": 1, "best": 5, "level": 6, "noise": 0}
    fresh, saved = (classify(one, methods="wavelet-svm", **options) for one in exported)
    pd.testing.assert_frame_equal(fresh["predictions"], saved["predictions"])


def test_a_sweep_takes_a_result(exported):
    vary = {"measure": ["height", "area"]}
    fresh, saved = (sweep(one, method="dlda", vary=vary, repeats=3) for one in exported)
    pd.testing.assert_frame_equal(fresh["accuracy"], saved["accuracy"], rtol=1e-6)


def test_what_is_no_run_or_comes_twice_is_refused(exported):
    result, folder = exported
    for runs in ([result, result], [open_run(folder), folder]):
        with pytest.raises(SeldiError, match="named twice"):
            classify(runs)
    with pytest.raises(SeldiError, match="a DataFrame is no run"):
        classify(result.matrix())
