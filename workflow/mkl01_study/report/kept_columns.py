"""The columns that `max_columns` kept."""

from collections.abc import Iterator

import pandas as pd

from mkl01.models.file import load
from mkl01.models.model import Model
from mkl01.plurals import counted
from mkl01_study.data.dataset import groups_of_columns
from mkl01_study.report.views import Ranked
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import listed

_NAMED_IN_A_SENTENCE = 5


def kept_columns(results: Results) -> Iterator[Ranked]:
    """For each data set, the columns that the splits kept most often, and those of its model."""
    limit = results.config["max_columns"]
    if limit is None:
        return
    selected = results.compared[["dataset", "method", "repeat", "bank_entry"]]
    kept = results.cleanest(results.table("kept_columns")).merge(selected)
    to_take = results.table("recommendations").set_index("dataset")["method"]
    for dataset, rows in kept.groupby("dataset", sort=False):
        # Methods with the same rows and kernels keep the same columns, so one stands for all.
        method = to_take.get(dataset)
        if method not in set(rows["method"]):
            method = rows["method"].iloc[0]
        model = _model(dataset, method, results)
        about = results.study["datasets"][dataset]
        if not about["n_test"]:
            rows = rows[rows["method"] == method]
            shares = rows["column"].value_counts(sort=False) / rows["repeat"].nunique()
            unit = "splits"
        elif model is not None:  # with a fixed test set, every split has the same training rows
            shares = pd.Series(model.info.get("kept_shares", {}), dtype=float)
            unit = "folds"
        else:
            continue
        in_model = [] if model is None else [column.name for column in model.columns]
        shares = shares.sort_values(ascending=False, kind="stable")
        shown = shares.reindex(list(dict.fromkeys([*shares.index[:limit], *in_model])))
        views = groups_of_columns(about["column_groups"])
        cells = [
            [
                name,
                listed(views[name], 3) if name in views else "",
                "" if shares.empty else f"{100 * share:.0f}",
                "yes" if name in in_model else "",
            ]
            for name, share in shown.fillna(0).sort_values(ascending=False, kind="stable").items()
        ]
        header = ["Column", "View", f"Kept in % of the {unit}", "In the model file"]
        table = TextTable(header, cells, ["Column", "View", "In the model file"])
        title = f"{dataset}, the columns of {results.label(method)}"
        yield Ranked(title, _how_steady(shares, unit), table.without_empty_columns())


def _how_steady(shares: pd.Series, unit: str) -> str:
    if shares.empty:  # the method had nothing to tune, and so no folds
        return ""
    return (
        f"Kept in all {unit}: {counted(int((shares == 1).sum()), 'column')}. The most often kept: "
        f"{', '.join(shares.index[:_NAMED_IN_A_SENTENCE])}."
    )


def _model(dataset: str, method: str, results: Results) -> Model | None:
    """None if the method has no model file."""
    path = results.study["models"].get(dataset, {}).get(method)
    if path is None or not (results.folder / path).exists():
        return None
    return load(results.folder / path)
