"""What every fitted predictor offers, and the one that consists of vectors and kernels."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.loss import softmax
from mkl01.kernels.banks import linear_bank
from mkl01.kernels.fitted import FittedKernels, fit_kernels
from mkl01.kernels.proximities import DotProduct
from mkl01.plurals import counted
from mkl01.schemes import predicted_codes, scores_of
from mkl01.tuning.metrics import Prediction

_BLOCK_CELLS = 2_000_000


class Machine(ABC):
    """Turns prepared rows into scores.

    Attributes
    ----------
    has_probabilities : whether its predictions have any.
    takes_missing : whether its rows may hold NaN.
    """

    has_probabilities: ClassVar[bool] = False
    takes_missing: ClassVar[bool] = False

    @abstractmethod
    def predict(self, X: Floats) -> Prediction:
        """The scores, and the classes that they stand for."""

    @property
    @abstractmethod
    def n_numbers(self) -> int:
        """How many numbers it needs to predict, without any preprocessing."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """What it consists of, to follow the words "The model has"."""

    @property
    def n_vectors(self) -> int | None:
        """How many points it compares a row with, if that is how it works."""
        return None

    def condensed(self) -> Self:
        """A machine with the same scores, and as small as is easily done."""
        return self

    @abstractmethod
    def random_points(self, n_points: int, n_features: int, rng: np.random.Generator) -> Floats:
        """Prepared rows to try it on, like those that it was fitted to as far as it shows."""

    @abstractmethod
    def with_confidence(self, factor: float) -> Self:
        """A machine with the same labels, whose log odds are this many times as large."""


@dataclass(frozen=True)
class KernelMachine(Machine):
    """A weighted sum of kernels between a row and some vectors.

    A row's score is Σ_i coefficients[i] Σ_k weights[k] kernel_k(vectors[i], row) + intercept. Two
    classes are one binary problem, and more classes are one problem each.

    Attributes
    ----------
    support : (n_vectors,) the vectors' positions among the training rows.
    vectors : (n_vectors, n_features).
    coefficients : (n_problems, n_vectors), or (n_problems, n_active, n_vectors) if each kernel has
        its own, as after a fit on low-rank factors.
    intercepts : (n_problems,).
    active : (n_active,) the positions in the bank of the kernels in use.
    weights : (n_problems, n_active) the kernel weights.
    kernels : the active kernels, or None if Gram matrices are given.
    """

    support: Ints
    vectors: Floats
    coefficients: Floats
    intercepts: Floats
    active: Ints
    weights: Floats
    kernels: FittedKernels | None

    @property
    def n_numbers(self) -> int:
        """How many numbers the machine needs to predict, without any preprocessing.

        They are the vectors, coefficients, intercepts and kernel weights, and each kernel's width
        or degree. With given Gram matrices, a vector is one number: its training row. With only
        linear kernels, they are a weight for each feature in use and an intercept, for each output.
        """
        if self.is_linear:
            return self.intercepts.size * (int(self._feature_weights().any(axis=0).sum()) + 1)
        return self._count_parts()

    @property
    def summary(self) -> str:
        if self.is_linear:
            return counted(self.support.size, "linear weight vector")
        vectors = counted(self.support.size, "support vector")
        return f"{vectors} and {counted(self.active.size, 'kernel')}"

    @property
    def n_vectors(self) -> int:
        return self.support.size

    def _count_parts(self) -> int:
        linear_part = self.coefficients.size + self.intercepts.size + self.weights.size
        if self.kernels is None:
            return linear_part + self.support.size
        return linear_part + self.vectors.size + len(self.kernels)

    @property
    def is_linear(self) -> bool:
        """Whether it has vectors, and every kernel is a plain dot product."""
        return self.kernels is not None and self.support.size > 0 and self.kernels.are_linear

    def condensed(self) -> Self:
        """A machine with the same scores. If it `is_linear`, it has one vector for each output."""
        if not self.is_linear:
            return self
        assert self.kernels is not None
        n_outputs = self.intercepts.size
        totals = np.zeros((n_outputs, self.vectors.shape[1]))
        for place, columns, scale in self.kernels.linear_parts():
            sums = self.coefficients_by_kernel[:, place] @ self.vectors[:, columns]
            totals[:, columns] += scale * self.weights[:, place, None] * sums
        # The kernels stay as they are, and will multiply each feature by its weight again.
        feature_weights = self._feature_weights()
        vectors = np.divide(totals, feature_weights, out=totals, where=feature_weights != 0)
        return replace(
            self, support=np.full(n_outputs, -1), vectors=vectors, coefficients=np.eye(n_outputs)
        )

    def random_points(self, n_points: int, n_features: int, rng: np.random.Generator) -> Floats:
        if self.support.size == 0:
            return np.zeros((n_points, n_features))
        assert self.kernels is not None
        kinds = {shared.kind for shared in self.kernels.shared_proximities()}
        if kinds == {DotProduct} and (self.support < 0).all():  # directions, and not like rows
            weights = self.coefficients_by_kernel[:, 0] @ self.vectors
            return points_near_zero(weights, self.intercepts, n_points, rng)
        return self.vectors[np.resize(rng.permutation(len(self.vectors)), n_points)]

    def with_confidence(self, factor: float) -> Self:
        return replace(
            self, coefficients=factor * self.coefficients, intercepts=factor * self.intercepts
        )

    def _feature_weights(self) -> Floats:
        """The total weight of the linear kernels that see each feature, for each output."""
        assert self.kernels is not None
        totals = np.zeros((self.intercepts.size, self.vectors.shape[1]))
        for place, columns, scale in self.kernels.linear_parts():
            totals[:, columns] += scale * self.weights[:, place, None]
        return totals

    @property
    def coefficients_by_kernel(self) -> Floats:
        """The coefficients in the shape (n_problems, n_active, n_vectors), without a copy."""
        if self.coefficients.ndim == 3:
            return self.coefficients
        shape = (*self.weights.shape, self.coefficients.shape[1])
        return np.broadcast_to(self.coefficients[:, None], shape)

    def scores(self, X: Floats) -> Floats:
        """Shape (n,) for two classes, else (n, n_classes).

        X holds features, or Gram values of shape (n, n_train, n_kernels).
        """
        scores = np.repeat(self.intercepts[:, None], len(X), axis=1)
        if self.kernels is None:
            grams = X[:, self.support[:, None], self.active]
            scores += np.einsum("nsl,pls,pl->pn", grams, self.coefficients_by_kernel, self.weights)
        else:
            wide = self.kernels.wide
            if not wide.all():
                narrow_weights = np.where(wide, 0.0, self.weights)
                self._add_narrow_kernels(self.kernels, narrow_weights, X, scores)
            if wide.any():
                self._add_wide_kernels(self.kernels, X, scores)
        return scores_of(scores)

    def _add_narrow_kernels(
        self, kernels: FittedKernels, weights: Floats, X: Floats, scores: Floats
    ) -> None:
        """Add to `scores`, of shape (n_problems, n_rows), by the compiled loops."""
        from mkl01.compiled.kernel_values import add_scores

        table = _for_numba(kernels.table)
        columns = np.array(kernels.columns, np.int64)
        vectors = self.vectors
        seen = kernels.seen_features
        if seen.size < X.shape[1]:  # the loops copy whole rows, of which a gene set sees little
            X = X[:, seen]
            vectors = vectors[:, seen]
            columns = np.searchsorted(seen, columns)
        vectors = _for_numba(vectors)
        X = _for_numba(X)
        for problem, out in enumerate(scores):
            factors = self.coefficients_by_kernel[problem].T * weights[problem]
            add_scores(table, columns, vectors, _for_numba(factors), X, out)

    def _add_wide_kernels(self, kernels: FittedKernels, X: Floats, scores: Floats) -> None:
        """Add to `scores` the kernels that see many columns, by matrix products."""
        coefficients = self.coefficients_by_kernel
        block_rows = _BLOCK_CELLS // (len(self.vectors) + 1) + 1
        for start in range(0, len(X), block_rows):
            block = slice(start, start + block_rows)
            rows = np.asarray(X[block], float)
            for shared, proximities in kernels.wide_proximities(rows, self.vectors):
                for place, formula in shared.formulas.items():
                    factors = coefficients[:, place] * self.weights[:, place, None]
                    scores[:, block] += factors @ formula.values(proximities).T

    def predict(self, X: Floats) -> Prediction:
        scores = self.scores(X)
        return Prediction(scores, predicted_codes(scores))


def linear_machine(vectors: Floats, intercepts: Floats) -> KernelMachine:
    """A machine with a linear kernel, whose vectors are the weights of each output."""
    n_outputs = len(vectors)
    return KernelMachine(
        support=np.full(n_outputs, -1),
        vectors=np.ascontiguousarray(vectors),
        coefficients=np.eye(n_outputs),
        intercepts=intercepts,
        active=np.zeros(1, np.int64),
        weights=np.ones((n_outputs, 1)),
        kernels=fit_kernels(linear_bank(), vectors[:1], compiled=False),
    )


def points_near_zero(
    weights: Floats, biases: Floats, n_points: int, rng: np.random.Generator
) -> Floats:
    """Points for a layer that computes `weights @ x + biases`. Half are as standardised rows are.

    The others suit unscaled rows: they lie where the outputs are small and each feature moves them.
    """
    sizes = np.linalg.norm(weights, axis=0)
    spreads = 1 / np.where(sizes > 1e-15, sizes, 1)
    centre = np.linalg.lstsq(weights * spreads, -biases, rcond=0.1)[0]
    points = rng.standard_normal((n_points, sizes.size))
    points[::2] = (centre + points[::2] / np.sqrt(sizes.size)) * spreads
    return points


def _for_numba(array: Floats) -> Floats:
    """A writable array in C order, copied if need be. Numba would compile again for any other."""
    return np.require(array, float, ["C", "W"])


def prediction_from_log_odds(outputs: Floats) -> Prediction:
    """From the shape (n_rows, n_outputs). Two classes have one output."""
    scores = scores_of(outputs.T)
    return Prediction(scores, predicted_codes(scores), softmax(outputs.T).T)
