"""Choosing the kernels' width, the feature scales, the kernel weights and C, all by the evidence.

Every width is tried, because a fine pattern does not show under a wider kernel.

Every "cost" here is −log evidence, in nats: lower is better.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.full_batch.evidence import Evidence, maximise
from mkl01.compact.full_batch.flips import learn_floors
from mkl01.compact.full_batch.objective import Parameters
from mkl01.compact.logistic import fit_binary, whitener, with_intercept
from mkl01.compact.loss import even_floors
from mkl01.compact.options import Options
from mkl01.compact.sample import Sample

_MOST_ROWS = 1500
_MOST_LANDMARKS = 160
_MOST_CLASSES = 6
_WIDE_GRID = 4.0 ** np.arange(-1, 8)  # values of C, for a kernel whose diagonal is 1
# A direction of little variance shows only at a very large C, after the cost has first risen.
_LINEAR_GRID = 10.0 ** np.arange(-1, 10)
_CLEAR_RISE = 1.0  # the cost can be flat in C before it falls
_CHANCE_GAIN = 0.25  # for each feature: what separate scales gain where all features matter alike


class Hyperparameters(NamedTuple):
    """What the evidence has chosen for the kernels of the best `Trial`.

    Attributes
    ----------
    start : the feature scales and kernel weights.
    floors : each label's chance of being given by mistake; see `mkl01.compact.loss`.
    cost : with the priors on the scales and the kernel weights.
    """

    C: float
    start: Parameters
    floors: Floats
    cost: float


class Trial(NamedTuple):
    """The positions of some kernels, and their cost at their best C."""

    cost: float
    C: float
    kernels: Ints


class Search:
    """Compares models of a subsample, with some of its rows, the landmarks, as fixed vectors."""

    def __init__(
        self,
        sample: Sample,
        options: Options,
        rng: np.random.Generator,
        on_step: Callable[[], object],
    ) -> None:
        self._has_rare_class = sample.has_rare_class
        self._sample = sample.subsample(_MOST_ROWS, rng)
        if self._has_rare_class:
            # The subsample has all of its rows, and they must count as much as in the whole sample.
            factor = sample.weights.sum() / self._sample.weights.sum()
            self._sample = replace(self._sample, weights=factor * self._sample.weights)
        self._options = options
        self._on_step = on_step
        # If a rare class had more than its share of the landmarks, the narrowest kernel would tell
        # its rows by their being landmarks, and so seem to be the best.
        self._landmarks = sample.subsample(_MOST_LANDMARKS, rng, favour_small_classes=False).X
        present = np.unique(self._sample.codes)
        self._classes = present[1:] if present.size == 2 else rng.permutation(present)
        self._classes = self._classes[:_MOST_CLASSES]

    def best_of(self, choices: Iterable[Ints]) -> Trial:
        """The best of these sets of kernels."""
        return min(map(self._try, choices), key=lambda trial: trial.cost)

    def refine(self, best: Trial) -> Hyperparameters:
        """Learn the scales, the kernel weights and C from there, and then the floors."""
        sample = self._sample.with_kernels(best.kernels)
        start, C, cost = self._learn_scales_and_weights(sample, best)

        options = self._options
        floors = even_floors(options.flip_rate, sample.n_classes)
        may_learn_floors = options.fixed_C is None and options.flip_rate > 0
        if self._has_rare_class:  # it has too few rows to show how often labels are flipped
            floors = sample.floors(options.flip_rate)
        elif may_learn_floors and sample.n_classes == 2:
            features, _ = self._features(sample, start)
            floors = learn_floors(features, sample, C, floors)
        return Hyperparameters(C, start, floors, min(cost, best.cost))

    def try_linear_model(self) -> tuple[float, float]:
        """The cost of ordinary logistic regression, and its best C."""
        centred = self._sample.X - self._sample.X.mean(axis=0)
        grid = _LINEAR_GRID / (centred.var(axis=0).sum() or 1.0)
        return self._best_C(with_intercept(centred.T), grid, clear_rise=np.inf)

    def _try(self, kernels: Ints) -> Trial:
        sample = self._sample.with_kernels(kernels)
        start = Parameters.of_vectors(self._landmarks, kernels.size)
        features, typical_diagonal = self._features(sample, start)
        size = typical_diagonal * sample.weights.sum() / sample.counts.sum()
        cost, C = self._best_C(features, _WIDE_GRID / (size or 1.0))
        return Trial(cost, C, kernels)

    def _learn_scales_and_weights(
        self, sample: Sample, trial: Trial
    ) -> tuple[Parameters, float, float]:
        """The scales and kernel weights, C, and the cost."""
        options = self._options
        is_automatic = options.scale_features == "auto"
        n_scales = 0
        scale_each = False
        if sample.kernels is not None and options.may_scale_features:
            n_scales = sample.X.shape[1]
            views = {shared.columns.tobytes() for shared in sample.kernels.shared_proximities()}
            # With several views, the kernel weights say what matters. With few rows, separate
            # scales would fit noise.
            scale_each = not is_automatic or (len(views) == 1 and n_scales <= sample.counts.sum())
        start = Parameters.of_vectors(self._landmarks, trial.kernels.size)
        evidence = Evidence(sample, self._classes, start)
        tune_C = options.fixed_C is None
        start, C, cost = maximise(evidence, trial.C, tune_C, n_scales, scale_each, self._on_step)
        if scale_each and is_automatic and trial.cost - cost < _CHANCE_GAIN * n_scales:
            start, C, cost = maximise(evidence, trial.C, tune_C, n_scales, False, self._on_step)
        return start, C, cost

    def _features(self, sample: Sample, parameters: Parameters) -> tuple[Floats, float]:
        """Features on which a ridge is the kernel's norm, and the kernel's median diagonal."""
        self._on_step()
        landmarks = self._landmarks
        kernel_weights = parameters.kernel_weights
        gram = sample.mixed_kernel(landmarks, landmarks, kernel_weights, parameters.scales)
        values = sample.mixed_kernel(sample.X, landmarks, kernel_weights, parameters.scales)
        return with_intercept(whitener(gram).T @ values), float(np.median(np.diag(gram)))

    def _best_C(
        self, features: Floats, grid: Floats, clear_rise: float = _CLEAR_RISE
    ) -> tuple[float, float]:
        """The lowest cost and its C. The grid is walked upwards until the cost clearly rises."""
        if self._options.fixed_C is not None:
            grid = np.array([self._options.fixed_C])
        sample = self._sample
        betas = np.zeros((self._classes.size, len(features)))
        costs: list[float] = []
        for C in grid:
            cost = 0.0
            for beta, code in zip(betas, self._classes, strict=True):
                positive = (sample.codes == code).astype(float)
                fit = fit_binary(features, positive, sample.weights, C, beta, 2e-3)
                beta[:] = fit.beta
                cost += fit.negative_log_evidence(C)
            costs.append(cost)
            if len(costs) > 2 and cost > min(costs) + clear_rise:
                break
        return _interpolated_minimum(grid, costs)


def width_choices(sample: Sample) -> list[Ints]:
    """Sets of kernels with one width for each view and family, from wide to narrow."""
    if sample.kernels is None:
        return [np.arange(sample.n_kernels)]
    alternatives: list[list[int]] = []  # of each list, every set takes one kernel
    for shared in sample.kernels.shared_proximities():
        rates = {place: formula.parameter for place, formula in shared.formulas.items()}
        if shared.is_distance:
            alternatives.append(sorted(rates, key=rates.__getitem__))
        else:
            alternatives += [[place] for place in rates]
    n_choices = max(map(len, alternatives))
    return [
        np.sort([places[choice * len(places) // n_choices] for places in alternatives])
        for choice in range(n_choices)
    ]


def _interpolated_minimum(grid: Floats, costs: list[float]) -> tuple[float, float]:
    """The cost and C at the vertex of a parabola in log C through the best three."""
    best = int(np.argmin(costs))
    if not 0 < best < len(costs) - 1:
        return costs[best], float(grid[best])
    left, middle, right = costs[best - 1 : best + 2]
    shift = (left - right) / (2 * (left - 2 * middle + right))
    return middle - (left - right) * shift / 4, float(grid[best] * (grid[1] / grid[0]) ** shift)
