"""Growing the model: add the rows that explain most of what is left, descend, and repeat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.compact.descent import Priors, descend
from mkl01.compact.loss import clean_probabilities, loss_and_slopes
from mkl01.compact.objective import Objective, Sample, State
from mkl01.compact.runner import Runner
from mkl01.compact.selection import choose, subsample, with_kernels

FLIP_RATE = 0.005
_MOST_VECTORS, _FORESIGHT = 256, 16
_GROWTH_ROWS, _PICKING_ROWS = 20_000, 3000
_STEPS = 50
_SCALE_VARIANCE, _LOGIT_VARIANCE = 0.02, 0.01  # about the tuned values: only many rows move them
# A doubling must gain this many nats for each √row and each new vector, or this share of J.
_ROW_GAIN, _VECTOR_GAIN, _SHARE_GAIN = 0.05, 1.0, 0.1


@dataclass(frozen=True)
class Options:
    """What the caller fixes; `CompactClassifier` explains each. None stands for "auto"."""

    C: float | None = None
    flip_rate: float = FLIP_RATE
    move_vectors: bool = True
    scale_features: bool | None = None
    seed: int | None = 0

    @classmethod
    def of(
        cls, C: Any, flip_rate: float, move_vectors: bool, scale_features: Any, seed: int | None
    ) -> "Options":
        """From the values that users write."""
        scaled = None if scale_features == "auto" else bool(scale_features)
        return cls(None if C == "auto" else float(C), flip_rate, move_vectors, scaled, seed)


class Growth:
    """The models of one sample at every budget. Budgets double, and each starts from the last.

    Attributes
    ----------
    kernels : the positions of the kernels that were kept, one width for each view and family.
    sample : the rows, with those kernels alone.
    """

    def __init__(self, sample: Sample, options: Options, runner: Runner) -> None:
        rng, self._runner, self.flip_rate = (
            np.random.default_rng(options.seed),
            runner,
            options.flip_rate,
        )
        choice = choose(
            sample, options.C, options.scale_features, rng, lambda: runner.step("Tuning")
        )
        self.kernels, self.C, self.sample = (
            choice.kernels,
            choice.C,
            with_kernels(sample, choice.kernels),
        )
        part = subsample(self.sample, _GROWTH_ROWS, rng)
        self._objective = Objective(part, self.C, self.flip_rate, runner.map)
        self._move = options.move_vectors and sample.kernels is not None
        self._priors = Priors(choice.start, _SCALE_VARIANCE, _LOGIT_VARIANCE, choice.each_column)
        self._stages: dict[int, tuple[State, float]] = {0: (self._empty(choice.start), np.inf)}
        self._seed = int(rng.integers(2**32))

    def _empty(self, start: State) -> State:
        sample = self.sample
        odds = np.log(np.bincount(sample.codes, sample.weights, sample.n_classes) + 1e-9)
        intercepts = np.diff(odds) if odds.size == 2 else odds - odds.max()
        none = np.empty((0, intercepts.size))
        return State(none, intercepts, sample.X[:0], start.log_scales, start.logits)

    def _stage(self, budget: int) -> tuple[State, float]:
        if budget not in self._stages:
            state = self._stage(0 if budget <= 2 else 2 ** ((budget - 1).bit_length() - 1))[0]
            added = self._picks(state, budget - len(state.vectors))
            state = state._replace(
                vectors=np.concatenate([state.vectors, added]),
                coefficients=np.pad(state.coefficients, ((0, len(added)), (0, 0))),
            )
            state, _ = descend(self._objective, self._priors, state, 6, False)
            self._stages[budget] = self._descend(self._objective, state, _STEPS)
        return self._stages[budget]

    def _descend(
        self, objective: Objective, state: State, steps: int, tolerance: float = 1e-5
    ) -> tuple[State, float]:
        what = f"{len(state.vectors)} vectors on {len(objective.sample.X):,} rows"
        return descend(
            objective,
            self._priors,
            state,
            steps,
            self._move,
            lambda: self._runner.step(what),
            tolerance,
        )

    def _picks(self, state: State, count: int) -> Array:
        """Rows chosen one by one for the largest Newton gain, given the vectors so far."""
        rng = np.random.default_rng([self._seed, len(state.vectors)])
        d, scales = state.weights, state.scales
        sample, k = subsample(self._objective.sample, _PICKING_ROWS, rng), len(state.vectors)
        offered = subsample(sample, max(200 if self._move else 700, 3 * count), rng).X
        both = np.concatenate([state.vectors, offered])
        K = sample.mixed(sample.X, both, d, scales)
        scores = state.coefficients.T @ K[:k] + state.intercepts[:, None]
        slopes = loss_and_slopes(scores, sample.codes, sample.weights, self.flip_rate)[1]
        p = clean_probabilities(scores)
        bends = sample.weights * ((p * (1 - p)).mean(axis=0) + 0.01)
        K -= (K @ bends / bends.sum())[:, None]  # the intercept is free
        norm = (
            sample.mixed(both, both, d, scales)
            * sample.weights.sum()
            / (self.C * self._objective.sample.weights.sum())
        )
        gradient, root = K @ slopes.T + norm[:, :k] @ state.coefficients, K * np.sqrt(bends)
        hessian = root @ root.T + norm
        return both[_pivots(hessian, gradient, k, count)]

    def enough(self) -> int:
        """The budget that the next doubling no longer repays."""
        part = self._objective.sample
        unit, n = part.weights.sum() / part.counts.sum(), part.counts.sum()
        most, budget = min(_MOST_VECTORS, len(part.X)), 2

        def repays(more: int) -> bool:
            now, then = self._stage(budget)[1] / unit, self._stage(more)[1] / unit
            price = _ROW_GAIN * np.sqrt(n) + _VECTOR_GAIN * (more - budget)
            return bool(now - then >= min(price, _SHARE_GAIN * now * np.log2(more / budget)))

        # On a fine pattern the first few vectors gain nothing, so look as far as _FORESIGHT.
        while any(
            repays(more)
            for more in (2 * budget, 4 * budget)
            if more <= min(most, max(2 * budget, _FORESIGHT))
        ):
            budget *= 2
        return budget

    def fit(self, budget: int | None = None) -> tuple[State, float]:
        """The model with this many vectors, or with enough, on all rows; and its J."""
        state, _ = self._stage(min(budget or self.enough(), len(self._objective.sample.X)))
        whole = self._objective
        if whole.sample is not self.sample:
            whole = Objective(self.sample, self.C, self.flip_rate, self._runner.map)
        state, value = self._descend(whole, state, _STEPS, 1e-6 if self._move else 1e-12)
        return state, self.C * (value - self._priors(state)[0])


def _pivots(hessian: Floats, gradient: Floats, n_old: int, count: int) -> list[int]:
    """The next pivots of a Cholesky factor that starts with the old vectors, by Newton gain."""
    left = np.diag(hessian).copy()
    least, factor = 1e-9 * left.max() + 1e-300, np.zeros((n_old + count, left.size))
    chosen: list[int] = []
    for step in range(min(n_old + count, left.size)):
        gains = np.where(left > least, (gradient**2).sum(axis=1) / (np.abs(left) + least), -1)
        gains[chosen] = -np.inf
        chosen.append(pivot := step if step < n_old else int(gains.argmax()))
        if left[pivot] > least:
            root = np.sqrt(left[pivot])
            factor[step] = (hessian[pivot] - factor[:step, pivot] @ factor[:step]) / root
            gradient = gradient - np.outer(factor[step], gradient[pivot] / root)
            left = left - factor[step] ** 2
    return chosen[n_old:]
