"""The columns of the tables that hold fits."""

from collections.abc import Iterable, Mapping
from typing import Any

# A condition is one way to spoil the training rows: a kind of noise, and the share of rows.
CONDITION = ["noise_kind", "label_noise"]

_FIT = ["dataset", "bank", "method", *CONDITION, "repeat"]
_CELL = ["kernel", "C", "rho"]  # any other tuned parameters follow
_SCORES = ["accuracy", "balanced_accuracy", "roc_auc", "log_loss"]
_MEASURES = [
    *_SCORES,
    "n_support",
    "n_numbers",
    "n_kernels",
    "objective",
    "status",
    "n_iter",
    "factor_rank",
    "factor_error",
    "fit_seconds",
]
_TUNING = ["bank_entry", "selected_bank", "tuning", "n_folds", "n_cells", "rule", "cv_score"]
_SMOOTHED = ["smoothed_score", "smoothed_n_support", "smoothed_n_numbers"]
_ROWS = ["split", "held_out", "n_available", "n_train", "n_test", "majority_rate", "complete"]
_COLUMNS = ["scaling", "n_columns", "reliance_on_absent"]
_NOISE = ["n_spoiled", "n_flagged", "outlier_precision", "outlier_recall"]
_MODEL = ["tune_seconds", "predict_seconds", "certified", "n_outliers", "predicts_one_class"]
_OF_A_RUN = [*_MEASURES, *_MODEL, *_TUNING, *_SMOOTHED, *_ROWS, *_COLUMNS, *_NOISE]
_BANK_ENTRY = ["dataset", "bank_entry", "method", *CONDITION, "repeat"]

KERNEL_WEIGHTS = [*_BANK_ENTRY, "position", "kernel", "weight"]
VIEWS = [*_BANK_ENTRY, "unit", "view", "weight", "score_alone"]
CLASS_VIEWS = [*_BANK_ENTRY, "class", "view", "weight"]
KEPT_COLUMNS = [*_BANK_ENTRY, "column"]
BUDGETS = [*_FIT, "budget", "n_support", "n_numbers", *_SCORES]
FAILURES = ["dataset", "method", "bank", "repeat", "kind", "message", "views_only"]

# Keys of a job's records that are no column.
_RECORD_KEYS = ["cell", "weights", "test", "seconds", "budgets", "alone", "predictions", "terms"]
_TAKEN_NAMES = {*_FIT, "fold", "kernel", "soft_score", *_OF_A_RUN, *_RECORD_KEYS}


def parameter_column(name: str) -> str:
    """A tuned parameter's column: its name, unless the tables use that for something else."""
    return f"param_{name}" if name in _TAKEN_NAMES else name


def cv_columns(tasks: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of `cv.csv` for a study of these tasks."""
    return [*_FIT, "fold", *_cell_columns(tasks), *_MEASURES, "soft_score"]


def run_columns(tasks: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of `runs.csv` for a study of these tasks."""
    return [*_FIT, *_cell_columns(tasks), *_OF_A_RUN]


def _cell_columns(tasks: Iterable[Mapping[str, Any]]) -> list[str]:
    parameters = [parameter_column(name) for task in tasks for name in task["axes"]]
    return list(dict.fromkeys([*_CELL, *parameters]))
