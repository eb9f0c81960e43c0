"""Cross-validating a grid and choosing from it, for the estimators and the study alike.

A cell is one combination of a grid's values, and is known here by its position in the grid.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.tuning.metrics import Prediction, Record, metric_named, validation_scores
from mkl01.tuning.rules import best_cell, selection_scores

# Fits a cell on one fold. Returns its prediction for the held-out rows, and measures of the fit.
CellScorer = Callable[[int], tuple[Prediction, Record]]


def cross_validate(
    splits: Mapping[int, tuple[Ints, Ints]],
    cells: Sequence[int],
    start_fold: Callable[[Ints, Ints], CellScorer],
    codes: Ints,
    metric: str,
    weights: Floats | None = None,
) -> Iterator[Record]:
    """A record for each cell on each fold.

    Parameters
    ----------
    splits : the training rows and the held-out rows of each fold, by the fold's number.
    start_fold : takes those two sets of rows, and does the work that the fold's cells share.
    codes, weights : (n,) the class and the weight of every row. A fold is skipped if either of its
        sides has no weight.
    """
    if weights is None:
        weights = np.ones(codes.size)
    for fold, (train, held_out) in splits.items():
        if not (weights[train].any() and weights[held_out].any()):
            continue
        score_cell = start_fold(train, held_out)
        for cell in cells:
            prediction, measures = score_cell(cell)
            scores = validation_scores(prediction, codes[held_out], metric, weights[held_out])
            yield {"fold": fold, "cell": cell, **scores, **measures}
        del score_cell  # or this fold's kernels would be held while the next one's are computed


class Selection:
    """The cells' results pooled over the folds in `records`, and the choice among them.

    `shape` is the grid's, and rules that smooth do so along its last axis.

    Attributes
    ----------
    means, soft : (n_cells,) the pooled value of the metric, and the pooled soft score.
    scores : (n_cells,) what the rule ranks the cells by.
    n_support, n_kernels : (n_cells,) the mean size of the fits, which breaks ties.
    """

    def __init__(
        self, records: Sequence[Record], shape: tuple[int, ...], metric: str, rule: str
    ) -> None:
        if not records:
            raise ValueError("cv gives no fold with weighted rows on both sides.")
        by_cell: list[list[Record]] = [[] for _ in range(math.prod(shape))]
        # A fixed order of summing: the result must not depend on how the work was split.
        for record in sorted(records, key=lambda record: record["fold"]):
            by_cell[record["cell"]].append(record)
        pooled = np.array([metric_named(metric).pool(folds) for folds in by_cell])
        self.means: Floats = pooled[:, 0]
        self.soft: Floats = pooled[:, 1]
        ranked_by = selection_scores(self.means.reshape(shape), self.soft.reshape(shape), rule)
        self.scores = ranked_by.ravel()
        self.n_support = _mean_size(by_cell, "n_support")
        self.n_kernels = _mean_size(by_cell, "n_kernels")

    def best(self, cells: Sequence[int]) -> int:
        """The best of `cells`; ties go to the sparser model."""
        return cells[winner([self.summary(cell) for cell in cells])]

    def summary(self, cell: int) -> Record:
        """What `winner` judges a cell by, and its plain score."""
        return {
            "cv_score": float(self.means[cell]),
            "selection_score": float(self.scores[cell]),
            "cv_n_support": float(self.n_support[cell]),
            "cv_n_kernels": float(self.n_kernels[cell]),
        }


def _mean_size(by_cell: Sequence[Sequence[Record]], measure: str) -> Floats:
    """Each cell's mean over its folds. A model that lacks the measure counts as 0."""
    sizes = [[record.get(measure, 0) for record in folds] for folds in by_cell]
    return np.array(sizes, float).mean(axis=1)


def winner(summaries: Sequence[Record]) -> int:
    """The position of the best `Selection.summary`. They may come from different grids."""
    return best_cell(
        scores=np.array([summary["selection_score"] for summary in summaries]),
        n_support=np.array([summary["cv_n_support"] for summary in summaries]),
        n_kernels=np.array([summary["cv_n_kernels"] for summary in summaries]),
    )
