"""The first calls that one types in a notebook."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pyopenms as oms
import pytest
from lxml import html

from seldi_openms import SeldiError, Spectrum, apply_run, read_consensus, run


def native(spectrum, name=""):
    made = oms.MSSpectrum()
    made.set_peaks((np.array(spectrum.mz), spectrum.intensity.astype(np.float32)))
    made.setName(name)
    return made


def test_msspectrum_objects_give_what_their_arrays_give(small_study):
    natives = [native(s, name) for s, name in zip(small_study.spectra, ["b", ""], strict=False)]
    arrays = [
        Spectrum(name, *(np.array(a, float) for a in one.get_peaks()))
        for one, name in zip(natives, ["b", "spectrum_2"], strict=True)
    ]
    for given, expected in ((natives, arrays), (natives[0], arrays[0])):
        found = run(given, recipe="libseldi")
        assert len(found.clusters) > 5
        pd.testing.assert_frame_equal(found.peaks, run(expected, recipe="libseldi").peaks)


@pytest.mark.parametrize(
    ("given", "message"),
    [(np.ones((2, 99)), "not a ndarray"), (7, "not a int"), (pd.DataFrame(), "samples=")],
)
def test_what_is_no_input_is_named(given, message):
    with pytest.raises(SeldiError, match=message):
        run(given)


def test_apply_run_asks_for_a_folder_to_be_opened(exported):
    with pytest.raises(SeldiError, match="open_run"):
        apply_run(exported[1], "any.csv")


def test_the_matrix_by_mz(exported):
    result, _ = exported
    table = result.matrix("area", columns="mz")
    mz = result.clusters.set_index("cluster")["mz"]
    assert (table.index.name, table.columns.name, table.size) == ("sample", "mz", len(result.peaks))
    for row in result.peaks.itertuples():
        assert table.loc[row.sample, mz[row.cluster]] == row.area
    with pytest.raises(SeldiError, match="'cluster' or 'mz'"):
        result.matrix(columns="mass")
    with pytest.raises(KeyError, match=r"^unknown column of peaks 'hight'\. Did you mean 'height'"):
        result.matrix("hight")


def test_one_spectrum_by_its_name(exported):
    result, _ = exported
    for streamed in result.spectra():
        one = result.spectrum(streamed.name)
        assert one.name == streamed.name
        np.testing.assert_array_equal(one.traces["raw"], streamed.traces["raw"])
    one.intensity[:] = 0  # it is the caller's own
    assert result.spectrum(one.name).intensity.any()
    assert repr(one).startswith(f"<Spectrum '{one.name}': {len(one.mz)} points from m/z 400")
    assert len(repr(one)) < 150
    with pytest.raises(SeldiError, match=r"unknown sample 'case2'\. Did you mean 'case_2'"):
        result.spectrum("case2")


def test_a_consensus_map_has_no_spectra(exported):
    result = read_consensus(exported[1] / "study.consensusXML")
    with pytest.raises(SeldiError, match="no spectra"):
        result.spectrum("case_2")
    assert "No groups were tested" in result._repr_html_()


def test_the_summary_shows_the_best_marker_and_no_markup_of_a_name(small_study):
    sheet = small_study.samples[["file", "sample", "group"]].replace({"case": "<b>x</b>"})
    result = run(small_study.spectra, samples=sheet, recipe="libseldi")
    page = html.fromstring(result._repr_html_())
    assert f"{len(result.clusters)} peak clusters in 8 samples" in page.text_content()
    assert "<b>x</b> (4)" in page.text_content()
    assert not page.xpath("//b")
    best = result.markers.loc[result.markers["p"].idxmin()]
    assert page.xpath("//tbody/tr[1]/td/text()")[:2] == [str(best.cluster), f"{best.mz:.1f}"]


def test_the_summary_of_three_groups_has_fold_changes(small_study):
    sheet = small_study.samples[["file", "sample"]].assign(group=[*"abcbabcb"])
    result = run(small_study.spectra, samples=sheet, recipe="libseldi")
    overall = result.markers.query("comparison == 'overall'").nsmallest(1, "p").iloc[0]
    cells = html.fromstring(result._repr_html_()).xpath("//tbody/tr[1]/td/text()")
    rows = result.markers[result.markers["cluster"] == overall.cluster].set_index("comparison")
    assert cells[2:4] == ["b vs a", f"{rows['log2_fold_change']['b vs a']:.2f}"]
    assert cells[6] == f"{overall.p_adjusted:.2g}"


def test_a_run_loads_neither_sklearn_nor_matplotlib(exported):
    code = (
        "import sys, seldi_openms as s; s.run; s.open_run(sys.argv[1])._repr_html_();"
        "print({'sklearn', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, exported[1]], text=True)
    assert printed.strip() == "set()"
