"""Validated peaks and group statistics from SELDI-TOF and linear MALDI-TOF profiles.

The names in `__all__` are the public interface, for scripts and for plugins. They load on first
use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.analysis import convert, read, run
    from .api.console import progress_bar
    from .engine.saved import SavedRun, apply_run, open_run
    from .engine.scheduler import use_cluster
    from .engine.workers import Workers
    from .files.documents import read_document, write_document
    from .files.folders import staged_folder
    from .files.tables import numbers, read_table, write_table
    from .model.errors import SeldiError, listed
    from .model.hookspecs import Reader, Writer, hookimpl
    from .model.parameters import Tolerance, parameter
    from .model.recipe import Recipe, load_recipe
    from .model.result import Result
    from .model.spectrum import Array, Spectrum
    from .model.step import Learned, Step
    from .model.study import Study
    from .readers.consensus import read_consensus
    from .readers.labels import Labels

__version__ = "0.1.0"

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
    "api.analysis": ("convert", "read", "run"),
    "api.console": ("progress_bar",),
    "engine.scheduler": ("use_cluster",),
    "model.errors": ("SeldiError", "listed"),
    "model.hookspecs": ("Reader", "Writer", "hookimpl"),
    "readers.consensus": ("read_consensus",),
    "files.documents": ("read_document", "write_document"),
    "files.folders": ("staged_folder",),
    "files.tables": ("numbers", "read_table", "write_table"),
    "readers.labels": ("Labels",),
    "model.parameters": ("Tolerance", "parameter"),
    "model.recipe": ("Recipe", "load_recipe"),
    "model.result": ("Result",),
    "engine.saved": ("SavedRun", "apply_run", "open_run"),
    "model.spectrum": ("Array", "Spectrum"),
    "model.step": ("Learned", "Step"),
    "model.study": ("Study",),
    "engine.workers": ("Workers",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
