"""DataProcessing records: what OpenMS files say was done to their data."""

from functools import cache

import pyopenms as oms

from ..model.acquisition import COLUMNS
from ..model.parameters import declared
from ..model.step import Step
from ..model.version import __version__
from .paths import find_shared_data

#: OpenMS writes no mzML term for these, and a record needs one to be valid.
_WITHOUT_TERM = ("quantitation", "feature_grouping", "identification", "identification_mapping")

find_shared_data()  # now, for the sake of scripts that go on to call pyopenms themselves

# OpenMS writes meta values in the order in which the process first met their keys. Meeting ours
# now, and sharing none between steps, keeps that order independent of what is read.
_KEYS = ("step", "sample", "group", "spectrum_type", "cluster", "area", "prevalence", "spectra")
for _key in (*_KEYS, *COLUMNS):
    oms.DataProcessing().setMetaValue(_key, "")


# Cached, since spectra must share one object: for equal copies OpenMS writes mzML references
# that lead nowhere.
@cache
def record(action: str, *facts: tuple[str, str]) -> oms.DataProcessing:
    software = oms.Software()
    software.setName("seldi-openms")
    software.setVersion(__version__)
    # The schemas demand a time. A fixed one keeps the files of a repeated run identical.
    time = oms.DateTime()
    time.set("2000-01-01 00:00:00")
    made = oms.DataProcessing()
    made.setSoftware(software)
    actions = {action, "data_processing"} if action in _WITHOUT_TERM else {action}
    made.setProcessingActions({getattr(made.ProcessingAction, a.upper()) for a in actions})
    made.setCompletionTime(time)
    for key, value in facts:
        made.setMetaValue(key, value)
    return made


def step_record(step: Step) -> oms.DataProcessing:
    """The step's name and parameters, with keys like those of TOPP tools."""
    values = [
        (f"parameter: {step.name}:{key}", declaration.text(getattr(step, key)))
        for key, declaration in declared(type(step)).items()
    ]
    return record(step.action, ("step", step.name), *values)
