"""Any scikit-learn classifier, named under `estimators` in a config."""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.from_classifiers import (
    ConversionError,
    is_convertible,
    machine_of,
    require_agreement,
)
from mkl01.models.machine import Machine
from mkl01.schemes import scores_of_shares
from mkl01.tuning.metrics import Prediction
from mkl01_study.data.limits import MAX_TABLE_ROWS
from mkl01_study.errors import StudyError, one_line
from mkl01_study.methods.contract import Axis, Fit, FitCell, Method, Problem
from mkl01_study.methods.cost import Shape
from mkl01_study.methods.ready import COSTS

_COLOURS = ("#117733", "#882255", "#777777", "#000000", "#999933", "#661100")
_MARKERS = "X<>8d"


class Outside(Method):
    """The method of one `estimators` entry. `place` picks its colour and marker."""

    rule = "best"  # its grid need have no order to smooth along
    bank_use = "none"
    is_outside = True
    figures = ("calibration",)  # most classifiers have probabilities

    def __init__(self, entry: Mapping[str, Any], place: int) -> None:
        self.entry = entry
        self.label = entry.get("label", entry["name"])
        self.description = _describe(entry["class"])
        self.colour = _COLOURS[place % len(_COLOURS)]
        self.marker = _MARKERS[place % len(_MARKERS)]
        self.axes = tuple(Axis(name, values, {}) for name, values in entry.get("grid", {}).items())
        if entry["class"] in COSTS:  # known to take time in proportion to the rows
            self.row_limit = MAX_TABLE_ROWS
            self.cost, _ = COSTS[entry["class"]]

    def _class(self) -> Any:
        module, _, name = self.entry["class"].rpartition(".")
        if "folder" not in self.entry:
            return getattr(import_module(module), name)
        # Last and only for now, so that no other file there takes the place of a package.
        sys.path.append(self.entry["folder"])
        try:
            return getattr(import_module(module), name)
        finally:
            sys.path.remove(self.entry["folder"])

    @cached_property
    def saves_model(self) -> bool:  # type: ignore[override]
        """Whether a model file can hold its class. That is imported only when someone asks."""
        return is_convertible(self._class())

    def all_parameters(self, of_cell: Mapping[str, Any], seed: int) -> dict[str, Any]:
        """The entry's fixed parameters, a cell's, and a seed wherever the entry gives none."""
        given = {**self.entry.get("params", {}), **of_cell}
        names = self._constructed(given).get_params()
        return {name: seed for name in names if name.endswith("random_state")} | given

    def _constructed(self, parameters: Mapping[str, Any]) -> Any:
        # A name with "__" belongs to an inner estimator, so it can only be set afterwards.
        outer = {name: value for name, value in parameters.items() if "__" not in name}
        return self._class()(**outer)

    def _estimator(self, of_cell: Mapping[str, Any], seed: int) -> Any:
        given = {**self.entry.get("params", {}), **of_cell}
        return self._constructed(given).set_params(**self.all_parameters(of_cell, seed))

    def check(self) -> None:
        from sklearn.base import is_classifier
        from sklearn.model_selection import ParameterGrid

        where = f"Config key 'estimators', {self.entry['name']!r}"
        name = self.entry["class"]
        try:
            found = self._class()
        except (ImportError, AttributeError, ValueError) as error:
            raise StudyError(f"{where}: cannot import {name!r}: {one_line(error)}.") from None
        refusal = StudyError(f"{where}: {name!r} is not a scikit-learn classifier.")
        if not (inspect.isclass(found) and hasattr(found, "get_params")):
            raise refusal
        for parameters in ParameterGrid(self.entry.get("grid", {})):
            try:
                estimator = self._estimator(parameters, 0)
                if hasattr(estimator, "_parameter_constraints"):
                    estimator._validate_params()
            except (TypeError, ValueError) as error:
                raise StudyError(f"{where}: {one_line(error)}") from None
            if not is_classifier(estimator):
                raise refusal

    def start(self, problem: Problem) -> FitCell:
        from mkl01_study.methods.model_size import count_numbers

        fit_options = {}
        if np.ptp(problem.weights) > 0 and self.takes_weights():
            fit_options["sample_weight"] = problem.weights

        def fit(_places: Ints, parameters: Mapping[str, Any]) -> Fit:
            estimator = self._estimator(parameters, problem.seed)
            estimator.fit(problem.X, problem.codes, **fit_options)
            measures = {"n_numbers": count_numbers(estimator)}
            if hasattr(estimator, "support_vectors_"):
                measures["n_support"] = len(np.unique(estimator.support_vectors_, axis=0))
            predict = partial(_predict, estimator, problem.class_weight.size)
            convert = partial(_convert, estimator, problem) if self.saves_model else None
            return Fit(predict, measures, convert=convert)

        return fit

    def takes_weights(self) -> bool:
        """Whether its `fit` has a `sample_weight`."""
        return "sample_weight" in inspect.signature(self._class().fit).parameters

    def working_bytes(self, shape: Shape) -> float:
        if self.entry["class"] not in COSTS:
            return super().working_bytes(shape)
        _, memory = COSTS[self.entry["class"]]
        return memory.total(shape)

    def warm_up(self) -> None:
        import mkl01_study.methods.model_size  # noqa: F401

        self._class()

    def version(self) -> object:
        module = self._class().__module__
        source = Path(inspect.getfile(self._class())).read_bytes()
        package = sys.modules[module.partition(".")[0]]
        return [hashlib.sha256(source).hexdigest(), str(getattr(package, "__version__", ""))]

    def cautions(self, config: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
        if config["class_weight"] and not self.takes_weights():
            yield "takes no sample weights, so its classes were not balanced."
        elif any(entry.get("weight") for entry in config["datasets"]) and not self.takes_weights():
            yield "takes no sample weights, so it was trained without the rows' weights."


def _describe(class_path: str) -> str:
    if class_path.startswith("sklearn."):
        return f"scikit-learn's {class_path.rpartition('.')[2]}."
    return f"the classifier {class_path}."


def _convert(estimator: Any, problem: Problem) -> Machine:
    """The estimator's machine, if that gives its answers on all training rows."""
    if len(estimator.classes_) < problem.class_weight.size:
        raise ConversionError("Its training rows lack one of the classes.")
    machine = machine_of(estimator)
    require_agreement(machine.predict(problem.X), estimator, problem.X, "training rows")
    return machine


def _predict(estimator: Any, n_classes: int, X: Floats) -> Prediction:
    """The estimator's classes. Scores are its decision values, or probabilities, or votes."""
    codes = np.asarray(estimator.predict(X), np.int64).ravel()
    probabilities = None
    if hasattr(estimator, "predict_proba"):
        probabilities = np.zeros((len(X), n_classes))  # its training rows may have lacked a class
        probabilities[:, estimator.classes_] = estimator.predict_proba(X)
    scores = _decision_values(estimator, n_classes, X)
    if scores is None:
        shares = np.eye(n_classes)[codes] if probabilities is None else probabilities
        scores = scores_of_shares(shares)
    return Prediction(scores, codes, probabilities)


def _decision_values(estimator: Any, n_classes: int, X: Floats) -> Floats | None:
    """One value for two classes, or one for each class. None if the estimator has no such."""
    if not hasattr(estimator, "decision_function") or len(estimator.classes_) != n_classes:
        return None
    if n_classes > 2 and getattr(estimator, "decision_function_shape", "") == "ovo":
        return None  # its values are for pairs of classes
    values = np.asarray(estimator.decision_function(X), float)
    expected = (len(X),) if n_classes == 2 else (len(X), n_classes)
    return values if values.shape == expected else None
