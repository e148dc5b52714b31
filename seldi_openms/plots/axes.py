"""What the plots share: their axes, their range of m/z and the colours of the groups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.charts import GREY, colour
from ..model.errors import SeldiError
from ..model.result import Limits, Run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MZ = "m/z (Da per charge)"
INTENSITY = "Intensity (arbitrary units)"
DIFFERS = "#e69f00"
WIDE, NARROW = (10.0, 4.0), (6.0, 4.2)


@contextmanager
def drawing(ax: Axes | None, size: tuple[float, float], **labels: str) -> Iterator[Axes]:
    """The given axes, or those of a new pyplot figure, which a notebook shows by itself."""
    import matplotlib as mpl

    with mpl.rc_context({"text.parse_math": False}):  # a name may hold dollar signs
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(figsize=size, layout="constrained").add_subplot()
            ax.spines[["top", "right"]].set_visible(False)
        ax.set(**labels)
        for text in (ax.title, ax.xaxis.label, ax.yaxis.label):  # given axes have made them already
            text.set_parse_math(False)
        yield ax


def legend(ax: Axes, **placing: Any) -> None:
    ax.legend(fontsize="small", framealpha=0.8, edgecolor="none", **placing)


def within(limits: Limits, low: float, high: float) -> tuple[float, float]:
    """The part of the range from `low` to `high` that the user asked for."""
    start = -np.inf if limits[0] is None else limits[0]
    end = np.inf if limits[1] is None else limits[1]
    if not start < end:
        raise SeldiError(f"max_mz ({end:g}) must be above min_mz ({start:g})")
    if start > high or end < low:
        raise SeldiError(f"there is nothing to draw outside m/z {low:.0f} to {high:.0f}")
    return max(start, low), min(end, high)


def members(run: Run) -> dict[str, list[str]]:
    """The samples of each group, the compared groups first."""
    groups: dict[str, list[str]] = {group: [] for group in run.groups}
    unknown = "no group" if (run.samples["group"] != "").any() else "all samples"
    for sample, group in zip(run.samples["sample"], run.samples["group"], strict=True):
        groups.setdefault(group or unknown, []).append(sample)
    return groups


def group_colour(run: Run, group: str) -> str:
    """As in the report, where the groups that are not compared are grey."""
    coloured: Sequence[str] = run.groups or [*members(run)]
    return colour(coloured.index(group)) if group in coloured else GREY


def cluster_row(run: Run, cluster: int) -> pd.Series[Any]:
    return run.clusters[run.clusters["cluster"] == cluster].iloc[0]


def cluster_title(run: Run, cluster: int) -> str:
    return f"Cluster {cluster} at m/z {cluster_row(run, cluster)['mz']:.1f}"
