from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import seldi_openms
from method_helpers import MASSES, MZ, run, spectrum
from seldi_openms import SeldiError
from seldi_preprocess.calibration import Calibrate

STANDARDS = [3496.9, 5808.6, 7034.6, 8565.8]
KNOWN = ",".join(map(str, STANDARDS))


def miscalibrated(source, stretch, delay=0.0, offset=0.0):
    """As with a wrong flight length, start time and mass offset."""
    return replace(source, mz=(1 + stretch) * (np.sqrt(source.mz) + delay) ** 2 + offset)


def standard(name, **meta):
    return spectrum(name, 9, STANDARDS, [300] * 4, **meta)


def error(done):
    """The largest mass error of a spectrum made by `spectrum`, at its peaks."""
    near = [np.abs(done.mz / mass - 1) < 0.008 for mass in MASSES]
    weights = [np.maximum(done.intensity[n] - done.intensity[n].max() + 120, 0) for n in near]
    found = [np.average(done.mz[n], weights=w) for n, w in zip(near, weights, strict=True)]
    return np.abs(found / MASSES - 1).max()


@pytest.mark.parametrize(
    ("model", "fault"),
    [("shift", (0.004,)), ("linear", (0.006, -0.1)), ("quadratic", (-0.004, 0.1, -12))],
)
def test_each_model_undoes_its_kind_of_error(model, fault):
    spectra = [miscalibrated(s, *fault) for s in (spectrum("a"), standard("mix"))]
    result = run(spectra, Calibrate(masses=KNOWN, group="cal", model=model), group=["x", "cal"])
    (done,) = result.spectra()
    assert error(spectra[0]) > 0.002
    assert error(done) < 0.0001
    assert list(result.samples["sample"]) == ["a"]
    assert result.groups == ("x",)


def test_each_array_by_its_own_spot_even_for_replicates():
    faults = {"A": (0.004, 0.03), "B": (-0.003, -0.05), "C": (0.002,)}
    layout = [("a1", "A"), ("a2", "B"), ("b", "B"), ("c", "C"), ("mixA", "A"), ("mixB", "B")]
    spectra = [
        miscalibrated(standard(name) if "mix" in name else spectrum(name), *faults[array])
        for name, array in layout
    ]
    result = run(
        spectra,
        Calibrate(masses=KNOWN, group="cal", per_array=True),
        seldi_openms.load_recipe("windows").steps["replicates"],
        sample=["a", "a", "b", "c", "mixA", "mixB"],
        group=["x"] * 4 + ["cal"] * 2,
        array=[array for _, array in layout],
    )
    assert_allclose([error(done) for done in result.spectra()], [0, 0, 0.002], atol=0.0001)
    assert result.warnings == [
        "c: no usable calibration spectrum on its array, so left as it is. Add one, or treat its "
        "masses as uncalibrated"
    ]


def test_from_a_file(tmp_path):
    mix = miscalibrated(standard("mix"), 0.005)
    np.savetxt(tmp_path / "mix.csv", np.column_stack([mix.mz, mix.intensity]), delimiter=",")
    step = Calibrate(masses=KNOWN, file=tmp_path / "mix.csv")
    (done,) = run([miscalibrated(spectrum("a"), 0.005)], step).spectra()
    assert error(done) < 0.0001


def test_too_few_matches_leave_the_axis_and_name_both_spectra():
    spectra = [spectrum("a"), spectrum("mix", 1, STANDARDS, [300, 0, 0, 0])]
    result = run(spectra, Calibrate(masses=KNOWN, group="cal"), group=["x", "cal"])
    assert np.array_equal(next(result.spectra()).mz, MZ)
    assert result.warnings[0].startswith("mix: 1 of the known masses found")
    assert result.warnings[1].startswith("a: no usable calibration")


def test_a_wrong_mass_is_pointed_out():
    step = Calibrate(masses=KNOWN.replace("5808.6", "5838.6"), group="cal")
    result = run([spectrum("a"), standard("mix")], step, group=["x", "cal"])
    assert "m/z 5838.6 is still" in result.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"masses": KNOWN}, "by group or by file"),
        ({"group": "cal"}, "must list the known masses"),
        ({"masses": "3496,9 5808,6", "group": "cal"}, "'9' is not an m/z"),
        ({"masses": "3496.9", "group": "cal"}, "needs 2 masses"),
        ({"masses": "3496.9,3500", "group": "cal"}, "apart"),
        ({"masses": KNOWN, "group": "mix"}, "no group 'mix'"),
        ({"masses": KNOWN, "group": "cal", "per_array": True}, "array of mix is not known"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(SeldiError, match=message):
        run([spectrum("a"), standard("mix")], Calibrate(**settings), group=["x", "cal"])
