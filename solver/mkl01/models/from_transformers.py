"""scikit-learn's fitted imputers and scalers, as arithmetic on each feature."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.models.from_classifiers import ConversionError
from mkl01.models.preprocessing import Column, Preprocessor

TRANSFORMERS = ("SimpleImputer", "StandardScaler", "MinMaxScaler", "RobustScaler")


@dataclass(frozen=True)
class _Step:
    """A missing value becomes `fills`. Then x becomes (x − centres) / scales · factors + shifts.

    Each is a number or has one for each feature. That order of operations rounds as each of the
    transformers does.
    """

    fills: Any = np.nan
    centres: Any = 0.0
    scales: Any = 1.0
    factors: Any = 1.0
    shifts: Any = 0.0

    def of(self, features: Ints) -> "_Step":
        """The step for these features alone."""
        parts = vars(self).items()
        return _Step(**{name: part[features] if np.ndim(part) else part for name, part in parts})


@dataclass
class Transformers:
    """A pipeline's steps before its classifier.

    Attributes
    ----------
    sources : (n_features,) the column behind each feature. An imputer drops empty columns.
    """

    sources: Ints
    _steps: list[_Step] = field(default_factory=list)

    def append(self, transformer: Any) -> None:
        """Add a fitted one of `TRANSFORMERS`."""
        self._steps.append(_step_of(transformer))
        if hasattr(transformer, "statistics_") and not transformer.keep_empty_features:
            kept = np.flatnonzero(~np.isnan(self._steps[-1].fills))
            self.sources = self.sources[kept]
            self._steps = [step.of(kept) for step in self._steps]

    def apply(self, values: Floats, features: Ints) -> Floats:
        """What the pipeline makes of one value for each of these features, to the last bit."""
        for whole in self._steps:
            step = whole.of(features)
            values = np.where(np.isnan(values), step.fills, values)
            values = (values - step.centres) / step.scales * step.factors + step.shifts
        return values

    def as_preprocessor(self, columns: Sequence[Column]) -> Preprocessor:
        """All steps as one. Where no imputer has learned a stand-in, a missing value stays."""
        centres = np.zeros(self.sources.size)
        scales = np.ones(self.sources.size)
        fills = np.full(self.sources.size, np.nan)
        for step in self._steps:
            fills = np.where(np.isnan(fills), step.fills * scales + centres, fills)
            centres = centres + step.centres * scales
            scales = scales * step.scales / step.factors
            centres = centres - step.shifts * scales
        if np.isnan(centres + scales).any():
            raise ConversionError("A scaler met a column without any value. Leave that column out.")
        column_fills = np.full(len(columns), np.nan)
        column_fills[self.sources] = fills
        levels = np.full(self.sources.size, np.nan)
        return Preprocessor(tuple(columns), column_fills, self.sources, levels, centres, scales)

    def without_steps(self) -> "Transformers":
        """One that only picks the columns."""
        return replace(self, _steps=[])


def _step_of(transformer: Any) -> _Step:
    name = type(transformer).__name__
    if name == "SimpleImputer":
        marker = transformer.missing_values
        if transformer.add_indicator or not (isinstance(marker, float) and np.isnan(marker)):
            raise ConversionError(
                "A model file holds a SimpleImputer only with missing_values=np.nan and "
                "add_indicator=False."
            )
        # Newer versions of scikit-learn round the stand-ins to the type of the training rows.
        fills = transformer.statistics_.astype(getattr(transformer, "_fill_dtype", float))
        return _Step(fills=fills.astype(float))
    if name == "MinMaxScaler":
        if transformer.clip:
            raise ConversionError("A model file holds a MinMaxScaler only with clip=False.")
        return _Step(factors=transformer.scale_, shifts=transformer.min_)
    if name == "RobustScaler":
        centres = transformer.center_ if transformer.with_centering else 0.0
        scales = transformer.scale_ if transformer.with_scaling else 1.0
    else:
        centres = transformer.mean_ if transformer.with_mean else 0.0
        scales = transformer.scale_ if transformer.with_std else 1.0
    return _Step(centres=centres, scales=scales)
