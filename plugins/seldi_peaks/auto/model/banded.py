"""Least squares in which each term meets only its neighbours on the axis, at a linear cost.

Rows are (spectra, bins) or (spectra, terms). Many of them are quickest in Fortran's order, in
which the spectra of a bin lie together, since the loops then work on all spectra at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seldi_openms import Array, kernel

from .grid import Index, Mask

#: Fewer rows are quicker one by one.
_FEWEST_ROWS = 6
_NEGLIGIBLE = 1e-5


@dataclass(frozen=True)
class Columns:
    """A matrix of `size` bins by terms. A term is zero but in `length` bins from its `start`."""

    start: Index
    length: Index
    values: Array  # of those bins, laid end to end
    size: int

    @classmethod
    def joined(cls, parts: Sequence["Columns"]) -> "Columns":
        fields = zip(*((part.start, part.length, part.values) for part in parts), strict=True)
        start, length, values = map(np.concatenate, fields)
        return cls(start, length, values, parts[0].size)

    @classmethod
    def trimmed(
        cls, start: Index, length: Index, values: Array, size: int, chosen: Mask
    ) -> "Columns":
        """The `chosen` (sets, terms) of several sets of `values`, less what is negligible."""
        return cls(*_trimmed(start, length, values, size, chosen), size)

    @property
    def terms(self) -> int:
        return len(self.start)

    @cached_property
    def offset(self) -> Index:
        """Where each term's `values` begin."""
        return np.asarray(np.cumsum(self.length) - self.length)

    @cached_property
    def _along(self) -> Index:
        """A line for each term, in their order on the axis, so that the rows are swept once."""
        table = np.column_stack([np.arange(self.terms), self.start, self.length, self.offset])
        return table[np.argsort(self.start, kind="stable")]

    def project(self, rows: Array) -> Array:
        """Each row's product with each term."""
        _check_width(rows, self.size)
        return _stacked([_project(self._along, self.values, block) for block in _blocks(rows)])

    def expand(self, coefficients: Array) -> Array:
        """Each row's sum of the terms."""
        _check_width(coefficients, self.terms)
        blocks = _blocks(coefficients)
        return _stacked([_expand(self._along, self.values, self.size, block) for block in blocks])

    def residuals(self, rows: Array, coefficients: Array) -> Array:
        """`rows` less `expand`, in one sweep."""
        _check_width(rows, self.size)
        _check_width(coefficients, self.terms)
        pairs = zip(_blocks(rows), _blocks(coefficients), strict=True)
        return _stacked([_residuals(self._along, self.values, *pair) for pair in pairs])


class Factors:
    """L D Lᵀ of the columns' normal matrix plus a penalty (Jennings 1966, skyline storage).

    In the order in which the terms end, a term meets an unbroken run of those before it, and
    elimination fills in nothing. `penalty` has the entries `values` at the pairs of terms `one`
    and `other`, each pair given once. Those terms must overlap.
    """

    def __init__(self, columns: Columns, penalty: tuple[Index, Index, Array]) -> None:
        start, length = columns.start, columns.length
        self._order = order = np.argsort(start + length, kind="stable")
        self._back = back = np.argsort(order)
        own = np.arange(len(order))
        self._first = np.minimum(
            np.searchsorted((start + length)[order], start[order], "right"), own
        )
        #: Row i of the lower triangle has its entry j at `_rows[i] + j`.
        self._rows = np.cumsum(own - self._first + 1) - 1 - own
        terms = start[order], length[order], columns.offset[order], columns.values
        normal = _normal(*terms, self._first, self._rows)
        one, other = back[penalty[0]], back[penalty[1]]
        places = self._rows[np.maximum(one, other)] + np.minimum(one, other)
        normal += np.bincount(places, penalty[2], len(normal))
        self._lower = _factorised(normal, self._first, self._rows)

    def solve(self, sides: Array) -> Array:
        factors = self._lower, self._first, self._rows
        return _stacked([_solve(*factors, b[self._order])[self._back] for b in _blocks(sides)])


def _check_width(rows: Array, width: int) -> None:
    """The fast kernels would read past the rows' end."""
    if rows.shape[1] != width:
        raise ValueError(f"rows of {width} values are needed, not of {rows.shape[1]}")


def _blocks(rows: Array) -> list[Array]:
    """Transposed for the kernels: all rows as one block, or a few as a block each."""
    return [row[:, None] for row in rows] if 0 < len(rows) < _FEWEST_ROWS else [rows.T]


def _stacked(parts: Sequence[Array]) -> Array:
    return parts[0].T if len(parts) == 1 else np.array([part[:, 0] for part in parts])


def filtered(rows: Array, taps: Array, step: int = 1) -> Array:
    """Each row's correlation with the taps, at every `step`-th bin at which they fit in whole."""
    if len(rows) < _FEWEST_ROWS:
        return _filtered_apart(rows, taps)[:, ::step]
    return _filtered(rows.T, taps, step).T


def weighted_runs(rows: Array, weights: Array, start: Index, length: Index) -> Array:
    """In each run of bins, the rows summed with that run's `weights` (spectra, runs).

    The runs are laid end to end. They are zero beyond the rows' ends.
    """
    return _weighted_runs(rows.T, weights.T, start, length)


@kernel(fast=True)
def _gather(
    out: Array, at: int, sign: float, weights: Array, begin: int, count: int, block: Array, top: int
) -> None:
    """Add `count` lines of the block from `top` on, times `weights` from `begin` on, to a line."""
    if block.shape[1] == 1:
        total = 0.0
        for k in range(count):  # unsigned, since a check for negative indices prevents SIMD
            total += weights[np.uintp(begin + k)] * block[np.uintp(top + k), 0]
        out[at, 0] += sign * total
        return
    # Four lines at a time, which saves loading and storing the sums.
    for k in range(0, count - 3, 4):
        a, b = weights[begin + k], weights[begin + k + 1]
        c, d, i = weights[begin + k + 2], weights[begin + k + 3], top + k
        for j in range(block.shape[1]):
            out[at, j] += sign * (
                a * block[i, j] + b * block[i + 1, j] + c * block[i + 2, j] + d * block[i + 3, j]
            )
    for k in range(count - count % 4, count):
        a = sign * weights[begin + k]
        for j in range(block.shape[1]):
            out[at, j] += a * block[top + k, j]


@kernel(fast=True)
def _scatter(
    out: Array, top: int, sign: float, weights: Array, begin: int, count: int, block: Array, at: int
) -> None:
    """Add a line of the block, times `weights` from `begin` on, to `count` lines from `top` on."""
    if block.shape[1] == 1:
        value = sign * block[at, 0]
        for k in range(count):
            out[np.uintp(top + k), 0] += weights[np.uintp(begin + k)] * value
        return
    for k in range(0, count - 1, 2):
        a, b = sign * weights[begin + k], sign * weights[begin + k + 1]
        for j in range(block.shape[1]):
            value = block[at, j]
            out[top + k, j] += a * value
            out[top + k + 1, j] += b * value
    if count % 2:
        a = sign * weights[begin + count - 1]
        for j in range(block.shape[1]):
            out[top + count - 1, j] += a * block[at, j]


@kernel(fast=True)
def _dot(one: Array, begin: int, other: Array, other_begin: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += one[np.uintp(begin + k)] * other[np.uintp(other_begin + k)]
    return total


@kernel(fast=True, takes="i2 f1 f2")
def _project(terms: Index, values: Array, block: Array) -> Array:
    out = np.zeros((len(terms), block.shape[1]))
    for i in range(len(terms)):
        _gather(out, terms[i, 0], 1.0, values, terms[i, 3], terms[i, 2], block, terms[i, 1])
    return out


@kernel(fast=True, takes="i2 f1 i f2")
def _expand(terms: Index, values: Array, size: int, block: Array) -> Array:
    out = np.zeros((size, block.shape[1]))
    for i in range(len(terms)):
        _scatter(out, terms[i, 1], 1.0, values, terms[i, 3], terms[i, 2], block, terms[i, 0])
    return out


@kernel(fast=True, takes="i2 f1 f2 f2")
def _residuals(terms: Index, values: Array, rows: Array, block: Array) -> Array:
    out, copied = np.empty(rows.shape), 0
    for i in range(len(terms) + 1):
        end = terms[i, 1] + terms[i, 2] if i < len(terms) else len(rows)
        for at in range(copied, end):  # just in time, so that the lines are still in the cache
            for j in range(rows.shape[1]):
                out[at, j] = rows[at, j]
        copied = max(copied, end)
        if i < len(terms):
            _scatter(out, terms[i, 1], -1.0, values, terms[i, 3], terms[i, 2], block, terms[i, 0])
    return out


@kernel(fast=True, takes="f2 f1 i")
def _filtered(block: Array, taps: Array, step: int) -> Array:
    out = np.zeros(((len(block) - len(taps)) // step + 1, block.shape[1]))
    for at in range(len(out)):
        _gather(out, at, 1.0, taps, 0, len(taps), block, at * step)
    return out


@kernel(fast=True, takes="f2 f1")
def _filtered_apart(rows: Array, taps: Array) -> Array:
    out = np.zeros((len(rows), rows.shape[1] - len(taps) + 1))
    for line in range(len(rows)):
        total = out[line]
        for k in range(len(taps)):
            tap, shifted = taps[k], rows[line, k:]
            for at in range(len(total)):
                total[at] += tap * shifted[at]
    return out


@kernel(fast=True, takes="f2 f2 i1 i1")
def _weighted_runs(block: Array, weights: Array, start: Index, length: Index) -> Array:
    out, begin = np.zeros(length.sum()), 0
    for run in range(len(start)):
        for at in range(max(start[run], 0), min(start[run] + length[run], len(block))):
            total = 0.0
            for j in range(block.shape[1]):
                total += block[at, j] * weights[run, j]
            out[begin + at - start[run]] = total
        begin += length[run]
    return out


@kernel(fast=True, takes="i1 i1 i1 f1 i1 i1")
def _normal(
    start: Index, length: Index, offset: Index, values: Array, first: Index, rows: Index
) -> Array:
    normal = np.zeros(rows[-1] + len(rows))
    for i in range(len(rows)):
        for j in range(first[i], i + 1):
            low = max(start[i], start[j])
            begin, other = offset[i] + low - start[i], offset[j] + low - start[j]
            normal[rows[i] + j] = _dot(values, begin, values, other, start[j] + length[j] - low)
    return normal


@kernel(fast=True, takes="f1 i1 i1")
def _factorised(normal: Array, first: Index, rows: Index) -> Array:
    """L, with 1 / D on its diagonal."""
    lower = np.zeros(len(normal))
    for i in range(len(rows)):
        row, pivot = rows[i], normal[rows[i] + i]
        for j in range(first[i], i):
            low = max(first[i], first[j])
            lower[row + j] = normal[row + j] - _dot(lower, row + low, lower, rows[j] + low, j - low)
        for j in range(first[i], i):
            entry = lower[row + j] * lower[rows[j] + j]
            pivot -= entry * lower[row + j]
            lower[row + j] = entry
        lower[row + i] = 1 / pivot
    return lower


@kernel(fast=True, takes="f1 i1 i1 f2")
def _solve(lower: Array, first: Index, rows: Index, sides: Array) -> Array:
    out: Array = np.empty(sides.shape)
    for i in range(len(rows)):
        for j in range(out.shape[1]):
            out[i, j] = sides[i, j]
        _gather(out, i, -1.0, lower, rows[i] + first[i], i - first[i], out, first[i])
    for i in range(len(rows)):
        for j in range(out.shape[1]):
            out[i, j] *= lower[rows[i] + i]
    for i in range(len(rows) - 1, 0, -1):
        _scatter(out, first[i], -1.0, lower, rows[i] + first[i], i - first[i], out, i)
    return out


@kernel(takes="i1 i1 f2 i b2")
def _trimmed(
    start: Index, length: Index, values: Array, size: int, chosen: Mask
) -> tuple[Index, Index, Array]:
    starts, lengths = np.zeros(chosen.size, np.intp), np.zeros(chosen.size, np.intp)
    kept, terms, count = np.zeros(values.size), 0, 0
    for line in range(len(values)):
        end = 0
        for term in range(len(start)):
            shift, end = end - start[term], end + length[term]
            if not chosen[line, term]:
                continue
            low, high = min(max(start[term], 0), size), min(max(end - shift, 0), size)
            while low < high and abs(values[line, low + shift]) <= _NEGLIGIBLE:
                low += 1
            while low < high and abs(values[line, high - 1 + shift]) <= _NEGLIGIBLE:
                high -= 1
            for at in range(low + shift, high + shift):
                kept[count] = values[line, at] * (abs(values[line, at]) > _NEGLIGIBLE)
                count += 1
            starts[terms], lengths[terms] = low, high - low
            terms += 1
    return starts[:terms], lengths[:terms], kept[:count]
