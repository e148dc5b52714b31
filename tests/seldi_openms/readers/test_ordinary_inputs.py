"""Folders and sheets as people really have them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe, SeldiError, pick, read_samples, sheet_columns, subject_columns
from small_inputs import mzml, mzml_spectrum, near, spectra, spectrum, write_csv

NO_STEPS = Recipe("none", {})
PEAK_LIST = "Mass (Da),Intensity (mV),Area (mV),S / N\n3500,400,9113,76\n4200,300,7390,88\n"


@pytest.fixture
def export(tmp_path):
    for source in spectra(4):
        write_csv(tmp_path / "export" / f"{source.name}.txt", source)
    return tmp_path / "export"


def run(folder, sheet=None, **options):
    if sheet:
        (folder.parent / "sheet.csv").write_text(sheet)
    samples = sheet and folder.parent / "sheet.csv"
    return seldi_openms.run(folder, samples=samples, recipe=NO_STEPS, **options)


def test_peak_lists_and_litter_are_passed_over(export):
    (export / "s1.csv").write_text(PEAK_LIST)
    (export / "s2.csv").write_text("3500,400\n3520,20\n4200,300\n5000,500\n6100,250\n")
    for name in ("FINDER.DAT", "settings.dat"):
        (export / name).write_bytes(bytes(range(256)))
    result = run(export)
    assert len(result.samples) == 4
    lists, others = result.warnings
    assert all(words in lists for words in ("are peak lists", "s1.csv", "s2.csv"))
    assert "settings.dat" in others
    assert "FINDER" not in others
    with pytest.raises(SeldiError, match=r"s1\.csv: this is a peak list"):
        run(export / "s1.csv")


@pytest.mark.parametrize(
    ("sheet", "groups"),
    [
        ("Run,Condition,BioReplicate\ns1,a,1\ns2,a,2\ns3,b,3\ns4,b,4", ("a", "b")),
        ("Results\n\ndrug_a;drug_b;id\n0;0;s1.txt\n0;1;s2.txt\n1;0;s3.txt\n1;1;s4.txt", ()),
    ],
)
def test_the_column_that_holds_the_names_lists_the_spectra(export, sheet, groups):
    result = run(export, sheet)
    assert (list(result.samples["sample"]), result.groups) == (["s1", "s2", "s3", "s4"], groups)
    assert not any("not in" in warning for warning in result.warnings)


@pytest.mark.parametrize("sheet", ["tube,dose\nt1,1\nt2,2", "s1,tube\ns2,t2\ns3,t3"])
def test_otherwise_the_headings_are_listed(export, sheet):
    with pytest.raises(SeldiError, match=r"its headings are .*'tube'.* Rename the one"):
        run(export, sheet)


def test_a_group_may_hold_a_comma(export):
    sheet = 'file,group\ns1,control\ns2,control\ns3,"treated, washed"\ns4,"treated, washed"'
    assert run(export, sheet, groups="treated, washed,control").groups[0] == "treated, washed"
    assert pick("a,b", ["a,b", "c"], "group") == ["a,b"]
    with pytest.raises(SeldiError, match="in two ways"):
        pick("a,b,c", ["a", "b", "a, b", "c"], "group")


@pytest.mark.parametrize("cell", ["NA", "n.d.", "-", "unknown"])
def test_an_unknown_group_is_none_unless_it_is_named(export, cell):
    sheet = f"file,group\ns1,{cell}\ns2,a\ns3,b\ns4,b"
    result = run(export, sheet)
    assert result.groups == ("a", "b")
    assert result.warnings[0].startswith(f"s1: the group is '{cell}', so left out")
    assert run(export, sheet, groups=[cell, "b"]).groups == (cell, "b")


def test_minus_beside_plus_is_a_result(export):
    assert run(export, "file,group\ns1,-\ns2,-\ns3,+\ns4,+").groups == ("-", "+")


@pytest.mark.parametrize(
    "heading",
    [
        *("Patient ID", "patientID", "subject_id", "Participant No.", "Animal", "Mouse"),
        *("BioReplicate", "Biological replicate", "donor_id", "ID patient", "Subject #"),
    ],
)
def test_subjects_are_known_by_their_words(heading):
    table = pd.DataFrame({heading: [*"112233"], "patient age": [*"445566"], "patient group": "a"})
    assert subject_columns(table) == [heading]


def test_a_species_is_no_subject_and_the_finest_column_counts():
    assert subject_columns(pd.DataFrame({"Animal": ["rat", "mouse"] * 3})) == []
    table = pd.DataFrame({"BioReplicate": [*"123123"], "Patient ID": [*"abcdef"]})
    assert subject_columns(table) == ["Patient ID"]


@pytest.mark.parametrize(
    ("cells", "expected"), [("a--b--c-", "aaabbbcc"), ("abc-----", "abc-----")]
)
def test_a_subject_on_its_first_row_counts_for_the_next(cells, expected, caplog):
    table = pd.DataFrame({"file": range(8), "subject": [cell.strip("-") for cell in cells]})
    assert "".join(cell or "-" for cell in read_samples(table)["subject"]) == expected
    assert ("belong to the subject above" in caplog.text) == (cells != expected)


def test_unknown_subjects_are_not_one():
    cells = pd.Series(["NA", "NA", "n.d.", "n.d.", "-", "-", "unknown", "unknown", "P1", "P1"])
    assert list(seldi_openms.number_subjects([""] * 10, [cells])) == [*range(9), 8]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["41", "999", "55", "63", "70", "99"], [41, np.nan, 55, 63, 70, 99]),
        (["41", "-9", "55", "63", "70"], [41, np.nan, 55, 63, 70]),
        (["410", "999", "1550", "630", "70"], [410, 999, 1550, 630, 70]),
        (["-1", "0", "1", "2", "3"], [-1, 0, 1, 2, 3]),
        (["26.1 kg/m2", "31,5 kg/m2", "n.d."], [26.1, 31.5, np.nan]),
        (["10 mg", "2.5", "20 mg"], [10, 2.5, 20]),
        (["1e3", "2e3", "500", "1o"], [1000, 2000, 500, np.nan]),
        (["1B", "2B", "1B"], [np.nan] * 3),
    ],
)
def test_numbers_with_codes_and_units(cells, expected):
    np.testing.assert_array_equal(sheet_columns(pd.DataFrame({"x": cells}))["x"].values, expected)


def test_excels_formats_keep_their_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["file", "dose", "fat"])
    for row, values in enumerate((["a", 10, 0.264], ["b", 20, 0.3], ["c", 2.5, 0.31]), 2):
        book.active.append(values)
        book.active.cell(row, 2).number_format = '0" mg"'
        book.active.cell(row, 3).number_format = "0%"
    book.save(tmp_path / "sheet.xlsx")
    columns = sheet_columns(read_samples(tmp_path / "sheet.xlsx"))
    assert [list(columns[name].values) for name in ("dose", "fat")] == [
        [10, 20, 2.5],
        [26.4, 30, 31],
    ]


def test_points_below_a_threshold_may_have_been_left_out(tmp_path):
    whole = spectrum("", 1)
    kept = whole.intensity > 375
    write_csv(
        tmp_path / "cut.csv", seldi_openms.Spectrum("", whole.mz[kept], whole.intensity[kept])
    )
    result = seldi_openms.run(tmp_path / "cut.csv")
    assert near(result.clusters["mz"], (3500, 4200, 5000, 6100), 0.001) == [True] * 4
    assert len(result.clusters) == 4
    assert "points below a threshold were left out" in result.warnings[0]


def test_too_many_declared_spectra_are_refused_at_once(tmp_path):
    text = mzml(mzml_spectrum()).replace('<spectrumList count="1"', '<spectrumList count="500001"')
    (tmp_path / "a.mzML").write_text(text)
    with pytest.raises(SeldiError, match="more than 500,000 spectra"):
        seldi_openms.read(tmp_path / "a.mzML")
