"""Checking an export's arithmetic against Python's, on rows made from the model itself."""

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.exporting.target import Target
from mkl01.kernels.proximities import DotProduct
from mkl01.models.machine import KernelMachine, Machine
from mkl01.models.model import Model
from mkl01.models.trees import TreeMachine
from mkl01.tuning.metrics import margins

# Of `score_error`. A probability moves by at most half of it, which leaves room for other rows and
# other compilers within the promised 1e-4.
TOLERANCE = 5e-5
_MOST_VECTORS = 200
_MOST_CELLS = 4_000_000  # rows × vectors × outputs in one call
# Of a column's spread. A tree's score jumps at a threshold, however little a number is rounded.
_HARMLESS_ROUNDING = 1e-4


class PrecisionCheck:
    """Rows like those that the model will meet, and Python's scores for them."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._exact_rows = _probe_rows(model)
        self._rows = self._exact_rows.astype(np.float32)
        if not np.isfinite(self._rows).all():
            raise ValueError(
                "This model's columns hold numbers beyond 3e38, which the exported model's input "
                "of single-precision floats cannot. Rescale those columns and train again."
            )
        self._scores = self._python_scores(self._rows.astype(float))

    def arithmetic_error(self, target: Target) -> float:
        """How far the target's scores are from Python's, when both are given the same floats."""
        machine = self._model.machine
        n_cells = 0
        if isinstance(machine, KernelMachine):
            n_cells = len(self._rows) * machine.coefficients.size
        n_parts = min(n_cells // _MOST_CELLS + 1, len(self._rows))
        scores = np.vstack([target.scores(part) for part in np.array_split(self._rows, n_parts)])
        return score_error(scores, self._scores)

    def input_error(self) -> float:
        """How far Python's own scores move when the rows are rounded to single precision."""
        rows = self._exact_rows
        if isinstance(self._model.machine, TreeMachine):
            rows = np.where(self._rounding() < _HARMLESS_ROUNDING, self._rows, rows)
        return score_error(self._scores, self._python_scores(rows))

    def most_rounded_column(self) -> str:
        """The column that rounding changes most, relative to its spread."""
        return self._model.columns[int(self._rounding().argmax())].name

    def _rounding(self) -> Floats:
        changes = np.abs(self._rows - self._exact_rows).max(axis=0)
        spreads = np.ptp(self._exact_rows, axis=0)
        return np.divide(changes, spreads, out=np.zeros_like(changes), where=spreads > 0)

    def _python_scores(self, rows: Floats) -> Floats:
        scores = self._model.answer(rows).scores
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


def score_error(scores: Array, expected: Floats) -> float:
    """The largest error in scores of shape (n_rows, n_classes); infinite if one is not finite.

    An error matters less in a score that is far from a tie, so it is divided by half that
    distance, where this is above 1. If all scores are below 1, the largest takes the place of 1.
    """
    if not np.isfinite(scores).all():
        return np.inf
    ranked = np.sort(expected, axis=1)
    best = ranked[:, -1:]
    second_best = ranked[:, -2:-1]
    gaps = np.maximum(best - expected, best - second_best)
    unit = min(1.0, np.abs(expected).max()) or 1.0
    return float((np.abs(scores - expected) / np.maximum(gaps / 2, unit)).max())


def _probe_rows(model: Model) -> Floats:
    """Vectors, and points between pairs of them, as rows in the user's units.

    The points between come close to the boundaries, where an error can change a label.
    """
    assert model.preprocessor is not None
    preprocessor = model.preprocessor
    rng = np.random.default_rng(0)
    vectors = _typical_points(model.machine, preprocessor.sources.size, rng)
    chosen = vectors[rng.permutation(len(vectors))[:_MOST_VECTORS]]
    starts, ends = vectors[rng.integers(len(vectors), size=(2, _MOST_VECTORS))]
    between = starts + rng.random((_MOST_VECTORS, 1)) * (ends - starts)
    values = preprocessor.unscale(np.vstack([chosen, between]))

    rows = np.zeros((len(values), len(model.columns)))
    is_numeric = np.isnan(preprocessor.levels)
    rows[:, preprocessor.sources[is_numeric]] = values[:, is_numeric]
    for column in np.unique(preprocessor.sources[~is_numeric]):
        indicators = np.flatnonzero(preprocessor.sources == column)
        rows[:, column] = preprocessor.levels[indicators[values[:, indicators].argmax(axis=1)]]
    return rows


def _typical_points(machine: Machine, n_features: int, rng: np.random.Generator) -> Floats:
    """Its vectors if they are like rows, and otherwise random points."""
    if not isinstance(machine, KernelMachine):
        return machine.random_points(_MOST_VECTORS, n_features, rng)
    if len(machine.vectors) == 0:
        return np.zeros((1, n_features))
    if _vectors_are_directions(machine):
        return _points_near_a_tie(machine, rng)
    return machine.vectors


def _vectors_are_directions(machine: KernelMachine) -> bool:
    """Under a dot product, vectors that are no training rows need not lie near any row."""
    assert machine.kernels is not None
    kinds = {shared.kind for shared in machine.kernels.shared_proximities()}
    return kinds == {DotProduct} and bool((machine.support < 0).all())


def _points_near_a_tie(machine: KernelMachine, rng: np.random.Generator) -> Floats:
    """Of many points that are spread as standardised rows are, those with the closest scores."""
    n_features = machine.vectors.shape[1]
    n_points = np.clip(_MOST_CELLS // n_features, _MOST_VECTORS, 100 * _MOST_VECTORS)
    points = rng.standard_normal((n_points, n_features))
    scores, codes, _ = machine.predict(points)
    return points[margins(scores, codes).argsort()[:_MOST_VECTORS]]
