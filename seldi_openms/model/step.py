"""The base class of everything that a recipe can name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, dataclass_transform

import pandas as pd

from . import parameters
from .charts import Chart
from .findings import Findings
from .result import Result
from .spectrum import Spectrum
from .study import Learned, Study


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Step:
    """A stage of a recipe. A subclass is a frozen dataclass whose fields are its parameters.

    Override any of its methods. The first line of the docstring is the summary
    that `seldi-openms steps` shows.
    """

    name: ClassVar[str]
    #: What earlier steps must have given. A recipe is checked against this before any work.
    needs: ClassVar[tuple[str, ...]] = ()
    gives: ClassVar[tuple[str, ...]] = ()
    #: Whether it may follow a step that gives `centroids`, which leaves no profile.
    takes_centroids: ClassVar[bool] = False
    #: What its DataProcessing record says: an OpenMS ProcessingAction in lower case, such as
    #: smoothing, baseline_reduction, normalization, calibration (of m/z) or peak_picking.
    action: ClassVar[str] = "data_processing"
    #: The papers that `methods_text` may cite: each one's reference, by the words that cite it.
    references: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        parameters.check(self, self.name)

    def fit(self, study: Study) -> Learned:
        """Learn from the whole study, as plain data that this step and later ones will get.

        Args:
            study: The spectra as the earlier steps left them, and the table of samples.
        """
        return {}

    def apply(self, spectrum: Spectrum, learned: Learned) -> Spectrum:
        """Process one spectrum, perhaps in another process. Leave the arguments unchanged.

        Args:
            spectrum: The spectrum, as the earlier steps left it.
            learned: What `fit` gave, of this step and of the earlier ones.
        """
        return spectrum

    def upgrade(self, learned: Learned, saved_format: int) -> Learned:
        """Bring what `fit` gave in an earlier version to today's form, as a saved run is opened.

        Args:
            learned: What this step's `fit` returned then.
            saved_format: 1 for a run of version 0.1.0, and 2 for one of 0.2.0.
        """
        return learned

    def tabulate(self, result: Result) -> Mapping[str, pd.DataFrame]:
        """Derive tables from the finished calls. Each is written as NAME.csv.

        Args:
            result: The run, with the tables of the earlier steps.
        """
        return {}

    def analyse(self, result: Result) -> Findings:
        """Instead of `tabulate`: derive columns and warnings too. Leave the argument unchanged.

        Args:
            result: The run, with what earlier steps have added.
        """
        return Findings(tables=self.tabulate(result))

    def charts(self, result: Result) -> Sequence[Chart]:
        """Charts for the report's section on quality.

        Args:
            result: The finished run.
        """
        return ()

    def methods_text(self, result: Result) -> str:
        """What the step did and with which values, for the report's methods paragraph.

        Args:
            result: The finished run.
        """
        declared = parameters.declared(type(self)).items()
        values = ", ".join(f"{key} = {p.text(getattr(self, key))}" for key, p in declared)
        return f"The step {self.name} was applied{f' ({values})' if values else ''}."


class TableStep(Step):
    """A step that works on the finished table of peaks and the sheet, without the spectra.

    Such steps make up the last stage of a run, which `reanalyse` can repeat.
    """

    takes_centroids = True
    #: The heading of its part of the report. By default that is its name in the recipe.
    heading: ClassVar[str] = ""

    def check(self) -> None:
        """Refuse a file or a setting that `analyse` could not use. `run` asks before any work."""

    def analyse(self, result: Result) -> Findings:
        """Derive tables, columns and warnings. Leave the argument unchanged.

        Args:
            result: The run, with what earlier steps have added. It has no spectra.
        """
        return Findings()

    def tabulate(self, result: Result) -> Mapping[str, pd.DataFrame]:
        """The tables of `analyse`.

        Args:
            result: The run, with what earlier steps have added.
        """
        return self.analyse(result).tables
