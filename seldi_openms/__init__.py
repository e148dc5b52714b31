"""Validated peaks and group statistics from SELDI-TOF and linear MALDI-TOF profiles.

The names in `__all__` are the public interface, for scripts and for plugins. They load on first
use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .model.version import __version__ as __version__

if TYPE_CHECKING:
    from .api.analysis import apply_run, run
    from .api.console import progress_bar
    from .api.conversion import convert, read
    from .engine.consensus import read_consensus
    from .engine.saved import SavedRun, open_run
    from .engine.scheduler import use_cluster
    from .engine.workers import Workers
    from .files.documents import read_document, write_document
    from .files.folders import staged_folder
    from .files.tables import numbers, read_table, write_table
    from .model.errors import SeldiError, listed
    from .model.hookspecs import Reader, Writer, hookimpl
    from .model.parameters import Tolerance, parameter
    from .model.recipe import Recipe
    from .model.result import Result
    from .model.spectrum import Array, Spectrum
    from .model.step import Step
    from .model.study import Learned, Study
    from .readers.labels import Labels
    from .readers.recipe import load_recipe

__all__ = [
    "Array",
    "Labels",
    "Learned",
    "Reader",
    "Recipe",
    "Result",
    "SavedRun",
    "SeldiError",
    "Spectrum",
    "Step",
    "Study",
    "Tolerance",
    "Workers",
    "Writer",
    "apply_run",
    "convert",
    "hookimpl",
    "listed",
    "load_recipe",
    "numbers",
    "open_run",
    "parameter",
    "progress_bar",
    "read",
    "read_consensus",
    "read_document",
    "read_table",
    "run",
    "staged_folder",
    "use_cluster",
    "write_document",
    "write_table",
]

_MODULES = {
    "api.analysis": ("apply_run", "run"),
    "api.console": ("progress_bar",),
    "api.conversion": ("convert", "read"),
    "engine.consensus": ("read_consensus",),
    "engine.saved": ("SavedRun", "open_run"),
    "engine.scheduler": ("use_cluster",),
    "engine.workers": ("Workers",),
    "files.documents": ("read_document", "write_document"),
    "files.folders": ("staged_folder",),
    "files.tables": ("numbers", "read_table", "write_table"),
    "model.errors": ("SeldiError", "listed"),
    "model.hookspecs": ("Reader", "Writer", "hookimpl"),
    "model.parameters": ("Tolerance", "parameter"),
    "model.recipe": ("Recipe",),
    "model.result": ("Result",),
    "model.spectrum": ("Array", "Spectrum"),
    "model.step": ("Step",),
    "model.study": ("Learned", "Study"),
    "readers.labels": ("Labels",),
    "readers.recipe": ("load_recipe",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
