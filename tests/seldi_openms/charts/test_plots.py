"""What each plot shows, against the tables and the spectra."""

from dataclasses import replace
from io import BytesIO

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

from seldi_openms import SeldiError, run
from seldi_openms.charts.drawing import draw
from seldi_openms.report import Chart, Series, figures


@pytest.fixture
def result(exported):
    return exported[0]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def points(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xydata()


def stacked(result, group, mz):
    names = result.samples.query("group == @group")["sample"]
    spectra = [s for s in result.spectra() if s.name in set(names)]
    return np.array([np.interp(mz, s.mz, s.corrected("smoothed")) for s in spectra])


def test_a_sample_has_its_trace_and_the_calls_of_the_table(result, ax):
    overruled = result.peaks.assign(present=result.peaks["cluster"] % 2)
    assert replace(result, peaks=overruled).plot("case_2", ax=ax, min_mz=5000, max_mz=8000) is ax
    assert ax.get_xlim() == (5000, 8000)
    spectrum = result.spectrum("case_2").crop(5000, 8000)
    np.testing.assert_array_equal(points(ax, "processed")[:, 1], spectrum.corrected("smoothed"))
    peaks = overruled.query("sample == 'case_2' and 5000 < mz < 8000")
    for label, call in (("present", 1), ("absent", 0)):
        assert [*points(ax, label)[:, 0]] == [*peaks["mz"][peaks["present"] == call]] != []


def test_the_raw_plot_has_the_instruments_counts(result, small_study, ax):
    result.plot("case_2", ax=ax, raw=True)
    mz, counts = points(ax, "raw").T
    original = small_study.spectra[1]
    np.testing.assert_allclose(counts, np.interp(mz, original.mz, original.intensity), rtol=1e-5)
    assert abs(np.median(counts / points(ax, "baseline")[:, 1]) - 1) < 0.05


def test_a_cluster_has_each_groups_mean_and_spread(result, ax):
    centre = result.clusters["mz"][2]
    result.plot_cluster(mz=centre + 3, ax=ax)
    assert ax.get_title().startswith("Cluster 3 ")
    assert ax.get_xlim()[0] < centre < ax.get_xlim()[1] < 1.05 * centre
    for group, band in zip(result.groups, ax.collections, strict=True):
        mz, mean = points(ax, f"{group} (4)").T
        rows = stacked(result, group, mz)
        np.testing.assert_allclose(mean, rows.mean(axis=0))
        top = (rows.mean(axis=0) + rows.std(axis=0, ddof=1)).max()
        assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(top)


def test_the_reports_figure_of_a_cluster_has_each_samples_own_trace(result):
    panels = [axes for axes in figures(result, cluster=3)["traces"].axes if axes.get_visible()]
    assert len(panels) == 8
    for axes in panels:
        spectrum = result.spectrum(axes.get_title().split()[0])
        mz, drawn = axes.lines[-1].get_xydata().T
        own = np.interp(mz, spectrum.mz, spectrum.corrected("smoothed"))
        assert mz[0] < result.clusters["mz"][2] < mz[-1]
        np.testing.assert_allclose(drawn, own, atol=0.02 * np.ptp(own))


def test_each_height_is_a_dot_in_its_group(result, ax):
    result.plot_cluster(3, kind="heights", ax=ax)
    dots = np.concatenate([line.get_xydata() for line in ax.lines if line.get_marker() == "o"])
    for place, group in enumerate(result.groups):
        heights = result.matrix()[3][result.samples["group"].to_numpy() == group]
        assert sorted(dots[dots[:, 0].round() == place, 1]) == sorted(heights)


def test_the_volcano_shows_every_tested_cluster_even_without_a_ratio(result, ax):
    markers = result.markers.assign(p_adjusted=1.0)
    markers.loc[0, ["log2_fold_change", "statistic", "p_adjusted"]] = np.nan, -9, 0.01
    replace(result, tables={"markers": markers}).plot_volcano(ax=ax)
    expected = np.column_stack([markers["log2_fold_change"], -np.log10(markers["p"])])[1:]
    np.testing.assert_allclose(points(ax, "not significant"), expected[np.isfinite(expected[:, 0])])
    (label,) = ax.texts
    assert label.get_text() == f"{markers['mz'][0]:.0f}"
    assert label.xy[0] < np.nanmin(expected[:, 0])


@pytest.mark.parametrize("ratio", [np.nan, -np.inf])
def test_so_does_the_volcano_of_the_report(result, ratio):
    markers = result.markers.assign(p_adjusted=1.0)
    markers.loc[0, ["log2_fold_change", "statistic", "p_adjusted"]] = ratio, -9, 0.01
    (ax,) = figures(replace(result, tables={**result.tables, "markers": markers}))["volcano"].axes
    ((x, y),) = points(ax, "adjusted p < 0.05, no finite ratio")
    assert -np.inf < x < points(ax, "not significant")[:, 0].min()
    assert y == pytest.approx(-np.log10(markers["p"][0]))


@pytest.mark.parametrize(("filled", "inside"), [(1.0, False), (0.3, True)])
def test_a_legend_covers_no_point(ax, filled, inside):
    x, y = np.random.default_rng(0).random((2, 2000))
    dots = Series(x=[*x, 1], y=[*filled * y, 1], name="dots", style="dots")
    draw(Chart(name="", title="", x_label="", y_label="", series=[dots]), ax)
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(points(ax, "dots"))) == 0
    assert box.overlaps(ax.bbox) == inside


def test_each_lane_of_the_gel_is_its_samples(result, ax):
    result.plot_gel(ax=ax, min_mz=5000, max_mz=7000)
    names = [label.get_text().split()[0] for label in ax.get_yticklabels()]
    assert [name.split("_")[0] for name in names] == ["control"] * 4 + ["case"] * 4
    for name, lane in zip(names, ax.collections[0].get_array(), strict=True):
        highest = result.spectrum(name).crop(5000, 7000).corrected("smoothed").max()
        assert lane.max() == pytest.approx(highest, rel=0.01)


def test_without_axes_a_pyplot_figure_is_made_of_centroids_and_odd_names(small_study, examples):
    mpl.use("agg")
    import matplotlib.pyplot as plt

    spectra = [replace(s, name=f"$\\{s.name}^$") for s in small_study.spectra[:2]]
    result = run(spectra, recipe=examples / "native_picker.toml")
    plots = [result.plot(spectra[0].name), result.plot(), result.plot_cluster(1), result.plot_gel()]
    sticks, own = points(plots[0], "centroids"), result.spectrum(spectra[0].name)
    np.testing.assert_array_equal(sticks[1::3], np.column_stack([own.mz, own.intensity]))
    for axes in plots:
        assert plt.fignum_exists(axes.figure.number)
        axes.figure.savefig(BytesIO(), dpi=30)
        plt.close(axes.figure)
    with pytest.raises(SeldiError, match="needs group tests"):
        result.plot_volcano()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda r: r.plot("nobody"), "unknown sample 'nobody'"),
        (lambda r: r.plot("case_2", min_mz=1e5), "outside m/z 400"),
        (lambda r: r.plot_gel(min_mz=6000, max_mz=5000), "must be above"),
        (lambda r: r.plot(raw=True), "Give its name"),
        (lambda r: r.plot_cluster(), "either"),
        (lambda r: r.plot_cluster(5000), "give mz="),
        (lambda r: r.plot_cluster(mz=100), "The nearest is cluster 1,"),
        (lambda r: r.plot_cluster(1, kind="box"), "kind must be"),
        (lambda r: r.plot_volcano("control"), "one of case"),
    ],
)
def test_what_cannot_be_drawn_is_explained(result, plot, message):
    with pytest.raises(SeldiError, match=message):
        plot(result)
