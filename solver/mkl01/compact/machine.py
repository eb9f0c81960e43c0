"""The fitted compact model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Floats
from mkl01.compact.loss import even_floors, label_probabilities
from mkl01.compact.shapes import ShapedGaussians
from mkl01.compact.taming import Taming
from mkl01.models.machine import KernelMachine
from mkl01.schemes import predicted_codes, scores_of
from mkl01.tuning.metrics import Prediction

_BLOCK_CELLS = 200_000


@dataclass(frozen=True)
class CompactMachine(KernelMachine):
    """A machine whose scores are log odds. `support` is −1 for a vector that is no training row.

    A row's features are first tamed, if there is a `taming`. With `shapes`, the scores are then
    `coefficients @ shapes.values(row) + intercepts`, and `vectors`, `feature_scales`, `kernels` and
    `weights` only describe the model. Without, the vectors are tamed too, both sides are multiplied
    by `feature_scales`, and `kernels` apply as in any other machine.

    Attributes
    ----------
    feature_scales : (n_features,) factors on the columns of rows and vectors alike.
    flip_rate : the share of labels that the probabilities take to be wrong.
    """

    feature_scales: Floats
    flip_rate: float
    taming: Taming | None = None
    shapes: ShapedGaussians | None = None

    has_probabilities = True

    def _count_parts(self) -> int:
        count = self.coefficients.size + self.intercepts.size
        if self.taming is not None:
            count += self.taming.n_numbers
        if self.shapes is not None:
            return count + self.shapes.n_numbers
        count += self.active.size  # the kernel weights, which all classes share
        if self.kernels is None:
            return count + self.support.size
        if np.ptp(self.feature_scales) > 0:  # a common scale is part of the kernels' widths
            count += self.feature_scales.size
        return count + self.vectors.size + len(self.kernels)

    def tamed(self, X: Floats) -> Floats:
        """Rows or vectors with their heavy-tailed features tamed."""
        return X if self.taming is None else self.taming.apply(X)

    def scores(self, X: Floats) -> Floats:
        if self.kernels is None:
            return super().scores(X)
        scores = np.empty((len(self.intercepts), len(X)))
        block_rows = max(_BLOCK_CELLS // max(self.vectors.shape), 64)
        for start in range(0, len(X), block_rows):
            block = slice(start, start + block_rows)
            scores[:, block] = self.coefficients @ self._kernel_values(self.tamed(X[block]))
        scores += self.intercepts[:, None]
        return scores_of(scores)

    def _kernel_values(self, tamed_rows: Floats) -> Floats:
        """The weighted kernel between each vector and each row, shape (n_vectors, n_rows)."""
        if self.shapes is not None:
            return self.shapes.values(tamed_rows)
        assert self.kernels is not None
        vectors = self.tamed(self.vectors)
        total = np.zeros((len(vectors), len(tamed_rows)))
        for place, values in self.kernels.each_kernel(tamed_rows, vectors, self.feature_scales):
            total += self.weights[0, place] * values
        return total

    def predict(self, X: Floats) -> Prediction:
        scores = self.scores(X)
        floors = even_floors(float(self.flip_rate), max(self.intercepts.size, 2))
        probabilities = label_probabilities(np.atleast_2d(scores.T), floors).T
        return Prediction(scores, predicted_codes(scores), probabilities)


def with_probabilities(machine: KernelMachine, flip_rate: float) -> CompactMachine:
    """The same machine, with its scores taken as log odds."""
    feature_scales = np.ones(machine.vectors.shape[1])
    return CompactMachine(**vars(machine), feature_scales=feature_scales, flip_rate=flip_rate)


@dataclass(frozen=True)
class CompactFit:
    """A machine, and what training knows about it.

    Attributes
    ----------
    C, squared_norm : the objective is ½ · squared_norm + C · Σ loss.
    importances : computes each feature's share of the scores' sensitivity.
    """

    machine: CompactMachine
    C: float
    squared_norm: float
    importances: Callable[[], Floats]

    def kernel_weights(self, n_kernels: int) -> Floats:
        """The weight of each kernel of the bank, of which most are zero."""
        weights = np.zeros(n_kernels)
        weights[self.machine.active] = self.machine.weights[0]
        return weights
