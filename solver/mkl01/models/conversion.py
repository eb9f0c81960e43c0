"""From a fitted estimator to a `Model`, which can be saved or exported."""

from dataclasses import replace
from typing import Any

import numpy as np

from mkl01.models.model import Model
from mkl01.models.preprocessing import Column, Preprocessor


def as_model(fitted: Any) -> Model:
    """Take a `Model`, a fitted mkl01 estimator, or a Pipeline of a StandardScaler and one."""
    if isinstance(fitted, Model):
        return replace(fitted, machine=fitted.machine.condensed())
    scaler, estimator = _split_pipeline(fitted)
    names = getattr(fitted, "feature_names_in_", None)
    n_columns = estimator.n_features_in_
    info = {"method": type(estimator).__name__, "named_columns": names is not None}
    if estimator.machine_.kernels is None:
        info["gram_shape"] = [n_columns, len(estimator.kernel_names_)]
        return Model(estimator.classes_, None, estimator.machine_, info)

    if names is None:
        names = [f"x{j}" for j in range(n_columns)]
    columns = [Column(name) for name in names]
    preprocessor = Preprocessor.fit(columns, np.zeros((1, n_columns)), standardise=False)
    # The estimator learned no stand-in for missing values, so they stay missing and are refused.
    preprocessor = replace(preprocessor, fills=np.full(n_columns, np.nan))
    if scaler is not None and scaler.with_mean:
        preprocessor = replace(preprocessor, centres=scaler.mean_)
    if scaler is not None and scaler.with_std:
        preprocessor = replace(preprocessor, scales=scaler.scale_)
    return Model(estimator.classes_, preprocessor, estimator.machine_.condensed(), info)


def _split_pipeline(fitted: Any) -> tuple[Any, Any]:
    """The scaler, or None if there is none, and the estimator."""
    from sklearn.preprocessing import StandardScaler

    steps = [step for _, step in fitted.steps] if hasattr(fitted, "steps") else [fitted]
    *before, estimator = steps
    is_scaled = len(before) == 1 and type(before[0]) is StandardScaler
    if not hasattr(estimator, "machine_") or (before and not is_scaled):
        raise TypeError(
            "Only a fitted mkl01 estimator can be saved or exported, alone or after a "
            "StandardScaler."
        )
    return (before[0] if is_scaled else None), estimator
