"""Numbers from tables that people type, and the tables that we write."""

import numpy as np
import pandas as pd
import pytest

import seldi_openms as seldi
from seldi_openms import SeldiError, read_table
from seldi_openms.files.tables import numbers, write_table


def saved(tmp_path, content, name="sheet.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    "content",
    [
        "sample,m/z,label\n001,2345.678,1\n",
        "Labels of Monday\r\nLabel;MZ;Sample;\r\n1;2345,678;001;\r\n".encode("utf-16"),
        '"sample","M.Z","label"\n"001","2345,678","1"\n',
    ],
    ids=range(3),
)
def test_labels(tmp_path, content):
    path = saved(tmp_path, content)
    table = read_table(path, ["sample", "m/z", "label"])
    assert [*table["sample"], *numbers(table, "m/z", path), *table["label"]] == [
        "001",
        2345.678,
        "1",
    ]


@pytest.mark.parametrize(("cell", "message"), [("5 kDa", "not a number"), ("2,345", "thousands")])
def test_unclear_numbers(tmp_path, cell, message):
    path = saved(tmp_path, f"sample;mz\na;{cell}\n")
    with pytest.raises(SeldiError, match=f"line 2: .*{message}"):
        numbers(read_table(path, ["mz"]), "mz", path)


def test_written_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+ve", "-x", "@SUM(A1)", "'=A1", "a;=A1", "# 1", "-1.5", "-", "a=b"]
    write_table(pd.DataFrame({"=name": texts, "value": -np.arange(1.0, 11)}), tmp_path / "a.csv")
    written = pd.read_csv(tmp_path / "a.csv")
    expected = ["'=1+1", "'+ve", "'-x", "'@SUM(A1)", "''=A1", "a;'=A1", "'# 1", "-1.5", "-", "a=b"]
    assert list(written["'=name"]) == expected
    assert list(written["value"]) == list(range(-1, -11, -1))
    assert list(read_table(tmp_path / "a.csv", ["value"])["=name"]) == texts


def test_tables_are_written_as_pandas_writes_them(tmp_path):
    table = pd.DataFrame(
        {
            "text": ["a,b", 'c"d', None, "e\nf", "001"],
            "float": [1 / 3, np.nan, -0.0, np.inf, 1e-300],
            "whole": pd.array([1, None, 3, 4, 5], "Int64"),
            "flag": [True, False, True, True, False],
            7: np.arange(5) * 10**12,
        }
    )
    seldi.write_table(table, tmp_path / "t.csv")
    expected = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    assert (tmp_path / "t.csv").read_bytes() == expected.encode()
