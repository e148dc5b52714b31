"""A few samples' traces around each cluster, cut from a report's whole spectra."""

from typing import Any

import numpy as np

from .examples import SMALL_STUDY
from .packing import levels, unblocked, unpacked

_POINTS = 120


class _Clusters(dict[str, Any]):
    """Has `detailed` and `snippets` as format 1 stored them, once a figure asks for them."""

    spectra: dict[str, Any]

    def __missing__(self, key: str) -> Any:
        if key not in ("detailed", "snippets"):
            raise KeyError(key)
        count = len(self["samples"])
        detailed = np.linspace(0, count - 1, min(count, SMALL_STUDY)).round().astype(int).tolist()
        mz, ends = unpacked(self.spectra["mz"]), np.array(self["windows"])
        places = np.linspace(ends[:, 0], ends[:, 1], _POINTS, axis=1)
        rows = [
            np.interp(places, mz, unblocked(view.get(name, view["processed"]), len(mz)))
            for view in (self.spectra["views"][sample] for sample in detailed)
            for name in ("raw", "processed")
        ]
        self.update(detailed=detailed, snippets=levels(np.stack(rows, 1).reshape(-1, _POINTS)))
        return self[key]


def with_snippets(data: dict[str, Any]) -> dict[str, Any]:
    if not (data["clusters"] and data.get("spectra")):
        return data
    clusters = _Clusters(data["clusters"])
    clusters.spectra = data["spectra"]
    return data | {"clusters": clusters}
