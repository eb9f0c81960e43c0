"""The columns of the tables that hold fits.

Programs may read a column by its position, so a new one goes at the very end of its table.
"""

from collections.abc import Iterable, Mapping
from typing import Any

# A condition is one way to spoil the training rows: a kind of noise, and the share of rows.
CONDITION = ["noise_kind", "label_noise"]

_FIT = ["dataset", "bank", "method", "label_noise", "repeat"]
_MEASURES = [
    "accuracy",
    "balanced_accuracy",
    "n_support",
    "n_kernels",
    "objective",
    "status",
    "fit_seconds",
    "n_iter",
]
_CV_BEFORE_PARAMETERS = [
    *_FIT,
    "fold",
    "kernel",
    "C",
    "rho",
    *_MEASURES,
    "soft_score",
    "roc_auc",
    "log_loss",
]
_CV_AFTER_PARAMETERS = ["noise_kind", "n_numbers", "factor_rank", "factor_error"]
_RUNS_BEFORE_PARAMETERS = [
    *_FIT,
    "C",
    "rho",
    *_MEASURES,
    "predict_seconds",
    "selected_bank",
    "kernel",
    "cv_score",
    "n_cells",
    "certified",
    "n_outliers",
    "predicts_one_class",
    "majority_rate",
    "n_train",
    "n_test",
    "split",
    "roc_auc",
    "log_loss",
    "rule",
    "tune_seconds",
    "smoothed_score",
    "smoothed_n_support",
]
_RUNS_AFTER_PARAMETERS = [
    "noise_kind",
    "n_numbers",
    "smoothed_n_numbers",
    "n_available",
    "n_spoiled",
    "n_flagged",
    "outlier_precision",
    "outlier_recall",
    "bank_entry",
    "tuning",
    "complete",
    "factor_rank",
    "factor_error",
    "scaling",
    "n_columns",
    "reliance_on_absent",
    "n_folds",
    "held_out",
]
_BANK_ENTRY = ["dataset", "method", "repeat", "label_noise", "bank_entry"]

KERNEL_WEIGHTS = [*_BANK_ENTRY, "position", "kernel", "weight", "noise_kind"]
VIEWS = [*_BANK_ENTRY, "unit", "view", "weight", "score_alone", "noise_kind"]
CLASS_VIEWS = [*_BANK_ENTRY, "noise_kind", "class", "view", "weight"]
KEPT_COLUMNS = [*_BANK_ENTRY, "noise_kind", "column"]
BUDGETS = [
    *_FIT,
    "budget",
    "n_support",
    "accuracy",
    "balanced_accuracy",
    "roc_auc",
    "log_loss",
    "noise_kind",
    "n_numbers",
]
FAILURES = ["dataset", "method", "bank", "repeat", "kind", "message", "views_only"]

# Keys of a job's records that are no column.
_RECORD_KEYS = ["cell", "weights", "test", "seconds", "budgets", "alone", "predictions", "terms"]
_TAKEN_NAMES = {
    *_CV_BEFORE_PARAMETERS,
    *_RUNS_BEFORE_PARAMETERS,
    *_RUNS_AFTER_PARAMETERS,
    *_RECORD_KEYS,
} - {"C", "rho"}


def parameter_column(name: str) -> str:
    """A tuned parameter's column: its name, unless the tables use that for something else."""
    return f"param_{name}" if name in _TAKEN_NAMES else name


def cv_columns(tasks: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of `cv.csv` for a study of these tasks."""
    return _around_parameters(_CV_BEFORE_PARAMETERS, tasks, _CV_AFTER_PARAMETERS)


def run_columns(tasks: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of `runs.csv` for a study of these tasks."""
    return _around_parameters(_RUNS_BEFORE_PARAMETERS, tasks, _RUNS_AFTER_PARAMETERS)


def _around_parameters(
    before: list[str], tasks: Iterable[Mapping[str, Any]], after: list[str]
) -> list[str]:
    parameters = [parameter_column(name) for task in tasks for name in task["axes"]]
    return list(dict.fromkeys([*before, *parameters, *after]))
