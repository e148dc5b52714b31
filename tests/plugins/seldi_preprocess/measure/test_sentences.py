"""The Methods text comes from what a step learned, also if an earlier version saved less."""

from types import SimpleNamespace

import pytest

from seldi_preprocess.measure import Range, Width
from seldi_preprocess.noise.unclip import Unclip

WIDTH = {"mz": [1000, 2000, 4000], "fwhm": [5, 8, 12]}
WIDTHS = "Peak width (FWHM) was 0.50% at m/z 1000, 0.40% at m/z 2000, 0.30% at m/z 4000"


def sentence(step, learned):
    return step.methods_text(SimpleNamespace(learned=learned))


@pytest.mark.parametrize(
    ("step", "n_peaks", "source"),
    [(Width(), 31, "from 31 peaks"), (Width(), 0, "assumed"), (Width(fwhm="5Da"), 0, "as set")],
)
def test_the_width_names_its_source(step, n_peaks, source):
    assert sentence(step, {"width": WIDTH | {"n_peaks": n_peaks}}) == f"{WIDTHS} ({source})."


def test_the_range_names_what_was_left_out():
    assert sentence(Range(), {"range": {"start": 800, "cause": "matrix", "end": 9000}}) == (
        "Spectra were analysed from m/z 800, above the matrix ions; up to m/z 9000, where "
        "constant padding begins."
    )


@pytest.mark.parametrize(
    ("step", "saved", "expected"),
    [
        (Width(), {"width": WIDTH}, f"{WIDTHS}."),
        (Range(), {"range": {"start": 800.0}}, "Spectra were analysed from m/z 800."),
        (Range(), {"range": {"start": 0.0}}, ""),
        (Unclip(), {"unclip": False}, ""),
        (
            Unclip(),
            {"unclip": True},
            "Any noise that had been cut off at zero was imputed from its visible part.",
        ),
    ],
)
def test_an_earlier_run_claims_only_what_it_saved(step, saved, expected):
    assert sentence(step, step.upgrade(saved, 2)) == expected
