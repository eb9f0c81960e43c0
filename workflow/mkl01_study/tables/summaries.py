"""`summary.csv` and `bank_summary.csv`: means over the repeats."""

import pandas as pd

from mkl01_study.tables.columns import CONDITION


def _mean_and_std(*names: str) -> dict[str, tuple[str, str]]:
    return {f"{name}_{how}": (name, how) for name in names for how in ("mean", "std")}


_KEY = ["dataset", "bank", "method", *CONDITION]
_AGGREGATES = {
    "n_repeats": ("repeat", "size"),
    **_mean_and_std("accuracy", "balanced_accuracy", "n_support", "n_kernels", "objective"),
    **_mean_and_std("fit_seconds", "predict_seconds"),
    "converged_share": ("converged", "mean"),
    "majority_rate": ("majority_rate", "mean"),
    **_mean_and_std("roc_auc", "log_loss", "n_numbers", "outlier_precision", "outlier_recall"),
    "n_train": ("n_train", "mean"),
    "complete": ("complete", "all"),
}
_BANK_MEASURES = ["n_support", "n_numbers", "n_train", "outlier_precision", "outlier_recall"]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Means and standard deviations for each data set, bank, method and condition."""
    converged = (runs["status"] == "converged").astype(float).where(runs["status"].notna())
    groups = runs.assign(converged=converged).groupby(_KEY, sort=False, as_index=False)
    return groups.agg(**_AGGREGATES)


def bank_summary(bank_winners: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Means for each data set, `banks` entry, method and condition."""
    groups = bank_winners.assign(metric=metric, score=bank_winners[metric]).groupby(
        ["dataset", "bank_entry", "method", *CONDITION, "metric"], sort=False, as_index=False
    )
    return groups[["score", *_BANK_MEASURES]].mean()
