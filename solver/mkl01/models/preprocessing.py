"""Imputing, scaling and one-hot encoding, fitted to training rows and stored as plain numbers.

sklearn's transformers can only be stored by pickle, and importing them takes longer than most
workflow jobs run.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mkl01.arrays import Floats
from mkl01.models.ranking import Ranking

_BLOCK_CELLS = 250_000


@dataclass(frozen=True)
class Column:
    """An input column. A categorical one is held as positions in `categories`; NaN is missing."""

    name: str
    categories: tuple[str, ...] | None = None

    @property
    def n_features(self) -> int:
        """How many features it becomes, at most, after one-hot encoding."""
        return len(self.categories) if self.categories else 1


def spelling_key(text: str) -> str:
    """What two spellings share if they differ only in spacing, or as "1" and "1.0" do."""
    key = " ".join(unicodedata.normalize("NFKC", text).split())
    whole, point, zeros = key.replace(",", ".").partition(".")
    is_whole_number = bool(point) and whole.lstrip("+-").isdigit() and zeros in ("0", "00")
    return whole if is_whole_number else key


def category_key(text: str) -> str:
    """`spelling_key`, whatever the letter case."""
    return spelling_key(text).casefold()


@dataclass(frozen=True)
class Preprocessor:
    """Maps a table of `columns` to features.

    Attributes
    ----------
    fills : (n_columns,) what stands in for a missing value: the median or the commonest category.
    sources : (n_features,) the column behind each feature.
    levels : (n_features,) the category that a feature indicates; NaN for a numeric one.
    centres, scales : (n_features,).
    ranking : if there is one, the numeric features become ranks before they are centred.
    """

    columns: tuple[Column, ...]
    fills: Floats
    sources: np.ndarray
    levels: Floats
    centres: Floats
    scales: Floats
    ranking: Ranking | None = None

    @classmethod
    def fit(
        cls, columns: Sequence[Column], values: Floats, standardise: bool = True
    ) -> "Preprocessor":
        """Learn from `values` alone. Categories that it lacks get no feature."""
        n_columns = len(columns)
        is_numeric = np.array([column.categories is None for column in columns])
        fills = np.zeros(n_columns)
        centres = np.zeros(n_columns)
        scales = np.ones(n_columns)

        numeric = np.flatnonzero(is_numeric)
        block_size = _BLOCK_CELLS // len(values) + 1  # a few columns at a time, to save memory
        for start in range(0, numeric.size, block_size):
            chosen = numeric[start : start + block_size]
            block = np.ascontiguousarray(values[:, chosen].T)
            fills[chosen] = _impute_medians(block)
            if standardise:
                centres[chosen] = block.mean(axis=1)
                scales[chosen] = np.where(np.ptp(block, axis=1) > 0, block.std(axis=1), 1)

        # Indicators stay unscaled: two categories then lie √2 apart, as two standardised values
        # do on average.
        column_levels = [[np.nan]] * n_columns
        for position in np.flatnonzero(~is_numeric):
            present = values[~np.isnan(values[:, position]), position]
            # An empty column gets one indicator, for a level that never occurs.
            found, counts = np.unique(present if present.size else [-1.0], return_counts=True)
            column_levels[position] = found.tolist()
            fills[position] = found[counts.argmax()]

        sources = np.repeat(np.arange(n_columns), [len(found) for found in column_levels])
        levels = np.array([level for found in column_levels for level in found])
        return cls(tuple(columns), fills, sources, levels, centres[sources], scales[sources])

    def with_ranks(self, values: Floats) -> "Preprocessor":
        """One that gives the numeric columns' ranks among `values`, in place of their scaling."""
        is_numeric = np.isnan(self.levels)
        if not is_numeric.any():
            return self
        ranking = Ranking.fit(self._encode(values), np.flatnonzero(is_numeric))
        # Evenly spread ranks get a variance of 1. A column that is nearly constant gets less.
        centres = np.where(is_numeric, 0.5, 0.0)
        scales = np.where(is_numeric, 12**-0.5, 1.0)
        return replace(self, centres=centres, scales=scales, ranking=ranking)

    @property
    def feature_names(self) -> list[str]:
        """A column's name, with "=category" for an indicator."""
        names = []
        for source, level in zip(self.sources, self.levels, strict=True):
            column = self.columns[source]
            if column.categories and level >= 0:
                names.append(f"{column.name}={column.categories[int(level)]}")
            else:
                names.append(column.name)
        return names

    def transform(self, values: Floats) -> Floats:
        """(n_samples, n_columns) values as (n_samples, n_features) features.

        An unseen category sets none of its column's indicators.
        """
        features = self._encode(values)
        if self.ranking is not None:
            self.ranking.apply(features)
        features -= self.centres
        features /= self.scales
        return features

    def unscale(self, features: Floats) -> Floats:
        """Features in their columns' own units. An indicator stays as it is."""
        values = features * self.scales + self.centres
        if self.ranking is not None:
            self.ranking.invert(values)
        return values

    def _encode(self, values: Floats) -> Floats:
        """The features before any scaling."""
        features = np.array(values, float, order="C")
        if self.sources.size != features.shape[1]:  # otherwise each column is one feature
            features = np.take(features, self.sources, axis=1)
        np.copyto(features, self.fills[self.sources], where=np.isnan(features))
        indicators = ~np.isnan(self.levels)
        features[:, indicators] = features[:, indicators] == self.levels[indicators]
        return features


def _impute_medians(block: Floats) -> Floats:
    """Fill the gaps of `block`, (n_columns, n_samples), in place, and return the medians."""
    gaps = np.isnan(block)
    if not gaps.any():
        return np.median(block, axis=1)
    block[gaps.all(axis=1)] = 0
    medians = np.nanmedian(block, axis=1)
    np.copyto(block, medians[:, None], where=gaps)
    return medians
