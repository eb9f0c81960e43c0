"""Ways to group and filter a table of runs, which the tables, figures and report all use."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mkl01_study.fitting.banks import SELECTED
from mkl01_study.fitting.noise import KINDS, Condition
from mkl01_study.tables.columns import CONDITION


def by_condition(table: pd.DataFrame) -> Iterator[tuple[Condition, pd.DataFrame]]:
    """Each condition with its rows: flipped labels by rising share, then each kind of outlier."""
    groups = {Condition(*key): rows for key, rows in table.groupby(CONDITION)}
    for condition in sorted(groups, key=lambda each: (list(KINDS).index(each.kind), each.share)):
        yield condition, groups[condition]


def condition_columns(condition: Condition) -> dict[str, str | float]:
    """A condition as the tables name it."""
    return dict(zip(CONDITION, condition, strict=True))


def failures_in_ranked_fits(failures: pd.DataFrame) -> pd.DataFrame:
    """The failures but those of an exported model, which have no repeat, and of views alone."""
    return failures[failures["repeat"].notna() & ~failures["views_only"].eq(True)]


def is_complete(runs: pd.DataFrame, failures: pd.DataFrame) -> pd.Series:
    """For each run, whether its method finished every split of that data set.

    The splits that a method fails on may be the hard ones, so it is never judged on the rest. A
    failure in one bank spoils that bank's runs and the selected ones, but not the other banks'.
    """
    selected = runs["bank"] == SELECTED
    bank = runs["bank_entry"].mask(selected, SELECTED)
    splits = runs.groupby("dataset")["repeat"].transform("nunique")
    finished = runs.groupby(["dataset", "method", bank, *CONDITION])["repeat"].transform("nunique")

    failed = set()
    for failure in failures_in_ranked_fits(failures).itertuples():
        failed.add((failure.dataset, failure.method, failure.bank))
        failed.add((failure.dataset, failure.method, SELECTED))
    keys = zip(runs["dataset"], runs["method"], bank, strict=True)
    return (finished == splits) & np.array([key not in failed for key in keys], bool)


def with_fair_sizes(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of one condition, with each constant model as large as its split's largest.

    A constant model has no vectors, and must not win a comparison of sizes by that.
    """
    constant = runs["n_support"] == 0
    of_kernel_models = runs[runs["n_support"].notna()].groupby(["dataset", "repeat"])
    sizes = {}
    for column in ("n_support", "n_numbers"):
        largest = of_kernel_models[column].transform("max").clip(lower=1)
        sizes[column] = runs[column].mask(constant, largest)
    return runs.assign(**sizes)


def under_shared_rule(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The runs as they would be, had every method been tuned by the same selection rule."""
    return runs.assign(
        n_support=runs["smoothed_n_support"],
        n_numbers=runs["smoothed_n_numbers"],
        terms=runs["smoothed_terms"],
        **{metric: runs["smoothed_score"]},
    )


def means_over_datasets(table: pd.DataFrame, keys: list[str], geometric: list[str]) -> pd.DataFrame:
    """The mean of each numeric column for each value of `keys`.

    Sizes and times differ by orders of magnitude between data sets, so the columns in
    `geometric` take the geometric mean.
    """
    logged = table.assign(**{name: np.log(table[name].astype(float)) for name in geometric})
    means = logged.groupby(keys, sort=False).mean(numeric_only=True)
    means[geometric] = np.exp(means[geometric])
    return means
