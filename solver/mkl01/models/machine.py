"""What every fitted predictor offers, and the one that consists of vectors and kernels."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.loss import softmax
from mkl01.kernels.banks import linear_bank
from mkl01.kernels.fitted import FittedKernels, fit_kernels
from mkl01.kernels.proximities import DotProduct
from mkl01.plurals import counted
from mkl01.schemes import Scheme, predicted_codes, scores_of
from mkl01.tuning.metrics import Prediction

_BLOCK_CELLS = 2_000_000
_scheme = lru_cache(4)(Scheme)  # whose tables are large for many classes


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

    A binary problem's output is Σ_i coefficients[i] Σ_k weights[k] kernel_k(vectors[i], row) +
    intercept. `mkl01.schemes` explains the problems and their slots.

    Attributes
    ----------
    support : (n_vectors,) the vectors' positions among the training rows.
    vectors : (n_vectors, n_features).
    coefficients : (n_slots, n_vectors), or (n_slots, n_active, n_vectors) if each kernel has its
        own, as the ADMM's may.
    intercepts : (n_problems,).
    active : (n_active,) the positions in the bank of the kernels in use.
    weights : (n_problems, n_active) the kernel weights.
    kernels : the active kernels, or None if Gram matrices are given.
    class_sizes : if the problems are pairs, how many vectors each class has, in their order.
    """

    support: Ints
    vectors: Floats
    coefficients: Floats
    intercepts: Floats
    active: Ints
    weights: Floats
    kernels: FittedKernels | None
    class_sizes: Ints | None = field(default=None, kw_only=True)

    @property
    def scheme(self) -> Scheme:
        """Its binary problems."""
        if self.class_sizes is None:
            return _scheme(max(self.intercepts.size, 2), False)
        return _scheme(self.class_sizes.size, True)

    def groups(self) -> Iterator[tuple[slice, Ints]]:
        """Each run of vectors that serve the same problems, and the problem in each slot."""
        sizes = [self.support.size] if self.class_sizes is None else self.class_sizes.tolist()
        start = 0
        for size, problems in zip(sizes, self.scheme.problems_of, strict=True):
            yield slice(start, start + size), problems
            start += size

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
        """Whether every kernel is a plain dot product, and one vector for each output will do."""
        fewest = 1 if self.class_sizes is None else self.intercepts.size  # pairs can be very many
        return self.kernels is not None and self.support.size >= fewest and self.kernels.are_linear

    def condensed(self) -> Self:
        """A machine with the same scores. If it `is_linear`, it has one vector for each output."""
        if not self.is_linear:
            return self
        assert self.kernels is not None
        n_outputs = self.intercepts.size
        totals = np.zeros((n_outputs, self.vectors.shape[1]))
        for place, columns, scale in self.kernels.linear_parts():
            for vectors, problems in self.groups():
                sums = self._factors(place, vectors, problems) @ self.vectors[vectors, columns]
                totals[problems[:, None], columns] += scale * sums
        # The kernels stay as they are, and will multiply each feature by its weight again.
        feature_weights = self._feature_weights()
        directions = np.divide(totals, feature_weights, out=totals, where=feature_weights != 0)
        # Each vector counts as one of the class that its problem speaks for.
        scheme = self.scheme
        order = scheme.positives.argsort(kind="stable")
        coefficients = np.zeros((scheme.n_slots, n_outputs))
        coefficients[scheme.slots(order, scheme.positives[order]), np.arange(n_outputs)] = 1
        return replace(
            self,
            support=np.full(n_outputs, -1),
            vectors=directions[order],
            coefficients=coefficients,
            class_sizes=np.bincount(scheme.positives) if scheme.by_pairs else None,
        )

    def random_points(self, n_points: int, n_features: int, rng: np.random.Generator) -> Floats:
        if self.support.size == 0:
            return np.zeros((n_points, n_features))
        assert self.kernels is not None
        kinds = {shared.kind for shared in self.kernels.shared_proximities()}
        if kinds == {DotProduct} and (self.support < 0).all():  # directions, and not like rows
            weights = np.zeros((self.intercepts.size, n_features))
            for vectors, problems in self.groups():
                weights[problems] += (
                    self.coefficients_by_kernel[:, 0, vectors] @ self.vectors[vectors]
                )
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
        """The coefficients in the shape (n_slots, n_active, n_vectors), without a copy."""
        if self.coefficients.ndim == 3:
            return self.coefficients
        n_slots, n_vectors = self.coefficients.shape
        return np.broadcast_to(self.coefficients[:, None], (n_slots, self.active.size, n_vectors))

    def _factors(self, kernel: int, vectors: slice, problems: Ints) -> Floats:
        """What a kernel's values at one of the `groups` are multiplied by, for each slot."""
        return (
            self.coefficients_by_kernel[:, kernel, vectors] * self.weights[problems, kernel, None]
        )

    def scores(self, X: Floats) -> Floats:
        """Shape (n,) for two classes, else (n, n_classes).

        X holds features, or Gram values of shape (n, n_train, n_kernels).
        """
        kernels = self.kernels
        if kernels is None:
            return self.scores_from(X[:, self.support[:, None], self.active].T)
        vectors = self.vectors
        if len(kernels) and (seen := kernels.seen_features).size < X.shape[1]:
            # The loops copy whole rows, of which a gene set sees little.
            kernels = replace(kernels, columns=np.searchsorted(seen, kernels.columns))
            X, vectors = X[:, seen], vectors[:, seen]
        if self.intercepts.size == 1 and not kernels.wide.any():
            from mkl01.compiled.kernel_values import add_scores

            scores = np.full(len(X), self.intercepts[0], float)
            factors = self.coefficients_by_kernel[0].T * self.weights[0]
            table, vectors, factors, X = map(_for_numba, (kernels.table, vectors, factors, X))
            add_scores(table, np.array(kernels.columns, np.int64), vectors, factors, X, scores)
            return scores
        n_cells = len(X) * (len(kernels) * len(vectors) + self.intercepts.size)
        blocks = np.array_split(X, np.clip(n_cells // _BLOCK_CELLS, 1, len(X) // 64 + 1))
        stacks = (kernels.stack(vectors, np.asarray(rows, float)) for rows in blocks)
        return np.concatenate(list(map(self.scores_from, stacks)))

    def scores_from(self, values: Floats) -> Floats:
        """The scores, from the kernels' values of shape (n_active, n_vectors, n_rows)."""
        outputs = np.repeat(self.intercepts[:, None].astype(float), values.shape[2], axis=1)
        for vectors, problems in self.groups():
            for kernel, of_kernel in enumerate(values):
                outputs[problems] += self._factors(kernel, vectors, problems) @ of_kernel[vectors]
        return scores_of(self.scheme.class_outputs(outputs))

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
