"""The weighted, labelled rows that a compact model is trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask
from mkl01.compact.loss import even_floors
from mkl01.compact.options import are_few_outside_the_largest_class
from mkl01.kernels.banks import Kernel
from mkl01.kernels.fitted import FittedKernels, fit_kernels
from mkl01.sampling import rows_stood_for, stratified_sample
from mkl01.solvers.training import distinct_rows


@dataclass(frozen=True)
class Sample:
    """Distinct rows, with either fitted kernels or given Gram matrices.

    Attributes
    ----------
    X : (n_rows, n_features); with Gram matrices, (n_rows,) positions in them.
    codes : (n_rows,) class numbers.
    weights : (n_rows,) each row's weight in the loss.
    counts : (n_rows,) how many equal rows each stands for.
    grams : (n_kernels, n_given_rows, n_given_rows), if there are no `kernels`.
    """

    X: Array
    codes: Ints
    n_classes: int
    weights: Floats
    counts: Floats
    kernels: FittedKernels | None
    grams: Floats | None

    def __len__(self) -> int:
        return len(self.X)

    @property
    def n_kernels(self) -> int:
        """How many kernels there are."""
        if self.kernels is not None:
            return len(self.kernels)
        assert self.grams is not None
        return len(self.grams)

    @property
    def has_rare_class(self) -> bool:
        """Whether one class has all but a few of the rows."""
        return are_few_outside_the_largest_class(np.bincount(self.codes).tolist())

    def take(self, rows: Ints | Mask) -> Self:
        """The sample of these rows."""
        return replace(
            self,
            X=self.X[rows],
            codes=self.codes[rows],
            weights=self.weights[rows],
            counts=self.counts[rows],
        )

    def floors(self, flip_rate: float) -> Floats:
        """Even floors, but lower for a rare class: else flips would explain all of its rows."""
        class_shares = np.bincount(self.codes, self.weights, self.n_classes) / self.weights.sum()
        return np.minimum(even_floors(flip_rate, self.n_classes), 2 * flip_rate * class_shares)

    def with_kernels(self, places: Ints) -> Self:
        """The same rows with only the kernels at `places`. Gram matrices are always all kept."""
        if self.kernels is None:
            return self
        return replace(self, kernels=self.kernels.subset(places))

    def subsample(
        self, size: int, rng: np.random.Generator, favour_small_classes: bool = True
    ) -> Self:
        """At most `size` rows. A class that gives more than its share weighs less for it."""
        if len(self) <= size:
            return self
        fewest = size // (4 * self.n_classes) + 1 if favour_small_classes else 0
        rows = stratified_sample(self.codes, size, fewest, rng)
        part = self.take(rows)
        corrections = rows_stood_for(self.codes, rows) * size / len(self)
        return replace(part, weights=part.weights * corrections)

    def each_kernel(
        self, X: Array, vectors: Array, scales: Floats | None = None
    ) -> Iterator[tuple[int, Floats]]:
        """Each kernel's position, and its values of shape (n_vectors, n_rows)."""
        if self.kernels is not None:
            return self.kernels.each_kernel(X, vectors, scales)
        assert self.grams is not None
        return enumerate(self.grams[:, vectors[:, None], X])

    def mixed_kernel(
        self, X: Array, vectors: Array, kernel_weights: Floats, scales: Floats | None = None
    ) -> Floats:
        """The weighted sum of the kernels, shape (n_vectors, n_rows)."""
        total = np.zeros((len(vectors), len(X)))
        for place, values in self.each_kernel(X, vectors, scales):
            total += kernel_weights[place] * values
        return total


def make_sample(
    X: Array,
    codes: Ints,
    bank: Sequence[Kernel] | None,
    class_weight: Floats,
    sample_weight: Floats | None = None,
    feature_names: Sequence[str] | None = None,
) -> Sample:
    """The distinct rows and their kernels. With no bank, X is a checked stack (m, m, n_kernels)."""
    counts = np.ones(len(codes)) if sample_weight is None else sample_weight
    rows = np.flatnonzero(counts * class_weight[codes] > 0)
    if bank is None:
        weights = counts[rows] * class_weight[codes[rows]]
        grams = np.moveaxis(X, 2, 0)
        return Sample(rows, codes[rows], class_weight.size, weights, counts[rows], None, grams)
    rows, _, counts = distinct_rows(X, codes, rows, counts)
    distinct = X[rows]
    kernels = fit_kernels(bank, distinct, counts, feature_names, compiled=False)
    weights = counts * class_weight[codes[rows]]
    return Sample(distinct, codes[rows], class_weight.size, weights, counts, kernels, None)
