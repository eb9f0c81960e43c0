"""Training rows made ready for the solvers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mkl01.arrays import Array, Floats, Ints
from mkl01.host.memory import DEFAULT_CACHE_MB
from mkl01.kernels.banks import Kernel
from mkl01.kernels.fitted import FittedKernels, KnownProximities, fit_kernels
from mkl01.kernels.grams import Grams
from mkl01.kernels.pivots import KernelValues
from mkl01.schemes import Scheme
from mkl01.solvers.distinct import sorted_rows


class BinaryProblem(NamedTuple):
    """Some of a training set's rows, with their signs and weights."""

    number: int
    rows: Ints
    y: Floats
    weights: Floats

    @property
    def has_both_classes(self) -> bool:
        """Whether it has rows of either sign."""
        return bool(abs(self.y.sum()) < self.y.size)


@dataclass(frozen=True)
class TrainingSet:
    """The m distinct training rows, their weights, their kernels and their binary problems.

    Equal rows with equal labels are merged into one row of their total weight, and rows are sorted,
    so that neither their order nor the way a weight is written can change a model.

    Attributes
    ----------
    rows : (m,) the position of each row's first appearance in the caller's data.
    merged : for each of the caller's rows, its place here, or −1 if its weight is zero.
    codes : (m,) class numbers.
    weights : (m,) sample weights times class weights.
    X, kernels : None when the Gram matrices were given.
    given : the Gram matrices that were given, (n_kernels, m, m).
    cache_mb, dense, known : see `Grams.from_features`.
    shared : work that solvers keep for later fits.
    """

    rows: Ints
    merged: Ints
    codes: Ints
    scheme: Scheme
    weights: Floats
    X: Floats | None
    kernels: FittedKernels | None
    given: Floats | None
    cache_mb: float
    dense: bool
    known: KnownProximities
    shared: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def problems(self) -> list[BinaryProblem]:
        """What a solver is given, one at a time."""
        members: Iterable[Ints] = repeat(np.arange(self.rows.size))
        if self.scheme.by_pairs:
            pairs = self.scheme.pairs.tolist()
            members = (np.concatenate([self.of_class[i], self.of_class[j]]) for i, j in pairs)
        return [
            BinaryProblem(number, rows, 2.0 * (self.codes[rows] == code) - 1, self.weights[rows])
            for number, (code, rows) in enumerate(zip(self.scheme.positives, members, strict=False))
        ]

    @cached_property
    def of_class(self) -> list[Ints]:
        """The rows of each class."""
        return [np.flatnonzero(self.codes == code) for code in range(self.scheme.n_classes)]

    @cached_property
    def n_gram_values(self) -> int:
        """How many values the Gram matrices of one kernel have. Pairs have one matrix each."""
        if self.scheme.by_pairs:
            return sum(problem.rows.size**2 for problem in self.problems)
        return self.rows.size**2

    @cached_property
    def grams(self) -> Grams:
        """The Gram matrices of all rows."""
        return self._grams_of(slice(None), self.cache_mb, self.known)

    def problem_grams(self, problem: BinaryProblem) -> Grams:
        """The Gram matrices of one problem's rows. Pairs share the cache's memory by their size."""
        if not self.scheme.by_pairs:
            return self.grams
        number, rows, _, _ = problem
        if number not in self.shared:
            cache_mb = self.cache_mb * rows.size**2 / self.n_gram_values
            known = {key: matrix[np.ix_(rows, rows)] for key, matrix in self.known.items()}
            self.shared[number] = self._grams_of(rows, cache_mb, known)
        return self.shared[number]

    def release(self, problem: BinaryProblem) -> None:
        """Drop what a solver has kept on a pair's rows, unless the cache has room for all pairs."""
        if problem.number in self.shared and 8 * self.n_gram_values > self.cache_mb * 2**20:
            self.shared[problem.number].shared.clear()

    def _grams_of(self, rows: Ints | slice, cache_mb: float, known: KnownProximities) -> Grams:
        if self.given is not None:
            index = (rows, rows) if isinstance(rows, slice) else np.ix_(rows, rows)
            return Grams.from_stack(self.given[:, *index], cache_mb)
        assert self.kernels is not None
        assert self.X is not None
        return Grams.from_features(self.kernels, self.X[rows], cache_mb, self.dense, known)

    @cached_property
    def diagonals(self) -> Floats:
        """k(x, x), of shape (n_kernels, m)."""
        if self.kernels is None or self.X is None:
            return np.einsum("lii->li", np.asarray(self.given))
        return self.kernels.diagonals(self.X)

    @property
    def n_kernels(self) -> int:
        """The size of the bank."""
        return len(self.diagonals)

    def kernel_values(self, place: int) -> KernelValues:
        """What computes the bank's kernel at `place` between some of these rows and others."""
        X, given = self.X, np.asarray(self.given)
        if self.kernels is None or X is None:
            return lambda rows, others, _: given[place][np.ix_(rows, others)]
        kernel = self.kernels.subset(np.array([place]))
        (shared,) = kernel.shared_proximities()

        def values(rows: Ints, others: Ints, dtype: DTypeLike) -> Array:
            if dtype != np.float32 or not shared.kind.uses_matrix_product:
                return kernel.stack(X[rows], X[others])[0]
            # Twice as fast. The distances need double precision, but the formula does not.
            proximities = shared.prepare(X[others]).to(shared.select(X[rows]))
            return shared.formulas[0].values(proximities.astype(dtype))

        return values


def prepare_training(
    X: Floats,
    codes: Ints,
    bank: Sequence[Kernel] | None,
    *,
    sample_weight: Floats | None = None,
    class_weight: Floats | None = None,
    feature_names: Sequence[str] | None = None,
    cache_mb: float = DEFAULT_CACHE_MB,
    dense: bool = False,
    multi_class: str = "auto",
) -> TrainingSet:
    """Fit `bank` to X. With no bank, X is a checked stack of shape (n_rows, n_rows, n_kernels).

    `codes` numbers the classes from 0, and `class_weight` has an entry for each. `dense` stores
    every Gram matrix, however large.
    """
    counts = np.ones(len(codes)) if sample_weight is None else sample_weight
    if class_weight is None:
        class_weight = np.ones(codes.max() + 1)
    rows = np.flatnonzero(counts * class_weight[codes] > 0)
    known: KnownProximities = {}
    if bank is None:
        merged = np.full(len(codes), -1)
        merged[rows] = np.arange(rows.size)
        counts = counts[rows]
        stack = X if rows.size == len(X) else X[np.ix_(rows, rows)]
        given = np.moveaxis(stack, 2, 0)
        distinct = None
        kernels = None
    else:
        rows, merged, counts = distinct_rows(X, codes, rows, counts)
        distinct = np.ascontiguousarray(X[rows], float)
        kernels = fit_kernels(bank, distinct, counts, feature_names, known)
        given = None
    weights = counts * class_weight[codes[rows]]
    scheme = Scheme.of(multi_class, class_weight.size, len(codes))
    storage = (given, cache_mb, dense, known)
    return TrainingSet(rows, merged, codes[rows], scheme, weights, distinct, kernels, *storage)


def distinct_rows(X: Floats, codes: Ints, rows: Ints, counts: Floats) -> tuple[Ints, Ints, Floats]:
    """Merge the duplicates among `rows`, where row i stands for `counts[i]` samples.

    Returns the first of each set of duplicates, in sorted order; for each row of X, the number of
    its set, or −1 outside `rows`; and each set's total count.
    """
    order, is_first = sorted_rows(X if rows.size == len(X) else X[rows], codes[rows])
    merged = np.full(len(codes), -1)
    merged[rows[order]] = is_first.cumsum() - 1
    totals = np.bincount(merged[rows], counts[rows]).astype(float)
    return rows[order[is_first]], merged, totals


def balanced_class_weight(
    codes: Ints, n_classes: int, sample_weight: Floats | None = None
) -> Floats:
    """Weights that give every class the same total, and leave the overall total as it is."""
    totals = np.bincount(codes, sample_weight, n_classes).astype(float)
    share = totals.sum() / np.count_nonzero(totals)
    return np.divide(share, totals, out=np.zeros_like(totals), where=totals > 0)
