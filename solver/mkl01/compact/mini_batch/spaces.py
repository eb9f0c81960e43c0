"""The two spaces in which the vectors can lie, each with the rows prepared for training in it.

Scales for each vector and feature suit rules such as "age above 60 and dose below 2". A learned
projection suits features that are many or strongly correlated.
"""

from abc import ABC, abstractmethod

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.shapes import Projection, ShapedGaussians
from mkl01.compact.taming import Taming

_BLOCK_CELLS = 1_000_000
_STATISTICS_ROWS = 50_000
_FEWEST_COORDINATES = 16
_MOST_COORDINATES = 24
_WHITENING_RIDGE = 0.01  # of the mean variance; it keeps pure rounding noise from being blown up
_VARIANCE_WEIGHT = 0.1  # against class separation, in choosing the first projection


class Standardised:
    """Rows that are tamed, centred and scaled, in single precision.

    A feature with two values gets the range 1, so that a rare category does not become an outlier.
    Every other feature gets the standard deviation 1.
    """

    def __init__(self, X: Floats, taming: Taming | None) -> None:
        self.taming = taming
        tamed = X if taming is None else taming.apply(X)
        self.centres = tamed.mean(axis=0)
        self.spreads = np.ones(X.shape[1])
        self.rows = np.empty(X.shape, np.float32)
        block_width = _BLOCK_CELLS // len(X) + 1
        for start in range(0, X.shape[1], block_width):
            features = slice(start, start + block_width)
            block = tamed[:, features] - self.centres[features]
            lowest = block.min(axis=0)
            highest = block.max(axis=0)
            has_two_values = ((block == lowest) | (block == highest)).all(axis=0)
            spreads = np.where(has_two_values, highest - lowest, block.std(axis=0))
            self.spreads[features] = np.where(spreads > 0, spreads, 1.0)
            self.rows[:, features] = block / self.spreads[features]


class Space(ABC):
    """Where the vectors lie.

    Attributes
    ----------
    inputs : (n_rows, n_features), what training draws its batches from.
    first_projection : (n_features, n_coordinates); empty if the inputs are the coordinates.
    n_scales : how many scales each vector has.
    jitter : the length of the noise that training adds to a row, as a share of a kernel's width.
    """

    inputs: Array
    first_projection: Array
    n_scales: int
    jitter: float

    def __init__(self, standardised: Standardised) -> None:
        self.standardised = standardised

    @abstractmethod
    def shapes(self, points: Floats, scales: Floats, projection: Floats) -> ShapedGaussians:
        """The trained Gaussians, for rows that are tamed but not standardised."""


class FeatureSpace(Space):
    """The features themselves, with a scale for each vector and feature."""

    jitter = 0.2

    def __init__(self, standardised: Standardised) -> None:
        super().__init__(standardised)
        self.inputs = standardised.rows
        self.first_projection = np.empty((0, 0), np.float32)
        self.n_scales = standardised.centres.size

    def shapes(self, points: Floats, scales: Floats, projection: Floats) -> ShapedGaussians:
        spreads = self.standardised.spreads
        return ShapedGaussians(points * spreads + self.standardised.centres, scales / spreads)


class ProjectedSpace(Space):
    """A few learned combinations of the features, with one width for each vector.

    The inputs are whitened, so that a direction of little variance is as easy to learn as any.
    """

    jitter = 0.0
    n_scales = 1

    def __init__(self, standardised: Standardised, codes: Ints, training_rows: Ints) -> None:
        super().__init__(standardised)
        some = training_rows[:: training_rows.size // _STATISTICS_ROWS + 1]
        rows = standardised.rows[some].astype(float)
        variances, axes = np.linalg.eigh(rows.T @ rows / len(rows))
        variances = variances.clip(1e-12)
        self._whitening = axes / np.sqrt(variances + _WHITENING_RIDGE * variances.mean())
        self.inputs = standardised.rows @ self._whitening.astype(np.float32)

        # The directions that separate the classes' means come first, then those of most variance.
        classes = np.unique(codes[some])
        merit = np.diag(_VARIANCE_WEIGHT * variances / variances.max())
        for code in classes:
            is_member = codes[some] == code
            mean = rows[is_member].mean(axis=0) @ self._whitening
            merit += is_member.mean() * np.outer(mean, mean)
        n_coordinates = np.clip(classes.size, _FEWEST_COORDINATES, _MOST_COORDINATES)
        best_first = np.linalg.eigh(merit)[1][:, ::-1]
        self.first_projection = best_first[:, :n_coordinates].astype(np.float32)

    def shapes(self, points: Floats, scales: Floats, projection: Floats) -> ShapedGaussians:
        matrix = self._whitening @ projection / self.standardised.spreads[:, None]
        return ShapedGaussians(points, scales, Projection(self.standardised.centres, matrix))
