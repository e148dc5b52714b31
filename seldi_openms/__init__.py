"""Validated peaks and group statistics from SELDI-TOF and linear MALDI-TOF profiles.

The names in `__all__` are the public interface, for scripts and for plugins. They load on first
use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.version import __version__ as __version__

if TYPE_CHECKING:
    from .api.analysis import apply_run as apply_run, run as run
    from .api.console import progress_bar as progress_bar
    from .api.conversion import convert as convert, read as read
    from .api.reanalysis import reanalyse as reanalyse
    from .api.transformer import PeakTransformer as PeakTransformer
    from .engine.consensus import read_consensus as read_consensus
    from .engine.saved import SavedRun as SavedRun, open_run as open_run
    from .engine.scheduler import use_cluster as use_cluster
    from .engine.workers import Workers as Workers
    from .files.documents import read_document as read_document, write_document as write_document
    from .files.folders import staged_folder as staged_folder
    from .files.staging import check_writable as check_writable
    from .files.tables import (
        numbers as numbers,
        read_table as read_table,
        write_table as write_table,
    )
    from .model.columns import (
        Column as Column,
        default_groups as default_groups,
        pool_group as pool_group,
        run_order as run_order,
        sheet_columns as sheet_columns,
    )
    from .model.confounding import (
        Association as Association,
        associations as associations,
        inseparable as inseparable,
    )
    from .model.errors import SeldiError as SeldiError, listed as listed, pick as pick
    from .model.findings import Findings as Findings
    from .model.hookspecs import Reader as Reader, Writer as Writer, hookimpl as hookimpl
    from .model.kernels import kernel as kernel
    from .model.parameters import Tolerance as Tolerance, parameter as parameter
    from .model.recipe import Recipe as Recipe
    from .model.result import Result as Result
    from .model.spectrum import Array as Array, Spectrum as Spectrum
    from .model.step import Step as Step, TableStep as TableStep
    from .model.study import Learned as Learned, Study as Study
    from .model.subjects import (
        doubtful_subjects as doubtful_subjects,
        number_subjects as number_subjects,
        subject_columns as subject_columns,
    )
    from .readers.labels import Labels as Labels
    from .readers.recipe import load_recipe as load_recipe
    from .readers.sheet import read_samples as read_samples

_MODULES = {
    "api.analysis": ("apply_run", "run"),
    "api.console": ("progress_bar",),
    "api.conversion": ("convert", "read"),
    "api.reanalysis": ("reanalyse",),
    "api.transformer": ("PeakTransformer",),
    "engine.consensus": ("read_consensus",),
    "engine.saved": ("SavedRun", "open_run"),
    "engine.scheduler": ("use_cluster",),
    "engine.workers": ("Workers",),
    "files.documents": ("read_document", "write_document"),
    "files.folders": ("staged_folder",),
    "files.staging": ("check_writable",),
    "files.tables": ("numbers", "read_table", "write_table"),
    "model.columns": ("Column", "default_groups", "pool_group", "run_order", "sheet_columns"),
    "model.confounding": ("Association", "associations", "inseparable"),
    "model.errors": ("SeldiError", "listed", "pick"),
    "model.findings": ("Findings",),
    "model.hookspecs": ("Reader", "Writer", "hookimpl"),
    "model.kernels": ("kernel",),
    "model.parameters": ("Tolerance", "parameter"),
    "model.recipe": ("Recipe",),
    "model.result": ("Result",),
    "model.spectrum": ("Array", "Spectrum"),
    "model.step": ("Step", "TableStep"),
    "model.study": ("Learned", "Study"),
    "model.subjects": ("doubtful_subjects", "number_subjects", "subject_columns"),
    "readers.labels": ("Labels",),
    "readers.recipe": ("load_recipe",),
    "readers.sheet": ("read_samples",),
}

if not TYPE_CHECKING:
    __all__ = sorted(name for names in _MODULES.values() for name in names)

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
