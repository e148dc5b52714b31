"""The facts of the acquisition as columns of a run."""

import pandas as pd
import pytest

import seldi_openms
from seldi_openms import Recipe
from seldi_openms.openms.experiment import to_experiment
from seldi_openms.readers.consensus import load_consensus, read_columns
from small_inputs import spectra

TIMES = ["2012-11-29 09:00", "2012-11-30 08:00", "2012-11-29 10:00"]


def run(metas, recipe=None, **columns):
    given = [s.with_meta(**meta) for s, meta in zip(spectra(len(metas)), metas, strict=True)]
    sheet = pd.DataFrame({"file": [s.name for s in given], "group": "g"} | columns)
    return seldi_openms.run(
        to_experiment(given), samples=sheet, recipe=recipe or Recipe("none", {})
    )


def test_replicates_are_joined_and_unknown_facts_have_no_column():
    result = run([{"date": time, "shots": 65} for time in TIMES], sample=[*"aab"])
    assert result.samples.drop(columns=["group", "n_spectra", "scale_factor"]).to_dict("list") == {
        "sample": ["a", "b"],
        "date": ["2012-11-29; 2012-11-30", "2012-11-29"],
        "acquired": ["2012-11-29T09:00:00; 2012-11-30T08:00:00", "2012-11-29T10:00:00"],
        "shots": ["65", "65"],
    }
    assert [spectrum.meta.get("date") for spectrum in result.spectra()] == [None, "2012-11-29"]
    assert not result.warnings


def test_the_sheets_column_wins_as_a_whole():
    metas = [{"plate": "G_1", "array": "W1", "spot": "A"}] * 2
    result = run(metas, PLATE=["p7", ""], array=["W2", ""], Spot="")
    assert "plate" not in result.samples
    rows = result.samples[["PLATE", "array", "Spot"]].to_numpy().tolist()
    assert rows == [["p7", "W2", "A"], ["", "W1", "A"]]
    assert [spectrum.meta.get("plate") for spectrum in result.spectra()] == ["p7", None]


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        (["03/04/2012", "2012-04-03"], "s1: no date is used, since one such as '03/04/2012'"),
        (["2012-11-29T23:50:00Z", "2012-11-30T00:10:00Z"], "one working day may count as two"),
        (["2012-11-29T16:50:00Z", "2012-11-30T08:10:00Z"], None),
    ],
)
def test_doubtful_dates_are_named_until_the_sheet_has_its_own(times, warning):
    metas = [{"acquired": time} for time in times]
    assert [warning in text for text in run(metas).warnings] == ([True] if warning else [])
    assert not run(metas, Date="2012-04-03").warnings


def test_they_come_back_from_consensusxml(tmp_path):
    metas = [{"date": time, "spot": spot} for time, spot in zip(TIMES, "ABC", strict=True)]
    run(metas, "cromwell", sample=[*"aab"], Plate=["007", "007", ""]).write(tmp_path)
    columns = read_columns(load_consensus(tmp_path / "study.consensusXML"), "")
    assert [(c.facts["date"], c.facts["spot"], c.facts.get("plate")) for c in columns.values()] == [
        ("2012-11-29; 2012-11-30", "A; B", "007"),
        ("2012-11-29", "C", None),
    ]
