"""The double cross-validation of `wavelet-svm` against a plain pipeline under GridSearchCV.

Both get the same coefficients of a simulated study of Alexandrov et al.'s size, the same folds and
the same 15 + 9 grid points. They take turns on each outer fold, and CPU time is compared. The
pipeline also runs with its `memory` cache, which spares it most of the rank tests.
"""

import argparse
import time
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats
from sklearn.feature_selection import SelectFwe
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from seldi_classify import WaveletSVM, WaveletTransform
from seldi_classify.estimators.wavelet_svm import COARSE, FINE
from seldi_classify.splits import folds
from seldi_openms.simulate import Settings, simulate


def study(fold_change):
    """48 controls and 64 cases of 16,331 points, with 8 markers among 100 proteins."""
    design = {"samples": 128, "markers": 8, "fold_change": fold_change}
    instrument = {"min_mz": 960, "max_mz": 11_163, "tick": 2, "baseline": 0, "gain": 0}
    simulation = simulate(Settings(**design, **instrument), seed=1)
    y = (simulation.samples["group"] == "case").to_numpy(int)
    kept = (y == 1) | (np.arange(128) < 96)
    mz = np.linspace(960**0.5, 11_163**0.5, 16_331) ** 2
    spectra = np.array([np.interp(mz, s.mz, s.intensity) for s in simulation.spectra])
    return WaveletTransform().fit_transform(spectra[kept]), y[kept]


def mann_whitney(X, y):
    return tuple(stats.mannwhitneyu(X[y == 0], X[y == 1], method="asymptotic"))


def per_coefficient(Z):
    return Z / np.sqrt(Z.shape[1])


def plain(X, y, memory=None):
    pipeline = make_pipeline(
        SelectFwe(mann_whitney, alpha=0.05),
        StandardScaler(),
        FunctionTransformer(per_coefficient),
        SVC(class_weight="balanced"),
        memory=memory,
    )
    gamma = cost = 1.0
    for grid in (COARSE, FINE):
        search = GridSearchCV(
            pipeline,
            [{"svc__gamma": [gamma * g], "svc__C": [cost * c]} for g, c in grid],
            scoring="balanced_accuracy",
            cv=folds(y, np.arange(len(y)), np.random.default_rng(0)),
            refit=False,
        ).fit(X, y)
        best = search.cv_results_["params"][
            search.cv_results_["mean_test_score"].round(10).argmax()
        ]
        gamma, cost = best["svc__gamma"], best["svc__C"]
    return pipeline.set_params(**best).fit(X, y), (gamma, cost)


def cached(X, y):
    with TemporaryDirectory() as folder:
        return plain(X, y, folder)


def ours(X, y):
    fitted = WaveletSVM().fit(X, y)
    return fitted, (fitted.facts_["gamma"], fitted.facts_["cost"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outer", type=int, default=112, help="how many of the 112 outer folds")
    parser.add_argument("--fold-change", type=float, default=1.5, help="of the markers")
    arguments = parser.parse_args()
    X, y = study(arguments.fold_change)
    rows = np.unique(np.linspace(0, len(y) - 1, arguments.outer).round().astype(int))
    seconds, scores, points = np.zeros(3), np.zeros((len(rows), 3)), np.zeros((len(rows), 3, 2))
    for index, row in enumerate(rows):
        train = np.arange(len(y)) != row
        for side, fit in enumerate((plain, ours, cached)):
            start = time.process_time()
            model, points[index, side] = fit(X[train], y[train])
            scores[index, side] = model.decision_function(X[[row]])[0]
            seconds[side] += time.process_time() - start
        print(f"fold {index + 1}: {seconds.round(1)} s so far", flush=True)

    same = (scores[:, 0] > 0) == (scores[:, 1] > 0)
    print(f"{X.shape[0]} spectra, {X.shape[1]} coefficients, {len(rows)} outer folds")
    print(f"GridSearchCV {seconds[0]:.1f} s, cached {seconds[2]:.1f} s, ours {seconds[1]:.1f} s")
    print(f"ratio {seconds[0] / seconds[1]:.0f}, to the cached one {seconds[2] / seconds[1]:.0f}")
    print(f"equal predictions {same.sum()}, largest score difference {np.ptp(scores, 1).max():.1g}")
    print(f"equal cost and gamma {(points[:, 0] == points[:, 1]).all(axis=1).sum()}")
    print(f"recognised {((scores[:, 1] > 0) == y[rows]).sum()}")
    if not same.all() or seconds[0] < 10 * seconds[1]:
        raise SystemExit("missed: the target is equal predictions, 10 times faster")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
