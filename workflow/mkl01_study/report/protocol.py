"""A paper's methods paragraph, written from the config and from what each method really did."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

import mkl01
from mkl01.plurals import counted
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.design import how_folded
from mkl01_study.fitting.noise import conditions
from mkl01_study.methods.contract import Method
from mkl01_study.tables.display import metric_name
from mkl01_study.tables.runs import failures_in_ranked_fits
from mkl01_study.tables.store import Results
from mkl01_study.tables.wording import capitalised, listed, noise_definition, noise_name

_ALL = 100  # as the most items of a list
_RULES = {
    "best": "the best validation score",
    "smoothed": "the best validation score after averaging neighbouring values of C",
    "soft": "the best validation score with partial credit inside the margin, after averaging "
    "neighbouring values of C",
}
_FEATURES = {"all": "all columns", "each": "each column", "groups": "each view"}
_SPLITS = {
    "random": "All methods shared {n} stratified random split{s}{of_each}, with {sizes}.",
    "fixed": "All methods{where} shared {sizes}, fixed in advance, and were fitted {n} time{s}.",
    "groups": "Each of {n} group{s}{where} was held out once, which gave all methods {sizes}. If "
    "the training groups gave no fold with two classes to fit on, the folds divided their rows.",
    "periods": "All methods{where} were tested on {n} late period{s} of time, after training on "
    "earlier rows only, with {sizes}.",
}
_TESTS = {
    "corrected_t": "On one data set, an interval comes from the paired splits with Nadeau and "
    "Bengio's (2003) correction for their overlap, and its variance is at least what the paired "
    "test rows imply.",
    "held_out_t": "Where groups or periods were held out in turn, an interval is Student's, with "
    "those as the sample and with Nadeau and Bengio's (2003) correction for the overlap of their "
    "training rows.",
    "paired_rows": "On a fixed test set, an interval comes from the paired test rows, and speaks "
    "of models trained on this training set.",
    "pooled_corrected_t": "Over few data sets, an interval pools those of the single sets, and "
    "speaks of these sets only.",
    "wilcoxon": "Over many data sets, an interval is Student's, with the data sets as the sample.",
}
_TEST_OF_DESIGN = {
    "random": "corrected_t",
    "fixed": "paired_rows",
    "groups": "held_out_t",
    "periods": "held_out_t",
}


def methods_paragraph(results: Results) -> str:
    """The data, the splits, the noise, the kernels, the tuning and the statistics."""
    parts = (_data, _methods, _noise, _banks, _tuning, _statistics)
    return " ".join(sentence for part in parts for sentence in part(results))


def _span(values: pd.Series) -> str:
    """Such as "105" or "105 to 1,200"."""
    if values.min() == values.max():
        return f"{values.min():,.0f}"
    return f"{values.min():,.0f} to {values.max():,.0f}"


def _on_some(datasets: Collection[str], results: Results) -> str:
    """Such as " on iris and wine"; nothing if those are all the data sets."""
    return f" on {listed(datasets)}" if len(datasets) < len(results.datasets) else ""


def _data(results: Results) -> Iterator[str]:
    config = results.config
    runs = results.selected
    labels = listed((method.label for method in results.methods.values()), _ALL)
    names = listed(results.datasets, 24)
    datasets = f"the data set {names}"
    if len(results.datasets) > 1:
        datasets = f"{len(results.datasets)} data sets ({names})"
    yield (
        f"We compared {labels} on {datasets}, using mkl01 {mkl01.__version__} with seed "
        f"{config['seed']}."
    )
    yield from _splits(results)
    sampled = runs[runs["n_train"] < runs["n_available"]]
    labels_by_size: dict[str, list[str]] = {}
    for method, rows in sampled.groupby("method", sort=False):
        labels_by_size.setdefault(_span(rows["n_train"]), []).append(results.label(method))
    for size, with_size in labels_by_size.items():
        yield (
            f"Where the training rows were too many, {listed(with_size, _ALL)} took a stratified "
            f"sample of {size}."
        )
    if not all(about["precomputed"] for about in results.study["datasets"].values()):
        yield "Any imputing, scaling and encoding was learned from training rows alone."
        yield from _preparing(results)


def _splits(results: Results) -> Iterator[str]:
    """A sentence for each kind of design, and for the options that shaped it."""
    of_each = " of each data set" if len(results.datasets) > 1 else ""
    for kind in dict.fromkeys(design.kind for design in results.designs.values()):
        datasets = results.split_by(kind)
        runs = results.selected[results.selected["dataset"].isin(datasets)]
        counts = pd.Series([results.designs[name].n_repeats for name in datasets])
        sizes = f"{_span(runs['n_available'])} training rows and {_span(runs['n_test'])} test rows"
        yield _SPLITS[kind].format(
            n=_span(counts),
            s="s" if counts.max() > 1 else "",
            where=_on_some(datasets, results),
            of_each=_on_some(datasets, results) or of_each,
            sizes=sizes,
        )
    for name, about in results.study["datasets"].items():
        where = _on_some([name], results)
        if order := about["order_by"]:
            yield f"Time{where} was given by {order!r}."
        if together := about["kept_together"]:
            yield f"The splits{where} kept {' and '.join(together)} on one side."
        if order and about["n_subjects"]:
            yield (
                f"A group{where} with rows both before and within a period was either trained on "
                "or tested on, as chance decided."
            )
    grouped = [name for name, about in results.study["datasets"].items() if about["n_subjects"]]
    if grouped:
        # A fixed test set is used as it is, and may share groups with the training file.
        proviso = " and the test set was not fixed" if results.split_by("fixed") else ""
        yield f"Where rows were grouped{proviso}, no group had both training and test rows."


def _preparing(results: Results) -> Iterator[str]:
    config = results.config
    scaling = config["scaling"]
    if scaling in ("rank", "auto"):
        share = results.selected["scaling"].eq("rank").mean()
        sentence = (
            f"Ranks took the place of standardised values in {100 * share:.0f} % of the models"
        )
        if scaling == "auto":
            sentence += ", as the leave-one-out error of a kernel ridge classifier decided"
        yield f"{sentence}."
    if config["max_columns"]:
        yield (
            f"Each model read at most {counted(config['max_columns'], 'column')}, chosen within "
            "each fold by recursive elimination with a ridge classifier (Guyon et al., 2002)."
        )
    for spec in config["datasets"]:
        if "absent" in spec and spec["name"] in results.datasets:
            where = _on_some([spec["name"]], results)
            yield f"A view or a column that a sample lacked{where} counted as {spec['absent']}."


def _methods(results: Results) -> Iterator[str]:
    for method in results.methods.values():
        if method.description:
            yield f"{method.label} is {method.description}"
    by_pairs = [task["dataset"] for task in results.study["tasks"] if task["multi_class"] == "ovo"]
    if by_pairs:
        where = _on_some(list(dict.fromkeys(by_pairs)), results)
        yield (
            f"The SVMs fitted each pair of classes{where}, and scored a class by its lowest output "
            "in any pair."
        )
    for name, runs in results.approximated().groupby("method", sort=False):
        where = _on_some(runs["dataset"].unique(), results)
        yield (
            f"{results.label(name)} approximated each kernel{where} by the Nyström method on rows "
            f"of each class, at a rank of at most {runs['factor_rank'].max():,.0f}."
        )


def _noise(results: Results) -> Iterator[str]:
    spoiling = [condition for condition in conditions(results.config) if condition.share > 0]
    for kind in dict.fromkeys(condition.kind for condition in spoiling):
        shares = listed(f"{100 * each.share:g}" for each in spoiling if each.kind == kind)
        runs = results.selected[results.selected["noise_kind"] == kind]
        where = _on_some(runs["dataset"].unique(), results)
        noise = f"{shares} % {noise_name(kind)}"
        yield f"We also trained with {noise}{where}: {noise_definition(kind)}"
    if spoiling:
        yield "Test rows were never changed."


def _banks(results: Results) -> Iterator[str]:
    banks = {task["bank"]["name"]: task["bank"] for task in results.study["tasks"]}
    banks.pop(NO_BANK["name"], None)
    for name, bank in banks.items():
        kernels = "; ".join(map(_kernels, bank["kernels"])) or "the given Gram matrices"
        tasks = [task for task in results.study["tasks"] if task["bank"]["name"] == name]
        where = _on_some(dict.fromkeys(task["dataset"] for task in tasks), results)
        sentence = f"The kernel bank '{name}'{where} held {kernels}"
        if len(bank.get("narrowest", ())) > 1:
            sentence += f", and the smallest width to use was tuned over {_set(bank['narrowest'])}"
        yield f"{sentence}."


def _kernels(entry: Mapping[str, Any]) -> str:
    family = entry["family"]
    text = f"a {family} kernel"
    if "widths" in entry:
        unit = " times the median distance" if entry.get("relative") else ""
        text = f"{capitalised(family)} kernels of widths {_set(entry['widths'])}{unit}"
    elif "degrees" in entry:
        text = f"{family} kernels of degrees {_set(entry['degrees'])}"
    return f"{text} on {_FEATURES[entry.get('features', 'all')]}"


def _set(values: list[Any]) -> str:
    texts = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    return "{" + ", ".join(texts) + "}"


def _tuning(results: Results) -> Iterator[str]:
    """Methods that were tuned alike share a sentence."""
    labels_by_text: dict[str, list[str]] = {}
    for name, runs in results.selected.groupby("method", sort=False):
        tasks = [task for task in results.study["tasks"] if task["method"] == name]
        text = _how_tuned(results.methods[name], tasks, runs, results)
        labels_by_text.setdefault(text, []).append(results.label(name))
    for text, labels in labels_by_text.items():
        yield f"For {listed(labels, _ALL)}, {text}."
    banks = results.table("bank_summary").groupby(["dataset", "method"])["bank_entry"]
    if (banks.nunique() > 1).any():
        yield "Where a data set had several banks, the same validation chose among them."
    if not failures_in_ranked_fits(results.table("failures")).empty:
        yield "A method that failed or timed out on a split was left out for that data set."
    yield "Each chosen model was fitted on its training rows and scored once on the test rows."


def _how_tuned(
    method: Method, tasks: list[Mapping[str, Any]], runs: pd.DataFrame, results: Results
) -> str:
    ways = [_way(runs[runs["tuning"] == tuning], results) for tuning in ("folds", "split")]
    if not any(ways):
        return "there was no grid to search"
    way = ", or for large data sets ".join(filter(None, ways))

    chosen = ["one kernel" if method.bank_use == "picks" else "", _grid(method, tasks)]
    if not any(chosen):
        return f"only the bank was chosen {way}"
    rule = tasks[0]["rule"]
    what = " and ".join(filter(None, chosen))
    return f"we chose {what} {way}, taking {_RULES[rule]} (the rule '{rule}')"


def _way(runs: pd.DataFrame, results: Results) -> str:
    """How runs with one kind of `tuning` were validated."""
    datasets_by_way: dict[str, list[str]] = {}
    for dataset, rows in runs.groupby("dataset", sort=False):
        about = results.study["datasets"][dataset]
        if rows["tuning"].iloc[0] == "split":
            which = "one validation split" if about["order_by"] is None else "the latest part"
            way = f"on {which} of a sample of the training rows"
        else:
            way = how_folded(_span(rows["n_folds"]), about)
        datasets_by_way.setdefault(way, []).append(dataset)
    if len(datasets_by_way) == 1:
        return next(iter(datasets_by_way))
    return listed(f"{way} ({', '.join(names)})" for way, names in datasets_by_way.items())


def _grid(method: Method, tasks: list[Mapping[str, Any]]) -> str:
    """Such as "C from {1, 4}". A bank whose grid is not the first one's is named."""
    if not any(len(values) > 1 for task in tasks for values in task["axes"].values()):
        return ""
    grids = {
        task["bank"]["name"]: " and ".join(
            f"{axis.symbol or axis.name} from {_set(task['axes'][axis.name])}"
            for axis in method.axes
        )
        for task in tasks
    }
    first = next(iter(grids.values()))
    others = [f"for bank '{bank}', {grid}" for bank, grid in grids.items() if grid != first]
    return f"{first} ({'; '.join(others)})" if others else first


def _statistics(results: Results) -> Iterator[str]:
    margin = counted(results.config["verdict"]["margin"], "percentage point")
    yield (
        f"We report test {metric_name(results.metric)}, and paired differences with 95 % intervals "
        "that hold for all rows of a table at once (Bonferroni's correction)."
    )
    used = set()
    for name in ("leaderboard", "bank_effects"):
        used |= set(results.table(name).dropna(subset="simultaneous_low")["test"])
    if "pooled_corrected_t" in used:
        used |= {_TEST_OF_DESIGN[design.kind] for design in results.designs.values()}
    yield from (sentence for test, sentence in _TESTS.items() if test in used)
    yield f"Two methods are practically equal if their interval lies within {margin} of zero."
