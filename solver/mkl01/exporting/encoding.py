"""The first step of every export: from a row to its features."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask
from mkl01.models.preprocessing import Preprocessor


@dataclass(frozen=True)
class Encoding:
    """How a row becomes features. Each array has an entry for each feature.

    Attributes
    ----------
    sources : the column that it is read from.
    fills : what stands in for a missing value; NaN if the model learned nothing for that.
    levels : the category that it indicates; NaN for a numeric column.
    knots, slopes, first_ranks : a number becomes its first rank, plus each slope times the part
        of the number that lies between two knots. Their shapes are (n_features, n_knots),
        (n_features, n_knots − 1) and (n_features,). Without ranks, there are no knots.
    centres, factors : the feature is (value − centre) · factor.
    tail_factors : where this is not zero, the feature then becomes tail_factor · asinh(feature).
    """

    sources: Ints
    fills: Floats
    levels: Floats
    knots: Floats
    slopes: Floats
    first_ranks: Floats
    centres: Floats
    factors: Floats
    tail_factors: Floats

    @property
    def imputes(self) -> bool:
        """Whether any missing value has a stand-in."""
        return not np.isnan(self.fills).all()

    @property
    def has_categories(self) -> bool:
        """Whether any feature indicates a category."""
        return not np.isnan(self.levels).all()

    @property
    def ranks(self) -> bool:
        """Whether numbers become ranks."""
        return self.knots.size > 0

    @property
    def standardises(self) -> bool:
        """Whether the centres and factors change anything."""
        return bool(self.centres.any() or (self.factors != 1).any())

    @property
    def tames(self) -> bool:
        """Whether any feature goes through asinh."""
        return bool(self.tail_factors.any())

    @property
    def n_multiplications(self) -> int:
        """For one row."""
        count = self.slopes.size + int(np.count_nonzero(self.tail_factors))
        if self.standardises:
            count += self.factors.size
        return count

    def subset(self, features: Ints | Mask) -> "Encoding":
        """The encoding of these features alone."""
        return Encoding(**{name: values[features] for name, values in vars(self).items()})

    def apply(self, rows: Array, dtype: type[np.floating[Any]]) -> Array:
        """The features, (n_rows, n_features), rounded at each step as the C header rounds them."""
        values = rows[:, self.sources].astype(dtype)
        values = np.where(np.isnan(values), self.fills.astype(dtype), values)
        values = np.where(np.isnan(self.levels), values, values == self.levels)
        if self.ranks:
            knots = self.knots.T.astype(dtype)
            ranks = self.first_ranks.astype(dtype)
            for knot, slopes in enumerate(self.slopes.T.astype(dtype)):
                ranks = ranks + slopes * (values.clip(knots[knot], knots[knot + 1]) - knots[knot])
            values = ranks
        values -= self.centres.astype(dtype)
        values *= self.factors.astype(dtype)
        tail_factors = self.tail_factors.astype(dtype)
        asinh = np.copysign(np.log(np.abs(values) + np.hypot(values, 1)), values)
        return np.where(tail_factors != 0, tail_factors * asinh, values)


def encoding_of(preprocessor: Preprocessor) -> Encoding:
    """The same steps as the preprocessor's."""
    n_features = preprocessor.sources.size
    knots = np.empty((n_features, 0))
    slopes = np.empty((n_features, 0))
    first_ranks = np.zeros(n_features)
    if (ranking := preprocessor.ranking) is not None:
        # An indicator passes through the line from (0, 0) to (1, 1), and stays as it is.
        knots = np.ones((n_features, ranking.knots.shape[1]))
        knots[:, 0] = 0
        slopes = np.diff(knots)
        knots[ranking.features] = ranking.knots
        slopes[ranking.features] = ranking.slopes
        first_ranks[ranking.features] = ranking.ranks[:, 0]
    return Encoding(
        sources=preprocessor.sources,
        fills=preprocessor.fills[preprocessor.sources],
        levels=preprocessor.levels,
        knots=knots,
        slopes=slopes,
        first_ranks=first_ranks,
        centres=preprocessor.centres,
        factors=1 / preprocessor.scales,
        tail_factors=np.zeros(n_features),
    )
