"""Sample sheets, as typed or saved from a spreadsheet."""

import openpyxl
import pandas as pd
import pytest

from seldi_openms import SeldiError
from seldi_openms.readers.sheet import read_sheet
from small_inputs import for_openms

ROWS = [["a.csv", "001", "Kontrolle"], ["b.csv", "NA", "Fäll"], ["c.csv", "1e5", "None"]]
CLEAN = "file,sample,group\n" + "".join(",".join(row) + "\n" for row in ROWS)


def saved(tmp_path, content, name="sheet.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def rows_of(source):
    return read_sheet(source).rows[["file", "sample", "group"]].to_numpy().tolist()


def quoted(quote):
    lines = (line.replace(",", f"{quote},{quote}") for line in CLEAN.splitlines())
    return "".join(f"{quote}{line}{quote}\n" for line in lines)


SAME = {
    "clean": CLEAN,
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ä", "a\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", "\u00a0 , "),
    "quotes": quoted('"'),
    "single quotes": quoted("'"),
    "kept as text": CLEAN.replace("001", '="001"'),
    "titles": 'Sample file list, "final\nfile,exported on Monday\n\n' + CLEAN,
    "comments": "# file,sample,group\n" + CLEAN.replace("\nb", "\n# z.csv,z,z\n#again\nb"),
    "empty rows and separators": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "case and spacing": CLEAN.replace("file,sample,group", " File Name,SAMPLE ,Group"),
    "repeated header": CLEAN + "file,sample,group\n",
    "a note of two lines": CLEAN.replace("group", "group,note").replace("None", 'None,"a\nb, c"'),
}


@pytest.mark.parametrize("case", SAME)
def test_same_as_the_clean_sheet(tmp_path, case):
    assert rows_of(saved(tmp_path, SAME[case])) == ROWS


@pytest.mark.parametrize(
    ("encoding", "group"),
    [("cp1252", "témoin"), ("cp1251", "Контроль"), ("cp1250", "zdrowy człowiek, część próby")],
)
def test_a_guessed_code_page_is_told(tmp_path, caplog, encoding, group):
    path = saved(tmp_path, f"file;group\na.csv;{group}\n".encode(encoding))
    assert rows_of(path) == [["a.csv", "", group]]
    assert (
        f"line 2: the encoding is not UTF-8, and was taken as code page {encoding}" in caplog.text
    )


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        sheet["B4"].number_format = "000"
    book.save(path)
    return path


def test_xlsx(tmp_path):
    rows = [["Title"], [], ["File", "Sample", "Group"], ["a.csv", 1, "Kontrolle"], *ROWS[1:]]
    assert rows_of(workbook(tmp_path / "sheet.XLSX", rows)) == ROWS
    with pytest.raises(SeldiError, match="worksheets Sheet1, Sheet2"):
        read_sheet(workbook(tmp_path / "two.xlsx", rows, rows))


def test_a_data_frame():
    assert rows_of(pd.DataFrame(ROWS, columns=["File", "sample", "group"])) == ROWS


REFUSED = {
    "empty": ("", "is empty"),
    "no header": (CLEAN.split("\n", 1)[1], "no header row with 'file'.*add a first row"),
    "no rows": ("file,group\n", "no rows"),
    "column twice": ("file,group,Group\na,b,c\n", "'group' comes twice"),
    "too many cells": (CLEAN + "d.csv,Smith, J,x\n", "line 5: 4 cells"),
    "unclear spaces": ("file sample group\na.csv case\n", "line 2: 2 cells"),
    "open quote": (CLEAN.replace("001", '"001'), "line 2: a quote is not closed"),
    "open quote at the end": (CLEAN.replace("None", '"None'), "line 4: a quote is not closed"),
    "no file": (CLEAN + ",x,y\n", "line 5: the file is left empty"),
    "a slash for no file": (CLEAN + "/,x,y\n", "line 5: the file is left empty"),
    "groups by case": (CLEAN + "d.csv,x,kontrolle\n", "line 5: the groups 'Kontrolle' and 'kon"),
    "groups by spaces": (CLEAN + "d.csv,x,No ne\n", "line 5: the groups 'None' and 'No ne'"),
    "samples by case": (CLEAN + "d.csv,na,Fäll\n", "line 5: the samples 'NA' and 'na'"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
    "cut xlsx": (b"PK\x03\x04" + bytes(100), "damaged"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(SeldiError, match=rf"sheet\.csv.*{message}"):
        read_sheet(saved(tmp_path, content))


ONE_TABLE = """Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition
1\t1\ta.mzML\t1\tP1\thealthy
2\t1\tb.mzML\t1\tP1\thealthy
3\t1\tc.mzML\t1\tP2\till
"""
TWO_TABLES = """Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample
1\t1\ta.mzML\t1\tP1
2\t1\tb.mzML\t1\tP1
3\t1\tc.mzML\t1\tP2

Sample\tMSstats_Condition
P2\till
P1\thealthy
"""


@pytest.mark.parametrize("design", [ONE_TABLE, TWO_TABLES], ids=["one table", "two tables"])
def test_openms_experimental_design(tmp_path, design):
    import pyopenms as oms

    path = saved(tmp_path, design, "design.tsv")
    assert oms.ExperimentalDesignFile.load(for_openms(path), False).getNumberOfSamples() == 2
    assert read_sheet(path).rows.to_dict("list") == {
        "file": ["a.mzML", "b.mzML", "c.mzML"],
        "sample": ["P1", "P1", "P2"],
        "group": ["healthy", "healthy", "ill"],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2\t1\tb", "1\t2\tb", "line 3: the fraction is '2'"),
        ("c.mzML\t1", "c.mzML\t2", "line 4: the label is '2'"),
        ("P2\till\n", "", "line 4: this sample is not in the second table"),
        ("P2\till\n", "P2\till\nP2\twell\n", "line 8: this sample comes twice"),
    ],
)
def test_refused_designs(tmp_path, old, new, message):
    with pytest.raises(SeldiError, match=message):
        read_sheet(saved(tmp_path, TWO_TABLES.replace(old, new)))
