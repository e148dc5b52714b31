"""Random splits, folds and permutations that keep each subject's samples together."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.model_selection import BaseCrossValidator

Index: TypeAlias = NDArray[np.intp]
#: The rows to train on and the rows to test on.
Split: TypeAlias = tuple[Index, Index]

FOLDS = 5


def codes(values: ArrayLike) -> Index:
    """The values as whole numbers from 0, in their sorted order."""
    return np.unique(np.asarray(values), return_inverse=True)[1]


def sample_counts(y: Index, subjects: Index) -> Index:
    """How many samples of each class each subject has, as (subjects, classes)."""
    counts = np.zeros((subjects.max() + 1, y.max() + 1), int)
    np.add.at(counts, (subjects, y), 1)
    return counts


def membership(y: Index, subjects: Index) -> NDArray[np.bool_]:
    """Whether each subject has a sample of each class. In a paired design, it has several."""
    return sample_counts(y, subjects) > 0


def _strata(y: Index, subjects: Index) -> Index:
    """Numbers the subjects by their main classes: those with over half as many samples as any.

    An array of 7 controls and 1 case weighs in a training set much as one of 8 controls does.
    """
    counts = sample_counts(y, subjects)
    main = 2 * counts > counts.max(axis=1, keepdims=True)
    return np.unique(main, axis=0, return_inverse=True)[1].ravel()


def smallest_class(y: Index, subjects: Index) -> int:
    """The number of subjects in the class that has the fewest."""
    return int(membership(y, subjects).sum(axis=0).min())


def training_size(y: Index, subjects: Index, share: float) -> int:
    """Subjects to train on per class: `share` of the smallest class, less one at least."""
    smallest = smallest_class(y, subjects)
    return max(1, min(int(share * smallest + 0.5), smallest - 1))


def balanced_split(
    y: Index, subjects: Index, size: int, rng: np.random.Generator, spare: int = 1
) -> Split:
    """Train on `size` random subjects of each class, and test on the others: `spare` at least."""
    member = membership(y, subjects)
    order = rng.permutation(len(member))
    queues = [list(order[column]) for column in member[order].T]
    taken, total = np.zeros(len(queues), int), member.sum(axis=0)
    chosen = np.zeros(len(member), bool)
    # The class that lags behind draws next, since a subject may bring several classes along.
    while lagging := [k for k, queue in enumerate(queues) if queue and taken[k] < size]:
        subject = queues[min(lagging, key=taken.__getitem__)].pop()
        if not chosen[subject] and (taken + member[subject] + spare <= total).all():
            chosen[subject] = True
            taken += member[subject]
    return np.flatnonzero(chosen[subjects]), np.flatnonzero(~chosen[subjects])


def folds(y: Index, subjects: Index, rng: np.random.Generator) -> list[Split]:
    """Five stratified folds, or as many as the smallest class has subjects."""
    count = min(FOLDS, smallest_class(y, subjects))
    member = membership(y, subjects)
    order = rng.permutation(len(member))
    order = order[np.lexsort(member[order].T)]
    fold = (np.argsort(order) % count)[subjects]
    splits = _levelled(fold, y, subjects, rng)
    return [(train, test) for train, test in splits if len(set(y[train])) == member.shape[1]]


def leave_one_out(y: Index, subjects: Index, rng: np.random.Generator) -> list[Split]:
    """Each subject is tested once. One of each other class sits out of its training set."""
    return _levelled(subjects, y, subjects, rng)


def _levelled(fold: Index, y: Index, subjects: Index, rng: np.random.Generator) -> list[Split]:
    """A split for each fold, with the same number of subjects of a class in every training set.

    Otherwise the class that a training set is short of is the one that is being tested, and a
    classifier can gain or lose by that alone. Random subjects are left out to level the counts.
    """
    member, strata = membership(y, subjects), _strata(y, subjects)
    tested = np.zeros((fold.max() + 1, len(member)), bool)
    tested[fold, subjects] = True
    counts = np.array([np.bincount(strata[row], minlength=strata.max() + 1) for row in tested])
    splits = []
    for k, surplus in enumerate(counts.max(axis=0) - counts):
        kept = ~tested[k]
        for stratum in np.repeat(np.arange(len(surplus)), surplus):
            subject = rng.choice(np.flatnonzero(kept & (strata == stratum)))
            # Only a tiny design that is partly paired could lose a whole class this way.
            kept[subject] = (member[kept].sum(axis=0)[member[subject]] < 2).any()
        splits.append((np.flatnonzero(kept[subjects]), np.flatnonzero(fold == k)))
    return splits


def permuted(
    y: Index, subjects: Index, rng: np.random.Generator, arrays: Index | None = None
) -> Index:
    """Labels exchanged between subjects; a subject in several classes shuffles its own.

    Subjects trade only within their array. If each array holds one class, whole arrays trade.
    """
    block = np.zeros(subjects.max() + 1, int)
    if arrays is not None:
        if (membership(y, arrays).sum(axis=1) == 1).all():
            return permuted(y, arrays, rng)
        block[subjects] = arrays
    member = membership(y, subjects)
    pure = member.sum(axis=1) == 1
    labels = member.argmax(axis=1)
    for number in np.unique(block):
        trading = pure & (block == number)
        labels[trading] = rng.permutation(labels[trading])
    shuffled: Index = labels[subjects]
    for subject in np.flatnonzero(~pure):
        # Whole classes trade names, so that replicates within the subject stay alike.
        own, rows = np.flatnonzero(member[subject]), subjects == subject
        shuffled[rows] = rng.permutation(own)[np.searchsorted(own, y[rows])]
    return shuffled


class BalancedSplits(BaseCrossValidator):  # type: ignore[misc]
    """Random splits that train on equally many subjects of each class, as scikit-learn's `cv`.

    All other subjects are tested, so score with `balanced_accuracy`. Pass the subjects as `groups`.

    Args:
        n_splits: The number of splits.
        train_share: The share of the smallest class to train on.
        random_state: The seed of the random choices.
    """

    def __init__(self, n_splits: int = 100, *, train_share: float = 0.7, random_state: int = 0):
        self.n_splits = n_splits
        self.train_share = train_share
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of splits.

        Args:
            X: Ignored.
            y: Ignored.
            groups: Ignored.
        """
        return self.n_splits

    def split(self, X: Any, y: ArrayLike, groups: ArrayLike | None = None) -> Iterator[Split]:
        """Give the training rows and the test rows of each split.

        Args:
            X: The samples, one in each row.
            y: The class of each row.
            groups: The subject of each row. By default each row is its own.
        """
        labels = codes(y)
        subjects = np.arange(len(labels)) if groups is None else codes(groups)
        if smallest_class(labels, subjects) < 2:
            raise ValueError("each class needs two subjects: one to train on and one to test")
        size = training_size(labels, subjects, self.train_share)
        rng = np.random.default_rng(self.random_state)
        for _ in range(self.n_splits):
            yield balanced_split(labels, subjects, size, rng)
