"""What the report says of a data set's splits, and the score on each held-out group or period."""

from collections.abc import Iterator

from mkl01.plurals import counted
from mkl01_study.fitting.design import Design
from mkl01_study.report.views import Ranked
from mkl01_study.tables.display import metric_name
from mkl01_study.tables.markup import TextTable
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import capitalised, number, percent


def splits_phrase(results: Results) -> str:
    """Such as "10 train/test splits" or "3 groups held out in turn"."""
    return " or ".join(dict.fromkeys(map(_counted_splits, results.designs.values())))


def _counted_splits(design: Design) -> str:
    if design.kind == "groups":
        return f"{design.n_repeats} groups held out in turn"
    if design.kind == "periods":
        return counted(design.n_repeats, "later test period")
    return counted(design.n_repeats, "train/test split")


def held_out_scores(results: Results) -> Iterator[Ranked]:
    """A table for each data set whose groups or periods were held out, best method first."""
    for dataset, runs in results.compared.groupby("dataset", sort=False):
        design = results.designs[dataset]
        if design.unit is None:
            continue
        means = runs.groupby("method", sort=False)[results.metric].mean()
        methods = list(means.sort_values(ascending=False, kind="stable").index)
        header = [capitalised(design.unit), "Test rows", "Majority", *map(results.label, methods)]
        rows = []
        for repeat, of_repeat in runs.groupby("repeat"):
            first = of_repeat.iloc[0]
            scores = of_repeat.set_index("method")[results.metric].reindex(methods)
            sizes = [number(first["n_test"]), percent(first["majority_rate"])]
            rows.append([design.held_out[repeat], *sizes, *map(percent, scores)])
        if design.kind == "periods":
            rows.reverse()  # the first repeat has the last period
        else:
            rows.sort()
        table = TextTable(header, rows, header[:1])
        if results.metric != "accuracy":
            table = table.without(["Majority"])
        title = f"{dataset}: {metric_name(results.metric)} % on each held-out {design.unit}"
        yield Ranked(title, "", table)
