"""Spectra and sheets in the forms that other programs export."""

import numpy as np
import openpyxl
import pandas as pd
import pyopenms as oms
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import seldi_openms
from seldi_openms import Recipe, SeldiError, Spectrum
from seldi_openms.engine.consensus import read_consensus
from seldi_openms.readers.dispatch import read_file
from seldi_openms.readers.sheet import read_sheet
from small_inputs import for_openms

MZ = np.linspace(2000**0.5, 3000**0.5, 3000) ** 2
PEAKS = sum(500 * np.exp(-(((MZ - centre) / 5) ** 2)) for centre in (2100, 2300, 2600, 2900))
NOTHING = Recipe("nothing", {})


def saved(path, *columns, header=""):
    np.savetxt(path, np.transpose(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("mass,intensity,mass.1,intensity.1", ["x_1", "x_2"]),
        ("m/z,A,m/z.1,B", ["A", "B"]),
        ("m/z,A,m/z,B", ["A", "B"]),
    ],
)
def test_spectra_side_by_side_keep_their_own_axes(tmp_path, header, names):
    a, b = read_file(saved(tmp_path / "x.csv", MZ, PEAKS, MZ + 2, 3 * PEAKS, header=header))
    assert [a.name, b.name] == names
    assert_allclose([a.mz, a.intensity, b.mz, b.intensity], [MZ, PEAKS, MZ + 2, 3 * PEAKS])


def test_a_relative_intensity_is_no_second_sample(tmp_path):
    header = "m/z,Relative Intensity,Absolute Intensity"
    (spectrum,) = read_file(saved(tmp_path / "x.csv", MZ, PEAKS / 5, PEAKS, header=header))
    assert_allclose(spectrum.intensity, PEAKS)


@pytest.mark.parametrize(("first", "header"), [(0, ""), (1, "x,y"), (500, "channel,counts")])
def test_bin_numbers_are_refused(tmp_path, first, header):
    with pytest.raises(SeldiError, match="bin or channel numbers"):
        read_file(saved(tmp_path / "x.csv", first + np.arange(3000), PEAKS, header=header))


def test_masses_that_repeat_from_rounding_are_restored(tmp_path):
    assert_allclose(
        read_file(saved(tmp_path / "x.csv", MZ.round(), PEAKS))[0].mz, MZ, atol=0.03, rtol=0
    )
    with pytest.raises(SeldiError, match="must rise or fall"):
        read_file(saved(tmp_path / "y.csv", np.repeat(MZ[::2], 2), PEAKS))


@pytest.mark.parametrize("flanks", [0, 1])
def test_dropped_zeros_are_put_back(tmp_path, flanks):
    whole = PEAKS.round()
    kept = np.convolve(whole, np.ones(2 * flanks + 1), "same") > 0
    (spectrum,) = read_file(saved(tmp_path / "x.csv", MZ[kept], whole[kept]))
    first, last = np.flatnonzero(kept)[[0, -1]]
    assert_allclose(spectrum.mz, MZ[first : last + 1])
    assert_array_equal(spectrum.intensity, whole[first : last + 1])


def test_a_missing_stretch_is_not_filled_with_zeros(tmp_path):
    kept = (MZ < 2400) | (MZ > 2500)
    (spectrum,) = read_file(saved(tmp_path / "x.csv", MZ[kept], 50 + PEAKS[kept]))
    assert len(spectrum.mz) == kept.sum()
    assert "no points lie between" in spectrum.warnings[0]


def test_a_profile_marked_as_centroided_is_read_with_one_warning(tmp_path):
    native, experiment = oms.MSSpectrum(), oms.MSExperiment()
    native.set_peaks((MZ, PEAKS))
    native.setType(oms.SpectrumSettings.SpectrumType.CENTROID)
    experiment.addSpectrum(native)
    oms.MzMLFile().store(for_openms(tmp_path / "x.mzML"), experiment)
    (spectrum,) = read_file(tmp_path / "x.mzML")
    assert_allclose(spectrum.mz, MZ)
    assert ["marked as centroided" in warning for warning in spectrum.warnings] == [True]


def test_nothing_that_may_be_a_spectrum_is_passed_over_in_silence(tmp_path):
    for name in ("a.TAB", "b.asc", "c.spc", "more.tar.gz", "notes.pdf"):
        saved(tmp_path / name, MZ, PEAKS)
    result = seldi_openms.run(tmp_path, recipe=NOTHING)
    assert list(result.samples["sample"]) == ["a", "b"]
    (warning,) = result.warnings
    assert [name in warning for name in ("c.spc", "more.tar.gz", "notes")] == [True, True, False]


@pytest.mark.parametrize(
    "header", ["File Name,Sample ID,Condition", "Path,Sample Name,Class", "file,specimen,GROUP"]
)
def test_usual_headings(tmp_path, header):
    (tmp_path / "s.csv").write_text(f"{header}\na.csv,P1,ill\n")
    assert read_sheet(tmp_path / "s.csv").rows.to_dict("records") == [
        {"file": "a.csv", "sample": "P1", "group": "ill"}
    ]


def test_two_columns_that_could_be_the_group(tmp_path):
    table = pd.DataFrame({"file": ["a"], "Class": ["ill"], "Condition": ["fasted"]})
    with pytest.raises(SeldiError, match="Class, Condition could be the group"):
        read_sheet(table)
    assert read_sheet(table.assign(group="x")).rows[["Class", "group"]].to_numpy().tolist() == [
        ["ill", "x"]
    ]


def test_a_sheet_without_groups_says_so():
    sheet = pd.DataFrame({"file": ["a"], "disease": ["ill"]})
    result = seldi_openms.run([Spectrum("a", MZ, PEAKS)], samples=sheet, recipe=NOTHING)
    assert "gives no groups" in result.warnings[0]


def workbook(path, change):
    book = openpyxl.Workbook()
    for row in (["file", "sample", "group"], ["a", 1, 0.1], ["b", 2, 0.25]):
        book.active.append(row)
    change(book.active)
    book.save(path)
    return read_sheet(path).rows


def test_cells_are_read_as_shown_and_merged_ranges_are_filled(tmp_path):
    def change(sheet):
        sheet["B2"].number_format, sheet["C2"].number_format = '"S"000', "0%"
        sheet["C3"].number_format = "0.0%"
        sheet.merge_cells("B2:B3")

    rows = workbook(tmp_path / "s.xlsx", change)
    assert rows.to_numpy().tolist() == [["a", "S001", "10%"], ["b", "S001", "25.0%"]]


@pytest.mark.parametrize(("value", "message"), [("#N/A", "the error #N/A"), ("=B2", "a formula")])
def test_a_cell_without_a_value_is_refused(tmp_path, value, message):
    with pytest.raises(SeldiError, match=f"s.xlsx: the cell B3 holds {message}"):
        workbook(tmp_path / "s.xlsx", lambda sheet: sheet.cell(3, 2, value))


@pytest.mark.parametrize("with_design", [True, False])
def test_numbered_files_are_not_taken_for_numbered_samples(with_design):
    noise = np.random.default_rng(0).standard_normal((4, len(MZ)))
    spectra = [Spectrum(str(n), MZ, n * PEAKS + noise[n - 1]) for n in (1, 2, 3, 4)]
    design = pd.DataFrame({"file": [f"{n}.mzML" for n in (1, 2, 3, 4)], "sample": list("3412")})
    design["group"] = ["low", "low", "high", "high"]
    sheet = design if with_design else None
    made = seldi_openms.run(spectra, samples=sheet, settings={"normalise.method": "none"})
    consensus = made.consensus_map()
    heights = read_consensus(consensus, design).matrix().max(axis=1)
    assert heights[list("3412")].to_numpy() == pytest.approx([500, 1000, 1500, 2000], rel=0.05)

    headers = consensus.getColumnHeaders()
    for header in headers.values():
        header.removeMetaValue("spectra")  # as in a map of 0.1.0
    consensus.setColumnHeaders(headers)
    with pytest.raises(SeldiError, match="name different columns"):
        read_consensus(consensus, design)


def test_in_a_foreign_map_zero_is_absent_and_names_are_literal():
    consensus, feature, headers = oms.ConsensusMap(), oms.ConsensusFeature(), {}
    for index, (name, height) in enumerate([("a_50%ACN.mzML", 0.0), ("b.mzML", 7.0)]):
        headers[index], peak = oms.ColumnHeader(), oms.Peak2D()
        headers[index].filename = name
        peak.setMZ(2000.0)
        peak.setIntensity(height)
        feature.insert(index, peak, index)
    consensus.setColumnHeaders(headers)
    consensus.push_back(feature)
    assert read_consensus(consensus).matrix("present")[1].to_dict() == {"a_50%ACN": 0, "b": 1}
