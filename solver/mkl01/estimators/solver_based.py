"""The base of the estimators that are thin around a `Solver`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from mkl01.arrays import Floats, Ints
from mkl01.estimators.advice import about_scale, warn_if_long
from mkl01.estimators.base import KernelClassifier
from mkl01.host.memory import DEFAULT_CACHE_MB
from mkl01.kernels.banks import Kernel, weights_by_view
from mkl01.parameters import POSITIVE
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.solution import Status, worst_status
from mkl01.solvers.solver import Solver
from mkl01.solvers.training import TrainingSet, prepare_training


def one_or_all(values: Sequence[Any]) -> Any:
    """The value itself if there is one problem, else a tuple with one for each."""
    return values[0] if len(values) == 1 else tuple(values)


@dataclass(eq=False, repr=False, kw_only=True)
class SolverClassifier(KernelClassifier):
    """A subclass names its solver, and has that solver's parameters as fields."""

    multi_class: str = "auto"
    cache_size: float = DEFAULT_CACHE_MB

    _solver_class: ClassVar[type[Solver]]

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model. A row of weight n counts as n equal rows, and so costs n·C."""
        solver = self._solver()
        X, codes, weights = self._check_data(X, y, sample_weight)
        training = self._prepare(X, codes, weights, self._bank, solver, self.multi_class)
        warn_if_long("This fit", len(X), training.scheme, solver.effort(len(X)))
        self._store(solver, solver.fit(training))
        return self

    def _solver(self) -> Solver:
        return self._solver_class.of(self)

    def _prepare(
        self,
        X: Floats,
        codes: Ints,
        weights: Floats,
        bank: Sequence[Kernel] | None,
        solver: Solver,
        multi_class: str,
    ) -> TrainingSet:
        POSITIVE.check("cache_size", self.cache_size)
        return prepare_training(
            X,
            codes,
            bank,
            sample_weight=weights,
            class_weight=self._class_scales(codes, weights),
            feature_names=self._feature_names,
            cache_mb=float(self.cache_size),
            dense=solver.needs_stack,
            multi_class=multi_class,
        )

    def _store(self, solver: Solver, fit: KernelFit) -> None:
        """Set the fitted attributes, and warn if a problem has ended badly."""
        if solver.has_zero_one_loss:
            self.objective_ = fit.zero_one_objective
            self.outliers_, self.outlier_margins_ = fit.outliers()
            self.certificate_ = one_or_all(fit.certificates())
        else:
            self.objective_ = fit.hinge_objective
        self._store_machine(fit.machine, fit.training.kernels, fit.places.size)
        weights = fit.training.scheme.class_means(np.array([each.d for each in fit.solutions]))
        self.kernel_weights_ = np.array(one_or_all(list(weights)))
        self.view_weights_ = weights_by_view(self.kernel_names_, weights.mean(axis=0))
        self.n_iter_ = np.array([solution.n_iter for solution in fit.solutions])
        self.status_ = fit.status
        self._store_more(fit)
        faulty = [each for each in fit.solutions if each.status != "converged"]
        if faulty := [each for each in faulty if solver.advice(each.status)]:
            status = worst_status(faulty)
            message = self._describe_failure(fit, status) + solver.advice(status)
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _store_more(self, fit: KernelFit) -> None:
        """Set the attributes that only this estimator has."""

    def _describe_failure(self, fit: KernelFit, status: Status) -> str:
        message = f"The fit ended with status {status!r}"
        scheme = fit.training.scheme
        failed = np.array([solution.status == status for solution in fit.solutions])
        if scheme.by_pairs:
            example = self.classes_[scheme.pairs[failed.argmax()]].tolist()
            message += (
                f" for {failed.sum():,} of {failed.size:,} pairs of classes, such as {example}"
            )
        elif failed.size > 1:
            message += f" for the classes {self.classes_[failed].tolist()} against the rest"
        message += ". "
        if status == "constant":
            message += about_scale(fit.training, self._feature_names)
        return message
