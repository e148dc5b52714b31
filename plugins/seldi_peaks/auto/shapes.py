"""The fitted shape of each cluster, for the report to draw."""

import numpy as np

from seldi_openms import Array, Result

from .grid import Grid
from .peaks import profile


def peak_shapes(result: Result, offsets: Array) -> Array:
    """(clusters, offsets): each peak at height 1, so many of its FWHMs from its apex."""
    saved = result.learned["peaks"]
    centres = Grid.of(result.learned).mz(np.array(saved["centre"], float))
    # The clusters are some of the candidates. A run of format 1 has one shape for all of them.
    own = np.interp(result.clusters["mz"], centres, np.arange(len(centres))).round().astype(int)
    shapes = np.broadcast_to(np.reshape(saved["shape"], (-1, 3)), (len(centres), 3))[own]
    return profile(offsets, shapes.T[:, :, None])
