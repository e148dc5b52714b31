"""No step's key takes another's value away."""

import json
from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

from seldi_openms import Step, load_recipe, run
from seldi_openms.model import registry
from seldi_openms.model.learned import Lessons
from seldi_openms.simulate import Settings, simulate


class Stranger(Step):
    name = "stranger"

    def fit(self, study):
        return dict.fromkeys(("width", "variance", "alignment", "peaks", "transform"), 3)

    def apply(self, spectrum, learned):
        return spectrum.with_meta(width=learned["width"] + learned["peaks"])

    def methods_text(self, result):
        return f"A stranger learned {result.learned['width']}."


class Giver(Step):
    name, gives = "giver", ("width",)


def test_a_strangers_keys_change_nothing(tmp_path):
    study = simulate(Settings(samples=6, proteins=12, height=40, max_mz=5000), seed=1)
    recipe, steps = load_recipe("auto"), {}
    for label, step in recipe.steps.items():
        steps |= {label: step, f"after_{label}": Stranger()}
    usual = run(study.spectra, samples=study.samples)
    crowded = run(
        study.spectra, tmp_path, samples=study.samples, recipe=replace(recipe, steps=steps)
    )
    assert_frame_equal(crowded.peaks, usual.peaks)
    assert_frame_equal(crowded.markers, usual.markers)
    assert crowded.learned["width"] == usual.learned["width"]
    assert next(crowded.spectra()).meta["width"] == 6
    assert "A stranger learned 3." in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("step", "value", "replaces"),
    [
        (Stranger(), 3, False),
        (Stranger(), {"mz": 2}, False),
        (Stranger(), {"mz": 2, "fwhm": 2}, True),
        (Giver(), 3, True),
    ],
)
def test_a_value_is_replaced_only_on_purpose(step, value, replaces):
    measured = {"mz": 1, "fwhm": 1}
    steps = {"width": registry.steps()["width"](), "other": step, "fir": registry.steps()["fir"]()}
    lessons = Lessons({"_run": {}}, {})
    for label, values in zip(steps, ({"width": measured}, {"width": value}, {}), strict=True):
        lessons = lessons.with_step(label, steps[label], values)
    for each in (lessons, Lessons.restored(json.loads(json.dumps(lessons.record())), steps)):
        seen = [each.seen_by(label)["width"] for label in steps]
        assert seen == [measured, value, value if replaces else measured]
