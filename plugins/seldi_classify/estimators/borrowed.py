"""Rules that scikit-learn fits, turned into plain arrays."""

from collections.abc import Iterator, Sequence

import numpy as np
import sklearn

from seldi_openms import Array

from ..splits import Index
from .model import Forest, Linear

_TREES = 100


def logistic(Z: Array, y: Index, costs: Sequence[float]) -> Iterator[Linear]:
    """Ridge logistic regression for each cost, each started from the last."""
    from sklearn.linear_model import LogisticRegression

    # The weights lie in the span of the rows, where a small problem has the same solution.
    axes = np.linalg.qr(Z.T)[0] if Z.shape[1] > len(Z) else np.eye(Z.shape[1])
    rows, weights = Z @ axes, len(y) / (y.max() + 1) / np.bincount(y)[y]
    fitted = LogisticRegression(solver="newton-cg", warm_start=True)
    for cost in costs:
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            fitted.set_params(C=cost).fit(rows, y, weights)
        first = (int(y.max() == 1), 0)  # of two classes, only the second has weights
        yield Linear(
            np.pad(axes @ fitted.coef_.T, ((0, 0), first)), np.pad(fitted.intercept_, first)
        )


def forest(Z: Array, y: Index, seed: int) -> Forest:
    """A random forest (Breiman 2001, Mach Learn 45: 5)."""
    from sklearn.ensemble import RandomForestClassifier

    fitted = RandomForestClassifier(_TREES, class_weight="balanced", random_state=seed)
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        trees = [one.tree_ for one in fitted.fit(Z, y).estimators_]
    counts = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *counts[:-1]])
    children = np.vstack([np.column_stack([t.children_left, t.children_right]) for t in trees])
    return Forest(
        np.concatenate([tree.feature for tree in trees]).clip(0),
        np.concatenate([tree.threshold for tree in trees]),
        np.where(children < 0, -1, children + roots.repeat(counts)[:, None]),
        np.vstack([tree.value[:, 0] for tree in trees]),
        roots,
    )
