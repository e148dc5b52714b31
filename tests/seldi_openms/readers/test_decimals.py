"""The quick reading of numbers gives Python's values to the last bit, or leaves the text alone."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from seldi_openms.readers.decimals import pairs


@pytest.mark.parametrize("form", ["{:.0f}", "{:.4f}", "{!r}", "{:.18e}", "{:.7E}", "{:.17g}"])
def test_numbers_as_programs_print_them(form):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 1], 40_000) * 10 ** rng.uniform(-3, 9, 40_000)
    cells = [form.format(value) for value in values.tolist()]
    text = "\n".join(map(";".join, zip(cells[::2], cells[1::2], strict=True)))
    assert pairs(text.encode(), ";").ravel().tolist() == [*map(float, cells)]


@pytest.mark.parametrize(
    "cell", ["9007199254740993", "9007199254740995", "4503599627370497.5", "9999999999999999999"]
)
def test_halfway_cases_round_to_even(cell):
    assert pairs(f"1,{cell}".encode(), ",")[0, 1] == float(cell)


@settings(deadline=None, max_examples=2000)
@given(
    st.text("0019.-+eE, \n/:", max_size=12)
    | st.from_regex(r"1,-?0{0,9}[0-9]{0,22}\.?[0-9]{0,24}(e-?[0-9]{1,3})?", fullmatch=True)
)
def test_any_text_is_read_rightly_or_not_at_all(text):
    if (values := pairs(text.encode(), ",")) is not None:
        assert values.tolist() == [[*map(float, row.split(","))] for row in text.split("\n")]
