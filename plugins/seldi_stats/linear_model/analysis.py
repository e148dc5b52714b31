"""From the heights and the sheet to the markers: batches first, then the centre, then tests."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seldi_openms import Array, listed

from .. import glog
from ..design.batches import with_batches
from ..design.design import Design
from .centring import Centres, centres, present_logs, shifts
from .markers import markers

_FEWEST_POOLS = 3


@dataclass(frozen=True)
class Analysis:
    """`heights` and `present` are (the design's samples, clusters)."""

    design: Design
    heights: Array
    present: NDArray[np.bool_]
    centres: Centres
    transformed: bool

    def markers(self, clusters: pd.DataFrame, method: str = "bh") -> pd.DataFrame:
        options = method, self.transformed, self.centres
        return markers(clusters, self.heights, self.present, self.design, *options)

    def centring(self) -> str:
        """The end of the design's sentence."""
        moved = [
            f"{2 ** (centre.shift / self.design.span(one)):.2f} "
            + (f"in {one.level}" if self.design.plain else f"for {one.words}")
            for one, centre in self.centres.items()
            if centre.shift
        ]
        if not moved:
            return ""
        return (
            f"; changes are measured against the unchanged peaks, whose ratio was {listed(moved)}"
        )

    def warnings(self, markers: pd.DataFrame) -> Iterator[str]:
        found = {*markers["comparison"][markers["p_adjusted"] < 0.05]}
        unclear = (one.words for one, centre in self.centres.items() if not centre.clear)
        if names := [words for words in unclear if words in found]:
            yield (
                f"{listed(names)}: no set of unchanged peaks stands out, so "
                "changes are only relative. A peak may seem to fall because others rose"
            )

    def corrected(self) -> Array | None:
        """(all samples, clusters) without batches, drift and shifts, or `None` if there are none.

        The groups and covariates are in the same model, so their differences stay. A sample that
        the model does not take is NaN.
        """
        design, shift = self.design, shifts(self.design, self.centres)
        if not (shift.any() or any(term.technical and not term.random for term in design.terms)):
            return None
        heights = self.heights
        logs = heights if self.transformed else present_logs(design.model, heights, self.present)
        effects = design.technical_effects(logs)
        corrected = np.full((len(design.rows), heights.shape[1]), np.nan)
        corrected[design.rows] = (
            heights - effects if self.transformed else heights / 2 ** (effects + shift[:, None])
        )
        return corrected


def analysis(
    design_with: Callable[[str], Design],
    heights: Array,
    present: NDArray[np.bool_],
    pool: str = "",
    centre: bool = True,
    transformed: bool = False,
) -> Analysis:
    """The matrices are (all samples, clusters). `design_with` takes the group of pools, if any."""

    def adjusted(design: Design) -> Design:
        scale = glog.logarithmic(heights[design.rows], present[design.rows], transformed)
        return with_batches(design, scale.values)

    design = adjusted(design_with(""))
    if pool and (pooled := design_with(pool)).pooled.sum() >= _FEWEST_POOLS:
        pooled = adjusted(pooled)
        # Pools tell only of the measurement, so without such a term they would be noise.
        design = pooled if any(term.technical for term in pooled.terms) else design
    own = heights[design.rows], present[design.rows]
    found = centres(design, *own) if centre and not transformed else {}
    return Analysis(design, *own, found, transformed)
