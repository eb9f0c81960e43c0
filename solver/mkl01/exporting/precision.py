"""Checking an export's arithmetic against Python's, on rows made from the model itself."""

import numpy as np

from mkl01.arrays import Array, Floats
from mkl01.exporting.target import Target
from mkl01.models.machine import KernelMachine
from mkl01.models.model import Model
from mkl01.models.tree_units import numbers_behind
from mkl01.models.trees import TreeMachine
from mkl01.schemes import by_class
from mkl01.tuning.metrics import margins

# Of `score_error`. A probability moves by at most half of it, which leaves room for other rows and
# other compilers within the promised 1e-4.
TOLERANCE = 5e-5
_N_ROWS = 200  # of each kind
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
        self._rounded = self._rows.astype(float)
        if isinstance(model.machine, TreeMachine):  # only a threshold can tell the two apart
            self._rounded = numbers_behind(self._rows, model.machine)
        self._scores = self._python_scores(self._rounded)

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
        if not isinstance(self._model.machine, TreeMachine):
            return score_error(self._scores, self._python_scores(self._exact_rows))
        is_harmless = self._rounding() < _HARMLESS_ROUNDING
        scores = self._python_scores(np.where(is_harmless, self._rounded, self._exact_rows))
        changes_label = scores.argmax(axis=1) != self._scores.argmax(axis=1)
        return score_error(self._scores, scores) if changes_label.any() else 0.0

    def most_rounded_column(self) -> str:
        """The column that rounding changes most."""
        return self._model.columns[int(self._rounding().max(axis=0).argmax())].name

    def _rounding(self) -> Floats:
        """Each value's change relative to its column's spread, or to itself if it is too small."""
        rows = self._exact_rows
        ranges = self._model.info.get("ranges", {})
        names = [column.name for column in self._model.columns]
        spreads = [np.ptp(ranges.get(name, rows[:, k])) for k, name in enumerate(names)]
        # What lies just above a threshold of 0 is smaller than any number in a file.
        underflows = (np.abs(rows) > 1e-300) & (np.abs(rows) < np.finfo(np.float32).tiny)
        sizes = np.where(underflows, np.abs(rows), spreads)
        changes = np.abs(self._rounded - rows)
        return np.divide(changes, sizes, out=np.zeros_like(changes), where=sizes > 0)

    def _python_scores(self, rows: Floats) -> Floats:
        return by_class(self._model.answer(rows).scores)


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
    """Points like the model's rows, and points between pairs of them, in the user's units.

    Those nearest to a tie are taken too, since there an error can change a label.
    """
    assert model.preprocessor is not None
    preprocessor = model.preprocessor
    rng = np.random.default_rng(0)
    n_features = preprocessor.sources.size
    n_points = np.clip(_MOST_CELLS // n_features // 10, _N_ROWS, 10 * _N_ROWS)
    points = model.machine.random_points(n_points, n_features, rng)
    between = points + rng.random((n_points, 1)) * (rng.permutation(points) - points)
    scores, codes, _ = model.machine.predict(between)
    near_a_tie = between[margins(scores, codes).argsort()[:_N_ROWS]]
    values = preprocessor.unscale(np.vstack([points[:_N_ROWS], between[:_N_ROWS], near_a_tie]))

    rows = np.zeros((len(values), len(model.columns)))
    is_numeric = np.isnan(preprocessor.levels)
    rows[:, preprocessor.sources[is_numeric]] = values[:, is_numeric]
    for column in np.unique(preprocessor.sources[~is_numeric]):
        indicators = np.flatnonzero(preprocessor.sources == column)
        rows[:, column] = preprocessor.levels[indicators[values[:, indicators].argmax(axis=1)]]
    for k, column in enumerate(model.columns):
        if limits := model.info.get("ranges", {}).get(column.name):
            low, high = limits
            # Whole ends suggest counts, but a column from 0 to 1 may well hold shares.
            if low % 1 == 0 and high % 1 == 0 and high - low > 1:
                rows[:, k] = rows[:, k].round()
            rows[:, k] = rows[:, k].clip(low, high)
    return rows
