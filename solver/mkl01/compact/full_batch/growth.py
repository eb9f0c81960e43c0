"""Growing the model: add the rows that explain most of what is left, descend, and repeat."""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.compact.full_batch.descent import descend
from mkl01.compact.full_batch.hyperparameters import Hyperparameters
from mkl01.compact.full_batch.objective import Objective, Parameters
from mkl01.compact.loss import constant_scores, loss_and_gradient, softmax
from mkl01.compact.options import GROWTH_ROWS
from mkl01.compact.runner import Runner
from mkl01.compact.sample import Sample

_PICKING_ROWS = 3000
_STEPS = 50
_SETTLING_STEPS = 6  # for new vectors' coefficients, before anything moves
_LOOK_AHEAD_SIZE = 16  # up to this many vectors, a second doubling is tried if the first fails
# A doubling must gain this many nats for each √row and each new vector, or else this share of J.
_GAIN_A_ROOT_ROW = 0.05
_GAIN_A_VECTOR = 1.0
_SHARE_TO_GAIN = 0.1
# Where the classes are separable J is tiny, and more steps alone would gain that share of it.
_LEAST_GAIN_A_VECTOR = 0.15


class _Stage(NamedTuple):
    parameters: Parameters
    value: float


class Growth:
    """The models of one sample at every size. Sizes double, and each starts from the last.

    `sample` has only the kernels that `chosen` was tuned for.
    """

    def __init__(
        self,
        sample: Sample,
        chosen: Hyperparameters,
        move_vectors: bool,
        rng: np.random.Generator,
        runner: Runner,
    ) -> None:
        self._sample = sample
        self._runner = runner
        self._move_vectors = move_vectors and sample.kernels is not None
        part = sample.subsample(GROWTH_ROWS, rng)
        self._objective = Objective(part, chosen.C, chosen.floors, runner.map)
        self._seed = int(rng.integers(2**32))
        intercepts = constant_scores(sample.codes, sample.weights, sample.n_classes)
        constant = chosen.start._replace(
            coefficients=np.empty((0, intercepts.size)), intercepts=intercepts, vectors=sample.X[:0]
        )
        self._stages = {0: _Stage(constant, np.inf)}

    def fit(self, n_vectors: int | None) -> tuple[Parameters, float]:
        """The model on all rows, and its squared norm. None takes as many vectors as pay."""
        objective = self._objective
        if n_vectors is None:
            n_vectors = self._size_that_pays()
        start = self._stage(min(n_vectors, len(objective.sample))).parameters
        if objective.sample is not self._sample:
            objective = Objective(self._sample, objective.C, objective.floors, self._runner.map)
        # With fixed vectors the problem is nearly convex, and worth solving closely.
        tolerance = 1e-6 if self._move_vectors else 1e-12
        parameters = self._descend(objective, start, tolerance).parameters
        return parameters, 2 * objective.C * objective.norm_term(parameters)[0]

    def _size_that_pays(self) -> int:
        most = len(self._objective.sample)
        size = 2
        while 2 * size <= most:
            # On a fine pattern, the first few vectors gain nothing.
            may_look_ahead = 4 * size <= min(most, _LOOK_AHEAD_SIZE)
            if not (self._pays(size, 2 * size) or (may_look_ahead and self._pays(size, 4 * size))):
                break
            size *= 2
        return size

    def _pays(self, size: int, larger_size: int) -> bool:
        part = self._objective.sample
        n_rows = part.counts.sum()
        mean_weight = part.weights.sum() / n_rows
        before = self._stage(size).value / mean_weight
        after = self._stage(larger_size).value / mean_weight
        price = _GAIN_A_ROOT_ROW * np.sqrt(n_rows) + _GAIN_A_VECTOR * (larger_size - size)
        share = _SHARE_TO_GAIN * before * np.log2(larger_size / size)
        least = _LEAST_GAIN_A_VECTOR * (larger_size - size)
        return bool(before - after >= max(min(price, share), least))

    def _stage(self, size: int) -> _Stage:
        if size not in self._stages:
            previous_size = 0 if size <= 2 else 2 ** ((size - 1).bit_length() - 1)
            previous = self._stage(previous_size).parameters
            added = self._new_vectors(previous, size - len(previous.vectors))
            grown = previous._replace(
                vectors=np.concatenate([previous.vectors, added]),
                coefficients=np.pad(previous.coefficients, ((0, len(added)), (0, 0))),
            )
            settled, _ = descend(self._objective, grown, _SETTLING_STEPS, False, lambda: None)
            self._stages[size] = self._descend(self._objective, settled, 1e-5)
        return self._stages[size]

    def _descend(self, objective: Objective, start: Parameters, tolerance: float) -> _Stage:
        def on_step() -> None:
            self._runner.step(f"{len(start.vectors)} vectors on {len(objective.sample):,} rows")

        return _Stage(*descend(objective, start, _STEPS, self._move_vectors, on_step, tolerance))

    def _new_vectors(self, parameters: Parameters, count: int) -> Array:
        """Rows chosen one by one for the largest Newton gain, given the vectors so far."""
        objective = self._objective
        n_old = len(parameters.vectors)
        rng = np.random.default_rng([self._seed, n_old])
        sample = objective.sample.subsample(_PICKING_ROWS, rng)
        # Vectors that cannot move later need a wider choice now.
        n_offered = max(200 if self._move_vectors else 700, 3 * count)
        candidates = np.concatenate([parameters.vectors, sample.subsample(n_offered, rng).X])

        kernel_weights = parameters.kernel_weights
        values = sample.mixed_kernel(sample.X, candidates, kernel_weights, parameters.scales)
        scores = parameters.coefficients.T @ values[:n_old] + parameters.intercepts[:, None]
        _, in_scores = loss_and_gradient(scores, sample.codes, sample.weights, objective.floors)
        probabilities = softmax(scores)
        curvatures = sample.weights * ((probabilities * (1 - probabilities)).mean(axis=0) + 0.01)
        values -= (values @ curvatures / curvatures.sum())[:, None]  # the intercept is free

        penalty = sample.mixed_kernel(candidates, candidates, kernel_weights, parameters.scales)
        penalty *= sample.weights.sum() / (objective.C * objective.sample.weights.sum())
        gradient = values @ in_scores.T + penalty[:, :n_old] @ parameters.coefficients
        weighted = values * np.sqrt(curvatures)
        hessian = weighted @ weighted.T + penalty
        return candidates[_greedy_pivots(hessian, gradient, n_old, count)]


def _greedy_pivots(hessian: Floats, gradient: Floats, n_old: int, count: int) -> list[int]:
    """The next pivots of a Cholesky factor that starts with the old vectors, by Newton gain."""
    remaining = np.diag(hessian).copy()  # the diagonal of the part that is not yet factorised
    negligible = 1e-9 * remaining.max() + 1e-300
    factor = np.zeros((n_old + count, remaining.size))
    pivots: list[int] = []
    for step in range(min(n_old + count, remaining.size)):
        pivot = step
        if step >= n_old:
            gains = (gradient**2).sum(axis=1) / (np.abs(remaining) + negligible)
            gains[remaining <= negligible] = -1
            gains[pivots] = -np.inf
            pivot = int(gains.argmax())
        pivots.append(pivot)
        if remaining[pivot] > negligible:
            root = np.sqrt(remaining[pivot])
            factor[step] = (hessian[pivot] - factor[:step, pivot] @ factor[:step]) / root
            gradient = gradient - np.outer(factor[step], gradient[pivot] / root)
            remaining = remaining - factor[step] ** 2
    return pivots[n_old:]
