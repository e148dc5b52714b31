"""Classification by double cross-validation, comparison of pipelines, and new samples.

The names in `__all__` are the public interface. They load on first use, so that the command line
starts without the numerical libraries.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seldi_openms import hookimpl

if TYPE_CHECKING:
    import click

    from .classification import classify as classify
    from .comparison import compare as compare
    from .estimators.peaks import PeakClassifier as PeakClassifier
    from .estimators.stepwise import StepwiseClassifier as StepwiseClassifier
    from .estimators.wavelet_svm import WaveletSVM as WaveletSVM
    from .estimators.wavelets import WaveletTransform as WaveletTransform
    from .prediction import predict as predict
    from .splits import BalancedSplits as BalancedSplits
    from .sweeping import sweep as sweep

_MODULES = {
    "BalancedSplits": "splits",
    "PeakClassifier": "estimators.peaks",
    "StepwiseClassifier": "estimators.stepwise",
    "WaveletSVM": "estimators.wavelet_svm",
    "WaveletTransform": "estimators.wavelets",
    "classify": "classification",
    "compare": "comparison",
    "predict": "prediction",
    "sweep": "sweeping",
}


@hookimpl
def seldi_commands() -> list[click.Command]:
    from .commands import COMMANDS

    return [*COMMANDS]


if not TYPE_CHECKING:
    __all__ = [*_MODULES]

    # No `__dir__` with these names: pluggy reads every attribute that `dir` lists.
    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
