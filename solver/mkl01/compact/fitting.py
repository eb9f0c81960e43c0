"""The one way to a compact model, for the estimator and the study alike."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.full_batch.trainer import FullBatchTrainer
from mkl01.compact.linear import kernels_beat_the_ridge, logistic_model, ridge_model
from mkl01.compact.machine import CompactFit
from mkl01.compact.mini_batch.trainer import MiniBatchTrainer
from mkl01.compact.options import MOST_FEATURES_TO_FACTORISE, Options
from mkl01.compact.runner import Runner
from mkl01.compact.sample import make_sample
from mkl01.compact.taming import Taming
from mkl01.compact.weighting import split_weights, with_odds_times
from mkl01.kernels.banks import Kernel


class CompactFitter:
    """Fits some rows at any number of vectors. The fits share their tuning and their growth.

    With no `bank`, X is a checked Gram stack of shape (n_rows, n_rows, n_kernels). `codes` numbers
    the classes from 0, and `class_weight` has an entry for each.

    Attributes
    ----------
    weights : (n_rows,) how much an error on each row matters, at the scale that the fit uses.
    """

    def __init__(
        self,
        X: Array,
        codes: Ints,
        bank: Sequence[Kernel] | None,
        options: Options,
        *,
        class_weight: Floats,
        sample_weight: Floats | None = None,
        feature_names: Sequence[str] | None = None,
        seed: int = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        if sample_weight is None:
            sample_weight = np.ones(codes.size)
        self._odds_factors = np.ones(class_weight.size)
        if options.fixed_C is None:
            sample_weight, class_weight, self._odds_factors = split_weights(
                sample_weight, class_weight, X, codes
            )
        self.weights = sample_weight * (class_weight * self._odds_factors)[codes]
        self._runner = Runner(n_jobs, verbose)
        with self._runner.running():
            self.sample = make_sample(X, codes, bank, class_weight, sample_weight, feature_names)
        self._bank = bank or ()
        self._options = options
        self._feature_names = feature_names
        self._seed = seed

    def fit(self, n_vectors: int | str) -> CompactFit:
        """The model with this many vectors; with "auto", with as many as pay."""
        with self._runner.running():
            if n_vectors == "auto":
                fit = self._linear_fit() or self._trainer.fit(None)
            else:
                fit = self._trainer.fit(int(n_vectors))
        return replace(fit, machine=with_odds_times(fit.machine, self._odds_factors))

    def _linear_fit(self) -> CompactFit | None:
        """The linear model, if the data prefer it and the user has not asked for more."""
        sample = self.sample
        flip_rate = self._options.flip_rate
        if not self._options.may_shape_each_vector(self._bank):
            return None
        n_rows, n_features = sample.X.shape
        if n_features > n_rows:
            if kernels_beat_the_ridge(sample, np.random.default_rng(self._seed)):
                return None
            return ridge_model(sample, flip_rate)
        # A few rare rows may show a linear rule, and be too few to show it to the kernels.
        is_worth_its_time = n_features <= MOST_FEATURES_TO_FACTORISE or sample.has_rare_class
        if isinstance(self._trainer, FullBatchTrainer) and is_worth_its_time:
            gain, C = self._trainer.logistic_rival()
            if gain > 0:
                return logistic_model(sample, C, flip_rate)
        return None

    @cached_property
    def _trainer(self) -> FullBatchTrainer | MiniBatchTrainer:
        sample = self.sample
        options = self._options
        common = (sample, options, self._seed, self._runner)
        if not options.may_reshape(self._bank):
            return FullBatchTrainer(*common)
        taming = Taming.fit(sample.X)
        class_sizes = np.bincount(sample.codes).tolist()
        if options.trains_by_mini_batches(self._bank, class_sizes, sample.X.shape[1]):
            return MiniBatchTrainer(*common, taming)
        return FullBatchTrainer(*common, taming, self._bank, self._feature_names)
