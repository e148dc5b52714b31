"""Classification trees (Breiman et al. 1984, Classification and Regression Trees).

A validation grows thousands of small trees on many variables. scikit-learn sorts every variable
again at each node, while here they are sorted once.
"""

from collections.abc import Sequence

import numpy as np

from seldi_openms import Array, kernel

from ..splits import Index
from .model import Tree


@kernel()
def _best_split(columns: Array, order: Index, y: Index, weights: Array, totals: Array) -> int:
    """The place in `order` of the last sample to the left that leaves the least Gini impurity.

    `order` (variables, samples) sorts the node's samples by each row of `columns`. `weights` and
    the node's `totals` are (classes,). Of equal splits, the one with the widest gap between its
    sides wins. It is -1 if there is none.
    """
    purity, left, best = np.zeros(order.shape), np.zeros(len(totals)), 0.0
    size, squares = totals.sum(), (totals * totals).sum()
    for variable in range(len(order)):
        left[:] = 0
        left_size, left_squares, right_squares = 0.0, 0.0, squares
        for last in range(order.shape[1] - 1):
            own, following = order[variable, last], order[variable, last + 1]
            k = y[own]
            left_squares += weights[k] * (2 * left[k] + weights[k])
            right_squares -= weights[k] * (2 * (totals[k] - left[k]) - weights[k])
            left[k], left_size = left[k] + weights[k], left_size + weights[k]
            if columns[variable, following] > columns[variable, own]:
                value = left_squares / left_size + right_squares / (size - left_size)
                purity[variable, last], best = value, max(best, value)
    place, widest = -1, 0.0
    for variable in range(len(order)):
        for last in range(order.shape[1] - 1):
            if purity[variable, last] > best * (1 - 1e-9):
                own, following = order[variable, last], order[variable, last + 1]
                if columns[variable, following] - columns[variable, own] > widest:
                    widest = columns[variable, following] - columns[variable, own]
                    place = variable * order.shape[1] + last
    return place


def grown(Z: Array, y: Index) -> tuple[Tree, Array]:
    """The tree whose leaves are pure, and each node's weight. Each class weighs 1 at the root."""
    weights, columns = 1 / np.bincount(y).clip(1), np.ascontiguousarray(Z.T)
    orders, splits, children, totals = [columns.argsort(axis=1)], [], [], []
    for order in orders:  # which grows meanwhile
        totals.append(np.bincount(y[order[0]], minlength=len(weights)) * weights)
        pure = np.count_nonzero(totals[-1]) < 2
        if pure or (place := _best_split(columns, order, y, weights, totals[-1])) < 0:
            splits.append((0, 0.0))
            children.append((-1, -1))
            continue
        variable, last = divmod(place, order.shape[1])
        low, high = columns[variable, order[variable, last : last + 2]]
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
