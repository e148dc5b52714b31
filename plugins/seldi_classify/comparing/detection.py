"""Each pipeline's clusters against a list of confirmed masses (Emanuele et al. 2012, Figure 4)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from seldi_openms import Array, SeldiError, Tolerance, numbers, read_table

from ..data.cohort import Source
from ..options import log
from ..output import stacked
from .agreement import match

_LABELS = ("confirmed", "rejected", "indeterminate")
_CURVE = ["score", "clusters", "hits", "masses", "sensitivity", "fdr"]


def read_masses(files: Sequence[Path], tolerance: Tolerance) -> tuple[Array, Array]:
    """The confirmed masses and the undecided ones. One that several files confirm counts once."""
    confirmed, undecided = np.empty(0), np.empty(0)
    for path in files:
        table = _read(path)
        new = np.unique(table["mz"][table["label"] == "confirmed"])
        confirmed = np.append(confirmed, np.delete(new, match(new, confirmed, tolerance)[0]))
        undecided = np.append(undecided, table["mz"][table["label"] == "indeterminate"])
    if files and not len(confirmed):
        raise SeldiError(f"{files[0]}: it confirms no mass")
    return confirmed, undecided


def _read(path: Path) -> pd.DataFrame:
    table = read_table(path, ["mz"], ["label", "sample"])
    if "sample" in table:
        raise SeldiError(
            f"{path}: it has a column `sample`, so it lists single peaks. Give one row for each "
            "mass, as `review --good-share` saves them in confirmed.csv"
        )
    labels = table["label"].str.casefold() if "label" in table else "confirmed"
    table = table.assign(mz=numbers(table, "mz", path), label=labels)
    for line, mz, label in zip(table.index, table["mz"], table["label"], strict=True):
        if not mz > 0:
            raise SeldiError(f"{path}, line {line}: mz must be a positive number")
        if label not in _LABELS:
            raise SeldiError(
                f"{path}, line {line}: the label must be one of {', '.join(_LABELS)}, not '{label}'"
            )
    return table


def _near(found: Array, masses: Array, tolerance: Tolerance) -> NDArray[np.bool_]:
    return np.asarray(np.abs(found[:, None] - masses) <= tolerance.at(masses))


def operating_points(mz: Array, score: Array, masses: Array, tolerance: Tolerance) -> pd.DataFrame:
    """Sensitivity and FDR of the clusters with at least each score, the strictest list first.

    Equation 5 of the paper. The hits of a list are its largest one-to-one matching with `masses`.
    `mz` and `score` are (clusters,); clusters without a score come last, together.
    """
    ranked = np.nan_to_num(score, nan=-np.inf)
    order = np.argsort(-ranked, kind="stable")
    graph = csr_array(_near(mz[order], masses, tolerance))
    sizes = np.cumsum(np.unique(-ranked, return_counts=True)[1])
    hits = np.array([(maximum_bipartite_matching(graph[:n]) >= 0).sum() for n in sizes], int)
    values = score[order][sizes - 1], sizes, hits, len(masses), hits / len(masses), 1 - hits / sizes
    return pd.DataFrame(dict(zip(_CURVE, values, strict=True)))


def detection(
    sources: Mapping[str, Source],
    masses: tuple[Array, Array],
    span: tuple[float, float],
    tolerance: Tolerance,
) -> pd.DataFrame:
    """The table `detection`, within the `span` of m/z that every pipeline was given."""
    (listed, undecided), (low, high) = masses, span
    confirmed = listed[(listed >= low) & (listed <= high)]
    where = f"m/z {low:.0f} to {high:.0f}, which all pipelines were given"
    if not len(confirmed):
        raise SeldiError(f"--confirmed: no mass lies within {where}. Give them in Da per charge")
    if outside := len(listed) - len(confirmed):
        log.warning("%d of %d confirmed masses lie outside %s", outside, len(listed), where)
    curves = {}
    for name, source in sources.items():
        mz, score = (source.run.clusters[column].to_numpy(float) for column in ("mz", "score"))
        hit, open_, beyond = (
            _near(mz, part, tolerance).any(axis=1)
            for part in (confirmed, undecided, np.setdiff1d(listed, confirmed))
        )
        # A cluster whose truth is not known is neither a hit nor false.
        judged = hit | ((mz >= low) & (mz <= high) & ~open_ & ~beyond)
        curves[name] = operating_points(mz[judged], score[judged], confirmed, tolerance)
    return stacked(curves, "pipeline")


def with_detection(pipelines: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """The table `pipelines` with each whole list's figures, and the best list's at an FDR of 5%."""
    whole = curves.groupby("pipeline").last()
    strict = curves[curves["fdr"] <= 0.05 + 1e-12].groupby("pipeline")["sensitivity"].max()
    columns = {key: whole[key] for key in ("sensitivity", "fdr")}
    columns["sensitivity_at_5_percent"] = strict
    return pipelines.assign(
        **{
            key: values.reindex(pipelines["pipeline"]).fillna(0).array
            for key, values in columns.items()
        }
    )
