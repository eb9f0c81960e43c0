"""The whole full-batch fit: set outliers aside, tune, grow, and make the machine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.full_batch.growth import Growth
from mkl01.compact.full_batch.hyperparameters import Hyperparameters, Search, width_choices
from mkl01.compact.full_batch.objective import KernelLayer, Parameters
from mkl01.compact.full_batch.outliers import without_outliers
from mkl01.compact.full_batch.screening import on_the_best_views
from mkl01.compact.importances import IMPORTANCE_ROWS, shares_of_sensitivity, winning_coefficients
from mkl01.compact.machine import CompactFit, CompactMachine
from mkl01.compact.options import Options
from mkl01.compact.runner import Runner
from mkl01.compact.sample import Sample
from mkl01.compact.taming import Taming
from mkl01.kernels.banks import Kernel
from mkl01.kernels.fitted import fit_kernels


class FullBatchTrainer:
    """Fits of one sample at any number of vectors, which share their tuning and their growth."""

    def __init__(
        self,
        sample: Sample,
        options: Options,
        seed: int,
        runner: Runner,
        taming: Taming | None = None,
        bank: Sequence[Kernel] = (),
        feature_names: Sequence[str] | None = None,
    ) -> None:
        """A `taming` is used if the evidence prefers it. `bank` is then fitted again."""
        self._options = options
        self._seed = seed
        self._runner = runner
        self._sample = without_outliers(sample, np.random.default_rng(seed))
        self._untamed = self._sample
        self._taming: Taming | None = None
        # Every width is tried, as a fine pattern does not show under any wider kernel.
        choices = on_the_best_views(width_choices(sample), sample, np.random.default_rng(seed))
        if taming is None:
            self._search = self._search_on(self._sample)
            self._best = self._search.best_of(choices)
            return

        tamed, self._stretch = _tamed(sample, taming, bank, feature_names)
        tamed_search = self._search_on(tamed)
        tamed_best = tamed_search.best_of(choices)
        # Taming bends a rule that is linear in the features, and that shows at the widest kernel.
        self._search = self._search_on(sample)
        self._best = self._search.best_of(np.unique([choices[0], tamed_best.kernels], axis=0))
        if tamed_best.cost <= self._best.cost:
            self._sample = tamed
            self._taming = taming
            self._search = tamed_search
            self._best = tamed_best

    def logistic_rival(self) -> tuple[float, float]:
        """By how many nats the evidence prefers logistic regression to the kernels, and its C."""
        cost, C = self._search_on(self._untamed).try_linear_model()
        return self._chosen.cost - cost, C

    def fit(self, n_vectors: int | None) -> CompactFit:
        """The model with this many vectors, or with as many as pay."""
        parameters, squared_norm = self._growth.fit(n_vectors)
        sample = self._sample.with_kernels(self._best.kernels)
        machine = make_machine(sample, self._best.kernels, parameters, self._options.flip_rate)
        if self._taming is not None:
            machine = replace(
                machine,
                vectors=self._taming.invert(machine.vectors / self._stretch),
                feature_scales=machine.feature_scales * self._stretch,
                taming=self._taming,
            )
        return CompactFit(
            machine, self._chosen.C, squared_norm, lambda: _importances(sample, parameters)
        )

    def _search_on(self, sample: Sample) -> Search:
        # Each search draws the same subsample, so that their costs can be compared.
        rng = np.random.default_rng(self._seed)
        return Search(sample, self._options, rng, lambda: self._runner.step("Tuning"))

    @cached_property
    def _chosen(self) -> Hyperparameters:
        return self._search.refine(self._best)

    @cached_property
    def _growth(self) -> Growth:
        sample = self._sample.with_kernels(self._best.kernels)
        rng = np.random.default_rng([self._seed, 1])
        return Growth(sample, self._chosen, self._options.move_vectors, rng, self._runner)


def _tamed(
    sample: Sample, taming: Taming, bank: Sequence[Kernel], feature_names: Sequence[str] | None
) -> tuple[Sample, Floats]:
    """The tamed sample, and the factors that gave each feature back the spread that it had."""
    X = taming.apply(sample.X)
    stretch = np.ones(X.shape[1])
    for feature in taming.features:
        stretch[feature] = sample.X[:, feature].std() / X[:, feature].std()
    X *= stretch
    kernels = fit_kernels(bank, X, sample.counts, feature_names, compiled=False)
    return replace(sample, X=X, kernels=kernels), stretch


def make_machine(
    sample: Sample, active: Ints, parameters: Parameters, flip_rate: float
) -> CompactMachine:
    """The predictor of these parameters. `sample` has only the bank's kernels at `active`."""
    n_vectors = len(parameters.vectors)
    if sample.kernels is None:
        support = parameters.vectors
        vectors = np.empty((n_vectors, 0))
    else:
        support = np.full(n_vectors, -1)
        vectors = parameters.vectors
    scales = parameters.scales
    return CompactMachine(
        support=support,
        vectors=vectors,
        coefficients=np.ascontiguousarray(parameters.coefficients.T),
        intercepts=parameters.intercepts,
        active=active,
        weights=np.tile(parameters.kernel_weights, (parameters.intercepts.size, 1)),
        kernels=sample.kernels,
        feature_scales=np.ones(vectors.shape[1]) if scales is None else scales,
        flip_rate=flip_rate,
    )


def _importances(sample: Sample, parameters: Parameters) -> Floats:
    if sample.kernels is None:
        return np.empty(0)
    X = sample.X[:: len(sample) // IMPORTANCE_ROWS + 1]
    # With the roles of rows and vectors swapped, the gradient in the vectors is that in the rows.
    layer = KernelLayer(sample, parameters.vectors)
    values, backward = layer.forward(parameters._replace(vectors=X))
    in_values = winning_coefficients(values.T, parameters.coefficients, parameters.intercepts)
    return shares_of_sensitivity(backward(in_values.T).vectors, X)
