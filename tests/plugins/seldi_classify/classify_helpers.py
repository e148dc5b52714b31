"""Tables of heights with known markers, files that hold them, and the command line."""

import numpy as np
import pandas as pd
import pyopenms as oms
from click.testing import CliRunner

from seldi_openms.cli import main
from small_inputs import for_openms

QUICK = {"repeats": 3, "permutations": 0, "curve_points": 0, "methods": "dlda"}


def study(n=60, p=30, classes=2, shift=0.9, seed=0):
    rng = np.random.default_rng(seed)
    y = np.arange(n) % classes
    X = rng.normal(size=(n, p))
    for k in range(1, classes):
        X[y == k, 3 * k : 3 * k + 3] += shift
    return X * rng.uniform(0.5, 20, p) + 100, y


def cli(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert result.exit_code == status, result.output or result.exception
    return result.output


def consensus(path, X):
    """A map as OpenMS's linker writes it: files for columns, and nothing of ours."""
    result, headers = oms.ConsensusMap(), {}
    for row in range(len(X)):
        headers[row] = oms.ColumnHeader()
        headers[row].filename = f"s{row:02}.mzML"
    result.setColumnHeaders(headers)
    result.setUniqueId(1)
    for column, heights in enumerate(X.T):
        feature = oms.ConsensusFeature()
        feature.setMZ(2000.0 + 10 * column)
        feature.setUniqueId(column + 1)
        for row in np.flatnonzero(heights):
            peak = oms.Peak2D()
            peak.setIntensity(float(heights[row]))
            feature.insert(int(row), peak, column + 1)
        result.push_back(feature)
    oms.ConsensusXMLFile().store(for_openms(path), result)
    return path


def sheet(path, **columns):
    files = [f"s{row:02}.mzML" for row in range(len(columns["group"]))]
    pd.DataFrame({"file": files, **columns}).to_csv(path, index=False)
    return path
