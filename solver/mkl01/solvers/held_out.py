"""Scoring many fits of one training set on the same held-out rows."""

import numpy as np

from mkl01.arrays import Floats
from mkl01.schemes import predicted_codes
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.training import TrainingSet
from mkl01.tuning.metrics import Prediction

# Kernel values between the held-out and the training rows are stored if they take at most this.
SMALL_BYTES = 32 * 2**20
# Or this, with more columns than rows, where they cost more than all fits together.
WIDE_BYTES = 256 * 2**20


class HeldOutScorer:
    """Predicts as each fit's machine would, but computes the kernels once if they are small."""

    def __init__(self, training: TrainingSet) -> None:
        self._training = training
        self._X: Floats | None = None
        self._stack: Floats | None = None  # (n_kernels, n_training_rows, n_held_out)

    def predict(self, fit: KernelFit, X: Floats) -> Prediction:
        """The answer of `fit` on the rows X, which should be the same array at every call."""
        if X is not self._X:
            self._X = X
            self._stack = self._kernel_values(X)
        if self._stack is None:
            return fit.machine.predict(X)
        scores = fit.outline.scores_from(self._stack[np.ix_(fit.outline.active, fit.vector_rows)])
        return Prediction(scores, predicted_codes(scores))

    def _kernel_values(self, X: Floats) -> Floats | None:
        kernels = self._training.kernels
        rows = self._training.X
        if kernels is None or rows is None:
            return None
        is_wide = rows.shape[1] >= len(rows)
        if 8 * len(kernels) * len(X) * len(rows) > (WIDE_BYTES if is_wide else SMALL_BYTES):
            return None
        return kernels.stack(rows, X)
