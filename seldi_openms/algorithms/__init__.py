"""Our steps as classes in the style of pyopenms.

Each step that works on spectra has a filter named after it: `mas` is `MasFilter`, and a plugin's
`my_step` is `MyStepFilter`. `dir()` of this module lists them.
"""

from ..model.errors import unknown
from .filters import SpectrumFilter, filter_classes
from .peaks import ClusterStats, PeakFinder

__all__ = ["ClusterStats", "PeakFinder", "SpectrumFilter"]


def __getattr__(name: str) -> type[SpectrumFilter]:
    if name.startswith("_"):
        raise AttributeError(name)
    if name not in filter_classes():
        raise AttributeError(unknown("class", name, __dir__()))
    return filter_classes()[name]


def __dir__() -> list[str]:
    return [*__all__, *filter_classes()]
