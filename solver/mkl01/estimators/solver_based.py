"""The base of the estimators that hand Gram matrices to a solver, class by class."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mkl01.arrays import Floats, Ints
from mkl01.estimators.advice import about_scale
from mkl01.estimators.base import KernelClassifier, require_positive
from mkl01.kernels.banks import Kernel, weights_by_view
from mkl01.solvers.path import KernelFit
from mkl01.solvers.training import TrainingSet, prepare_training


def one_or_all(values: Sequence[Any]) -> Any:
    """The value itself for two classes, else a tuple with one for each class."""
    return values[0] if len(values) == 1 else tuple(values)


class SolverClassifier(KernelClassifier):
    """A subclass's `fit` calls `_prepare`, fits with `mkl01.solvers.path.Path`, and `_store`s."""

    cache_size: float

    def _prepare(
        self,
        X: Floats,
        codes: Ints,
        weights: Floats,
        bank: Sequence[Kernel] | None,
        dense: bool = False,
        stores_kernels: bool = True,
    ) -> TrainingSet:
        require_positive("cache_size", self.cache_size)
        return prepare_training(
            X,
            codes,
            bank,
            sample_weight=weights,
            class_weight=self._class_scales(codes, weights),
            feature_names=self._feature_names,
            cache_mb=float(self.cache_size) if stores_kernels else 0.0,
            dense=dense,
        )

    def _store(self, fit: KernelFit, advice: Mapping[str, str]) -> None:
        """Set the fitted attributes, and warn with `advice[status]` unless all converged."""
        self._store_machine(fit.machine, fit.training.kernels, fit.places.size)
        weights = [solution.d for solution in fit.solutions]
        self.kernel_weights_ = np.array(one_or_all(weights))
        self.view_weights_ = weights_by_view(self.kernel_names_, np.mean(weights, axis=0))
        self.n_iter_ = np.array([solution.n_iter for solution in fit.solutions])
        self.status_ = fit.status
        if fit.status != "converged":
            message = self._describe_failure(fit) + advice[fit.status]
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _store_zero_one(self, fit: KernelFit) -> None:
        """Set the attributes that belong to the 0/1 loss."""
        self.objective_ = fit.zero_one_objective
        self.outliers_, self.outlier_margins_ = fit.outliers()
        self.certificate_ = one_or_all(fit.certificates())

    def _describe_failure(self, fit: KernelFit) -> str:
        message = f"The fit ended with status {fit.status!r}"
        if len(fit.solutions) > 1:
            failed = [solution.status == fit.status for solution in fit.solutions]
            message += f" for the classes {self.classes_[failed].tolist()} against the rest"
        message += ". "
        if fit.status == "constant":
            message += about_scale(fit.training, self._feature_names)
        return message
