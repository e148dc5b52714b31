"""The classes into which a column of the sheet puts the samples."""

import pandas as pd
import pytest

from seldi_openms.charts.colouring import classes
from seldi_openms.model.columns import typed


def classed(name, cells):
    return classes(typed(name, cells), pd.Index([*map(str, range(len(cells)))]))


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("sex", ["f", "M", "m", "unknown"], {"not known": "3", "f": "0", "M": "12"}),
        ("plate", [10, 9, 10, 9], {"9": "13", "10": "02"}),
        ("dose", ["10", "2,5", "-1", "1o"], {"not known": "3", "-1": "2", "2,5": "1", "10": "0"}),
        (
            "age",
            [*range(95, 105)],
            {
                "95 to 96": "01",
                "97 to 98": "23",
                "99 to 100": "45",
                "101 to 102": "67",
                "103 to 104": "89",
            },
        ),
        (
            "date",
            ["2024-02-01 09:00", "2023-12-30 10:00", "2024-02-01 17:00"],
            {"2023-12-30": "1", "2024-02-01": "02"},
        ),
        (
            "acquired",
            ["2024-02-01T17:20:00", "2024-02-01T09:10:00"],
            {"2024-02-01 09:10": "1", "2024-02-01 17:20": "0"},
        ),
        ("site", ["a", "a", ""], {}),
        ("tube", ["a", "b", "c"], {}),
        ("age", [3, 3, 3], {}),
        ("remark", ["", "NA", ""], {}),
    ],
)
def test_the_classes_in_their_order(name, cells, expected):
    assert [(look.name, "".join(own)) for look, own in classed(name, cells)] == [*expected.items()]


@pytest.mark.parametrize("cells", [[f"p{n % 40}" for n in range(90)], [*range(9), *[9] * 81]])
def test_many_values_give_few_classes_that_look_different(cells):
    found = classed("x", cells)
    assert 1 < len({(look.colour, look.style) for look, _ in found}) == len(found) <= 15
    assert sorted(int(name) for _, own in found for name in own) == [*range(90)]
