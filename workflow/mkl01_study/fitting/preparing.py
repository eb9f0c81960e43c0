"""Preparing columns: imputing, scaling and choosing them, in one step on the training rows.

A quick ridge classifier makes the choices, so that all methods get the same features.
"""

import time
from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.kernels.banks import gaussian_bank
from mkl01.kernels.fitted import fit_kernels
from mkl01.models.preprocessing import Preprocessor
from mkl01.sampling import rows_stood_for, stratified_sample
from mkl01.solvers.training import balanced_class_weight
from mkl01.tuning.metrics import Record
from mkl01.tuning.ridge import RidgeFit, fit_kernel_ridge, fit_ridge, lead
from mkl01.tuning.weights import without_scale
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.task import Task

# The most rows that each choice looks at. Its time is cubic in them.
SCALING_ROWS = 300
CHOOSING_ROWS = 2000
_SHARE_KEPT = 0.8  # in each round. Halving is quicker, but loses over half a point on wide tables.
_JUDGING_KERNELS = gaussian_bank([0.5, 1.5], relative=True)
_LEAST_LEAD = 0.5  # in standard errors. Ranks make a model larger, so a tie goes against them.


@dataclass(frozen=True)
class Prepared:
    """Some training rows as features, and the way to prepare further rows alike.

    Attributes
    ----------
    scaling : "standard", "rank" or "none".
    kept : the positions of the data set's columns that `preprocessor` reads.
    kept_record : their names under "kept_columns", for a result; empty unless they were chosen.
    X : (n_rows, n_features).
    seconds : how long it took.
    """

    preprocessor: Preprocessor
    scaling: str
    kept: Ints
    kept_record: Record
    X: Floats
    seconds: float

    def transform(self, values: Floats) -> Floats:
        """The features of rows that have all of the data set's columns."""
        return self.preprocessor.transform(_columns_at(values, self.kept))


def prepare(train: Dataset, task: Task, grid: Grid) -> Prepared:
    """Learn the task's preprocessing from `train`, which has feature columns."""
    started = time.perf_counter()
    scaling = _scaling(train, task)
    kept = np.arange(len(train.columns))
    record = {}
    if task.max_columns is not None and kept.size > task.max_columns:
        kept = _best_columns(train, task, scaling, _columns_in_use(train, grid), task.max_columns)
        record["kept_columns"] = [train.columns[position].name for position in kept]
    preprocessor, X = _preprocess(train, kept, scaling)
    return Prepared(preprocessor, scaling, kept, record, X, time.perf_counter() - started)


def sample_weight(train: Dataset) -> Floats | None:
    """The file's weights without their scale, which would merely shift every grid of C."""
    return None if train.weights is None else without_scale(train.weights, train.codes)


def class_weight(train: Dataset, task: Task) -> Floats:
    """The weight of each class."""
    if task.class_weight == "balanced":
        return balanced_class_weight(train.codes, len(train.classes), train.weights)
    return np.ones(len(train.classes))


def _columns_at(values: Floats, kept: Ints) -> Floats:
    """Without a copy, if all columns are kept."""
    return values if kept.size == values.shape[1] else values[:, kept]


def _preprocess(rows: Dataset, kept: Ints, scaling: str) -> tuple[Preprocessor, Floats]:
    values = _columns_at(rows.values, kept)
    columns = [rows.columns[position] for position in kept]
    preprocessor = Preprocessor.fit(columns, values, standardise=scaling == "standard")
    if scaling == "rank":
        preprocessor = preprocessor.with_ranks(values)
    return preprocessor, preprocessor.transform(values)


def _scaling(train: Dataset, task: Task) -> str:
    """The scaling that the task asks for. With "auto", the leave-one-out error decides."""
    if not task.standardise:
        return "none"
    if task.scaling != "auto":
        return task.scaling
    sample, weights = _sample(train, task, SCALING_ROWS)
    on_ranks = _best_ridge(sample, weights, "rank")
    on_standardised = _best_ridge(sample, weights, "standard")
    return "rank" if lead(on_ranks, on_standardised, weights) > _LEAST_LEAD else "standard"


def _best_ridge(sample: Dataset, weights: Floats, scaling: str) -> RidgeFit:
    """The best of a line and a few Gaussians."""
    _, X = _preprocess(sample, np.arange(len(sample.columns)), scaling)
    labels = (sample.codes, len(sample.classes), weights)
    linear, _, _ = fit_ridge(X, *labels)
    kernels = fit_kernels(_JUDGING_KERNELS, X, compiled=False)
    curved = [fit_kernel_ridge(gram, *labels) for _, gram in kernels.each_kernel(X, X)]
    return min(linear, *curved, key=lambda fit: fit.error)


def _columns_in_use(train: Dataset, grid: Grid) -> Ints:
    """Those that any kernel sees. A bank on column groups may leave some out."""
    if not grid.kernels or any(kernel.columns == "all" for kernel in grid.kernels):
        return np.arange(len(train.columns))
    seen = {name for kernel in grid.kernels for name in kernel.columns}
    return np.flatnonzero([column.name in seen for column in train.columns])


def _best_columns(train: Dataset, task: Task, scaling: str, offered: Ints, count: int) -> Ints:
    """Fit a ridge, drop the columns that move its scores least, and repeat.

    This is recursive feature elimination (Guyon et al., 2002).
    """
    sample, weights = _sample(train, task, CHOOSING_ROWS)
    preprocessor, X = _preprocess(sample, offered, scaling)
    sources = offered[preprocessor.sources]
    kept = offered
    while kept.size > count:
        _, vectors, _ = fit_ridge(X, sample.codes, len(sample.classes), weights)
        effects = np.square(vectors).sum(axis=0) * X.var(axis=0)
        by_column = np.bincount(sources, effects)[kept]
        best_first = kept[np.argsort(-by_column, kind="stable")]
        kept = np.sort(best_first[: max(count, int(_SHARE_KEPT * kept.size))])
        is_left = np.isin(sources, kept)
        X = X[:, is_left]
        sources = sources[is_left]
    return kept


def _sample(train: Dataset, task: Task, size: int) -> tuple[Dataset, Floats]:
    """At most `size` rows and their weights. Small classes give all of their rows."""
    weights = class_weight(train, task)[train.codes]
    if (given := sample_weight(train)) is not None:
        weights = weights * given
    weighted = np.flatnonzero(weights > 0)
    codes = train.codes[weighted]
    drawn = stratified_sample(codes, size, size, np.random.default_rng(task.seed))
    rows = weighted[drawn]
    return train.take(rows), weights[rows] * rows_stood_for(codes, drawn)
