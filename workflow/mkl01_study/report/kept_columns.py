"""The columns that `max_columns` kept."""

from collections.abc import Iterator

from mkl01.models.file import load
from mkl01_study.data.dataset import groups_of_columns
from mkl01_study.report.views import Ranked
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import counted, listed

_NAMED_IN_A_SENTENCE = 5


def kept_columns(results: Results) -> Iterator[Ranked]:
    """For each data set, the columns that the splits kept most often, and those of its model."""
    limit = results.config.get("max_columns")  # configs of earlier releases have no such key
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
        rows = rows[rows["method"] == method]
        n_splits = rows["repeat"].nunique()
        counts = rows["column"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
        in_model = _columns_of_model(dataset, method, results)
        shown = dict.fromkeys([*counts.index[:limit], *in_model])
        views = groups_of_columns(results.study["datasets"][dataset]["column_groups"])
        cells = [
            [
                name,
                listed(views[name], 3) if name in views else "",
                f"{100 * counts.get(name, 0) / n_splits:.0f}",
                "yes" if name in in_model else "",
            ]
            for name in sorted(shown, key=lambda name: -counts.get(name, 0))
        ]
        header = ["Column", "View", "Kept in % of the splits", "In the model file"]
        table = TextTable(header, cells, ["Column", "View", "In the model file"])
        sentence = (
            f"{counted(len(counts), 'column')} were kept in at least one of "
            f"{counted(n_splits, 'split')}, and {(counts == n_splits).sum():,} in all. The most "
            f"often kept: {', '.join(counts.index[:_NAMED_IN_A_SENTENCE])}."
        )
        title = f"{dataset}, the columns of {results.label(method)}"
        yield Ranked(title, sentence, table.without_empty_columns())


def _columns_of_model(dataset: str, method: str, results: Results) -> list[str]:
    """No columns if the method has no model file."""
    path = results.study["models"].get(dataset, {}).get(method)
    if path is None or not (results.folder / path).exists():
        return []
    return [column.name for column in load(results.folder / path).columns]
