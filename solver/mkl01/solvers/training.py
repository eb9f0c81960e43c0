"""Training rows made ready for the solvers, and the way back from solutions to a machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import DEFAULT_CACHE_MB
from mkl01.kernels.banks import Kernel
from mkl01.kernels.fitted import FittedKernels, KnownProximities, fit_kernels
from mkl01.kernels.grams import Grams
from mkl01.models.machine import KernelMachine
from mkl01.schemes import Scheme
from mkl01.solvers.distinct import sorted_rows
from mkl01.solvers.solution import Solution


class BinaryProblem(NamedTuple):
    """Some of a training set's rows, with their signs and weights."""

    rows: Ints
    y: Floats
    weights: Floats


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
    make_grams : computes or wraps the Gram matrices, which not every solver needs.
    shared : work that solvers keep for later fits.
    """

    rows: Ints
    merged: Ints
    codes: Ints
    scheme: Scheme
    weights: Floats
    X: Floats | None
    kernels: FittedKernels | None
    make_grams: Callable[[], Grams]
    shared: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def problems(self) -> list[BinaryProblem]:
        """What a solver is given, one at a time."""
        rows = np.arange(self.rows.size)
        return [
            BinaryProblem(rows, np.where(self.codes == code, 1.0, -1.0), self.weights)
            for code in self.scheme.positives
        ]

    @cached_property
    def grams(self) -> Grams:
        """The Gram matrices of all rows."""
        return self.make_grams()

    @property
    def n_kernels(self) -> int:
        """The size of the bank."""
        return self.grams.n_kernels if self.kernels is None else len(self.kernels)

    @cached_property
    def diagonals(self) -> Floats:
        """k(x, x), of shape (n_kernels, m)."""
        if self.kernels is None or self.X is None:
            return self.grams.diagonals
        return self.kernels.diagonals(self.X)

    def kernel_values(self, places: Ints, rows: Ints, other_rows: Ints) -> Floats:
        """The bank's kernels at `places` between some of these rows and others, on three axes."""
        if self.kernels is None or self.X is None:
            return self.grams.source.stack[np.ix_(places, rows, other_rows)]
        return self.kernels.subset(places).stack(self.X[rows], self.X[other_rows])

    def machine(
        self, solutions: Sequence[Solution], places: Ints | None = None, size_only: bool = False
    ) -> KernelMachine:
        """The predictor for one solution a problem, found with the bank's kernels at `places`.

        With `size_only` its vectors are zeros that take no memory: it can be measured, not used.
        """
        w = np.array([solution.w for solution in solutions])
        return self.machine_on(np.arange(self.rows.size), w[:, None], solutions, places, size_only)

    def machine_on(
        self,
        rows: Ints,
        coefficients: Floats,
        solutions: Sequence[Solution],
        places: Ints | None,
        size_only: bool,
    ) -> KernelMachine:
        """Like `machine`, with these coefficients on some of the rows in place of the solutions' w.

        Their shape is (n_problems, n_kernels, n_rows), with 1 for n_kernels if all share them.
        """
        d = np.array([solution.d for solution in solutions])
        is_constant = np.array([solution.is_constant for solution in solutions])
        used = np.flatnonzero(d[~is_constant].any(axis=0))
        active = used if places is None else places[used]

        kept = np.flatnonzero(coefficients.any(axis=(0, 1)))
        kept = kept[self.rows[rows[kept]].argsort()]
        support = rows[kept]
        coefficients = coefficients[:, :, kept]
        mixes_kernels = (np.count_nonzero(d[~is_constant], axis=1) > 1).any()
        if coefficients.shape[1] > 1 and mixes_kernels:
            coefficients = coefficients[:, used]
        else:  # each problem has only one list of coefficients
            coefficients = coefficients.sum(axis=1)

        if self.X is None:
            vectors = np.empty((support.size, 0))
        elif size_only:
            vectors = np.broadcast_to(0.0, (support.size, self.X.shape[1]))
        else:
            vectors = self.X[support]
        return KernelMachine(
            support=self.rows[support],
            vectors=vectors,
            coefficients=np.ascontiguousarray(coefficients),
            intercepts=np.array([solution.b for solution in solutions]),
            active=active,
            weights=np.ascontiguousarray(d[:, used]),
            kernels=None if self.kernels is None else self.kernels.subset(active),
        )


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
) -> TrainingSet:
    """Fit `bank` to X. With no bank, X is a checked stack of shape (n_rows, n_rows, n_kernels).

    `codes` numbers the classes from 0, and `class_weight` has an entry for each. `dense` stores
    every Gram matrix, however large.
    """
    counts = np.ones(len(codes)) if sample_weight is None else sample_weight
    if class_weight is None:
        class_weight = np.ones(codes.max() + 1)
    rows = np.flatnonzero(counts * class_weight[codes] > 0)
    if bank is None:
        merged = np.full(len(codes), -1)
        merged[rows] = np.arange(rows.size)
        counts = counts[rows]
        stack = X if rows.size == len(X) else X[np.ix_(rows, rows)]
        make_grams = partial(Grams.from_stack, np.moveaxis(stack, 2, 0), cache_mb)
        distinct = None
        kernels = None
    else:
        rows, merged, counts = distinct_rows(X, codes, rows, counts)
        distinct = np.ascontiguousarray(X[rows], float)
        known: KnownProximities = {}
        kernels = fit_kernels(bank, distinct, counts, feature_names, known)
        make_grams = partial(Grams.from_features, kernels, distinct, cache_mb, dense, known)
    weights = counts * class_weight[codes[rows]]
    scheme = Scheme(class_weight.size)
    return TrainingSet(rows, merged, codes[rows], scheme, weights, distinct, kernels, make_grams)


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
