"""The `Exporter` that every result is handed. pyopenms and Matplotlib load when they are needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model.result import Result
from ..plots.clusters import heights as heights, volcano as volcano
from ..plots.spectra import gel as gel, means as means, sample as sample
from ..writers.run_folder import write as write

if TYPE_CHECKING:
    import pyopenms as oms


def feature_maps(result: Result) -> dict[str, oms.FeatureMap]:
    from ..openms import feature_maps

    return dict(feature_maps.feature_maps(result))


def consensus_map(result: Result) -> oms.ConsensusMap:
    from ..openms import feature_maps

    return feature_maps.consensus_map(result)
