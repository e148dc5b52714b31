"""The sheet's columns as people type them, and which of them go with the group."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from seldi_openms import associations, inseparable, run_order, sheet_columns

MARCH_5, MARCH_14 = ((date(2021, 3, day) - date(1970, 1, 1)).days for day in (5, 14))


def column(cells, name="x"):
    return sheet_columns(pd.DataFrame({name: cells}))[name]


def sheet(group, **columns):
    return pd.DataFrame({"group": [*group], **{k: [*v] for k, v in columns.items()}}).astype(str)


def test_numbers():
    ages = column(["61,5", "unknown", "\N{MINUS SIGN}3", "40; 50", "", "1,200", "7"])
    assert ages.kind == "number"
    assert_allclose(ages.values, [61.5, np.nan, -3, 45, np.nan, np.nan, 7])
    assert ages.known.tolist() == [True, False, True, True, False, True, True]


@pytest.mark.parametrize(
    "cells",
    [
        ("2021-03-05", "2021-03-14"),
        ("2021/3/5", "2021/3/14"),
        ("5.3.2021", "14.3.2021"),
        ("05/03/2021", "14/03/2021"),
        ("3/5/21", "3/14/21"),
        ("5-Mar-21", "14-Mar-21"),
        ("5 March 2021", "14 March 2021"),
        ("March 5, 2021", "March 14, 2021"),
        ("20210305", "20210314"),
        ("44260", "44269"),
        ("2021-03-05 00:00:00", "2021-03-14T00:00:00+01:00"),
    ],
)
def test_dates(cells):
    days = column([*cells, "NA"], "Date")
    assert (days.kind, days.is_batch, days.ambiguous) == ("date", True, False)
    assert_allclose(days.values, [MARCH_5, MARCH_14, np.nan])
    assert days.labels.tolist() == ["2021-03-05", "2021-03-14", ""]


def test_times_of_day():
    cells = ["3/14/2021 12:30 AM", "3/14/2021 6:00:00 PM"]
    assert_allclose(column(cells).values - MARCH_14, [1 / 48, 0.75])


@pytest.mark.parametrize("cells", [("05/03/2021", "06/03/2021"), ("03/05/2021", "03/06/2021")])
def test_dates_that_read_both_ways_say_so(cells):
    assert column(cells).ambiguous
    assert_allclose(column(cells).values, [MARCH_5, MARCH_5 + 1])


@pytest.mark.parametrize("cells", [("44260", "44269"), ("1.2.3", "1.2.4"), ("1-2-345", "2-3-456")])
def test_what_is_no_date(cells):
    assert column(cells).kind != "date"


@pytest.mark.parametrize(
    ("heading", "batch"),
    [
        *((h, True) for h in ("Plate ID", "plateNo", "extraction_batch", "array (run 2)", "Site")),
        *((h, True) for h in ("run day", "prep date")),
        *((h, False) for h in ("plate count", "tumour site", "day", "platelets")),
    ],
)
def test_batches_are_known_by_their_heading(heading, batch):
    typed = column([*"1122"], heading)
    assert (typed.is_batch, typed.kind) == (batch, "label" if batch else "number")


def test_the_run_order_is_the_finest_time_of_measurement():
    days = ["2021-03-05"] * 2 + ["2021-03-14"] * 2
    born = [f"195{n}-01-01" for n in range(4)]
    assert run_order(sheet("abab", date_of_birth=born)) is None
    assert run_order(sheet("abab", date_of_birth=born, date=days)).name == "date"
    assert run_order(sheet("abab", date=days, run_order="3412")).name == "run_order"


def test_the_strength_and_p_of_an_association():
    table = sheet("a" * 10 + "b" * 10, sex="F" * 8 + "M" * 2 + "f" * 2 + "m" * 8, age=range(20))
    found = associations(table, "ab")
    assert found["sex"].strength == pytest.approx(0.6)
    assert found["sex"].p == pytest.approx(stats.fisher_exact([[8, 2], [2, 8]]).pvalue, abs=0.007)
    assert found["age"].p == pytest.approx(stats.kruskal(range(10), range(10, 20)).pvalue)


@pytest.mark.parametrize(
    ("group", "plate", "words"),
    [
        ("aabb", "1122", "no plate has samples of both groups"),
        ("aaaabbbb", "11223344", "no plate has samples of both groups"),
        ("aaaabbbb", "11123333", "no plate has samples of both groups"),
        ("aabbcc", "111122", "c shares no plate with a"),
        ("aabbcc", "111222", ""),  # c meets b, and b meets a
        ("aaabbb", "111122", ""),
        ("aaabbb", "112345", ""),
        ("aabb", ["1", "1; 2", "2", "2"], ""),
    ],
)
def test_groups_in_batches_of_their_own(group, plate, words):
    groups = sorted(set(group))
    said = inseparable(associations(sheet(group, plate=plate), groups), groups)
    assert said.startswith(f"group and plate cannot be told apart: {words}" if words else "")
    assert bool(said) == bool(words)


def test_a_day_for_each_subject_is_no_confounding():
    table = sheet("a" * 6 + "b" * 6, subject="112233445566", batch="112233445566")
    assert not any(each.notable for each in associations(table, "ab").values())


def test_randomised_studies_are_seldom_warned_of():
    rng, warned = np.random.default_rng(0), 0
    days = [f"2021-03-{day:02}" for day in np.repeat([5, 6, 7, 9], 6)]
    for _ in range(100):
        table = sheet(rng.permutation([*"ab" * 12]), date=days, order=range(24), spot="ABCD" * 6)
        warned += any(each.notable for each in associations(table, "ab").values())
    assert warned <= 5
