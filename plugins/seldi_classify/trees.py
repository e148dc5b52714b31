"""Classification trees (Breiman et al. 1984, Classification and Regression Trees).

A validation grows thousands of small trees on many variables. scikit-learn sorts every variable
again at each node, which takes twice as long as sorting them once.
"""

from collections.abc import Sequence

import numpy as np

from seldi_openms import Array

from .model import Tree
from .splits import Index


def _best_split(values: Array, weights: Array) -> tuple[int, int] | None:
    """The variable and the last sample to the left that leave the least Gini impurity.

    `values` (variables, samples) rise along each row, and `weights` is (classes, *that shape).
    Of equal splits, the one with the widest gap between its sides wins.
    """
    sums = weights.cumsum(axis=2)
    left, gaps = sums[:, :, :-1], np.diff(values)
    purity = sum(
        np.einsum("ijk,ijk->jk", side, side) / side.sum(axis=0)
        for side in (left, sums[:, :, -1:] - left)
    )
    purity *= gaps > 0
    if not (best := np.max(purity)) > 0:
        return None
    return divmod(int(np.argmax(gaps * (purity > best * (1 - 1e-9)))), len(gaps.T))


def grown(Z: Array, y: Index) -> tuple[Tree, Array]:
    """The tree whose leaves are pure, and each node's weight. Each class weighs 1 at the root."""
    weights = (y == np.arange(y.max() + 1)[:, None]) / np.bincount(y)[y]
    columns = np.ascontiguousarray(Z.T)
    starts = len(y) * np.arange(len(columns))[:, None]
    orders, splits, children, totals = [columns.argsort(axis=1)], [], [], []
    for order in orders:  # which grows meanwhile
        totals.append(weights[:, order[0]].sum(axis=1))
        split = None
        if np.count_nonzero(totals[-1]) > 1:
            values = columns.take(order + starts)
            split = _best_split(values, weights.take(order, axis=1))
        if split is None:
            splits.append((0, 0.0))
            children.append((-1, -1))
            continue
        variable, last = split
        low, high = values[variable, last : last + 2]
        splits.append((variable, min((low + high) / 2, np.nextafter(high, low))))
        children.append((len(orders), len(orders) + 1))
        below = (columns[variable] <= low).take(order)
        orders += [order.compress(side.ravel()).reshape(len(order), -1) for side in (below, ~below)]
    variables, thresholds = map(np.array, zip(*splits, strict=True))
    sizes = np.sum(totals, axis=1)
    return Tree(variables, thresholds, np.array(children), totals / sizes[:, None]), sizes


def pruned_trees(Z: Array, y: Index, complexities: Sequence[float]) -> list[tuple[Index, Tree]]:
    """One tree, pruned for each complexity, with the columns that each result reads.

    A split stays if it lowers the error by more than `complexity` times the root's error, per leaf
    that it adds. This is cost-complexity pruning.
    """
    whole, sizes = grown(Z, y)
    errors, branches = sizes * (1 - whole.shares.max(axis=1)), whole.children
    trees = []
    for complexity in complexities:
        cost, children = errors + complexity * errors[0], branches.copy()
        for node in np.flatnonzero(branches[:, 0] >= 0)[::-1]:
            if (below := cost[branches[node]].sum()) < cost[node] - 1e-12:
                cost[node] = below
            else:
                children[node] = -1
        reached = np.arange(len(children)) == 0
        for node in np.flatnonzero(children[:, 0] >= 0):
            reached[children[node]] = reached[node]
        children[~reached] = -1
        columns = np.unique(whole.variables[children[:, 0] >= 0])
        variables = np.searchsorted(columns, whole.variables)
        trees.append((columns, Tree(variables, whole.thresholds, children, whole.shares)))
    return trees
