"""The `Exporter` that every result is handed. pyopenms and Matplotlib load when they are needed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..charts.plots import gel, heights, means, sample, volcano
from ..model.result import Result
from ..writers.run_folder import write

if TYPE_CHECKING:
    import pyopenms as oms

__all__ = ["consensus_map", "feature_maps", "gel", "heights", "means", "sample", "volcano", "write"]


def feature_maps(result: Result) -> dict[str, oms.FeatureMap]:
    from ..openms import feature_maps

    return dict(feature_maps.feature_maps(result))


def consensus_map(result: Result) -> oms.ConsensusMap:
    from ..openms import feature_maps

    return feature_maps.consensus_map(result)
