"""The compact model on real tables: `python -m benchmarks.tables [FOLDER] [--parts ...]`.

FOLDER holds CSV files, compressed or not, with the labels in the column `target` or else in the
last one. Without it, the larger bundled sets are used. Every fit runs on one thread, and its time
is CPU time, tuning included. Sizes and times are geometric means over the tables.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, ShuffleSplit, train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks.common import OUT, gammas, print_host, tuned_svc
from mkl01 import CompactClassifier
from mkl01.arrays import Floats, Ints
from mkl01_study.data.builtin import LARGER, load_builtin
from mkl01_study.methods.model_size import count_numbers

Source = Path | str  # a file, or the name of a bundled set
Row = dict[str, Any]
HELD_OUT_QUARTER = ShuffleSplit(1, test_size=0.25, random_state=0)
MOST_TEST_ROWS = 5000


class Split(NamedTuple):
    """Standardised and one-hot encoded rows, and their class numbers."""

    X: Floats
    y: Ints
    X_test: Floats
    y_test: Ints


def read(source: Source) -> tuple[pd.DataFrame, Ints]:
    """The features and the class numbers."""
    if isinstance(source, Path):
        table = pd.read_csv(source)
        labels = table.pop("target" if "target" in table else table.columns[-1])
        return table, pd.factorize(labels, sort=True)[0]
    data = load_builtin(source)
    table = pd.DataFrame(data.values, columns=[column.name for column in data.columns])
    categorical = [column.name for column in data.columns if column.categories]
    return table.astype(dict.fromkeys(categorical, str)), data.codes


def name_of(source: Source) -> str:
    """A table's name, without suffixes."""
    return Path(source).name.partition(".")[0]


def split(source: Source, most_rows: float, seed: int, training_share: float = 0.7) -> Split:
    """A stratified split. All preprocessing is learned from the training rows."""
    table, codes = read(source)
    n_training = int(training_share * len(codes))
    X, X_test, y, y_test = train_test_split(
        table,
        codes,
        train_size=int(min(most_rows, n_training)),
        test_size=min(MOST_TEST_ROWS, len(codes) - n_training),
        stratify=codes if np.bincount(codes).min() > 1 else None,
        random_state=seed,
    )
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    encoder = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    return Split(encoder.fit_transform(X), y, encoder.transform(X_test), y_test)


def compact(X: Floats, y: Ints) -> Any:
    """The compact model with its defaults."""
    return CompactClassifier(verbose=False).fit(X, y)


def logistic(X: Floats, y: Ints) -> Any:
    """Logistic regression with its defaults, run to convergence."""
    return LogisticRegression(max_iter=1000).fit(X, y)


def svc(X: Floats, y: Ints) -> Any:
    """An RBF SVC, tuned on a held-out quarter."""
    grid = {"C": [1, 10, 100], "gamma": gammas(X, [0.25, 0.5, 1, 2])}
    return GridSearchCV(SVC(), grid, cv=HELD_OUT_QUARTER).fit(X, y).best_estimator_


def boosting(X: Floats, y: Ints) -> Any:
    """Gradient boosting, stopped early. Its stratified split cannot take a class of one row."""
    usable = np.bincount(y)[y] > 1
    model = HistGradientBoostingClassifier(
        max_iter=500, early_stopping=True, n_iter_no_change=20, l2_regularization=1, random_state=0
    )
    return model.fit(X[usable], y[usable])


def network(n_numbers: int) -> Callable[[Floats, Ints], Any]:
    """One layer of as many tanh units as fit in `n_numbers`, with its penalty tuned."""

    def fit(X: Floats, y: Ints) -> Any:
        n_classes = np.unique(y).size
        n_outputs = 1 if n_classes == 2 else n_classes
        n_units = max(1, round(n_numbers / (X.shape[1] + 1 + n_outputs)))
        model = MLPClassifier((n_units,), activation="tanh", solver="lbfgs", random_state=0)
        search = GridSearchCV(model, {"alpha": [0.1, 1, 10]}, cv=HELD_OUT_QUARTER)
        return search.fit(X, y).best_estimator_

    return fit


def measure(source: Source, method: str, fit: Callable[[Floats, Ints], Any], data: Split) -> Row:
    """Fit and test one method."""
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        model = fit(data.X, data.y)
        seconds = time.process_time() - start
        predicted = model.predict(data.X_test)
        balanced = balanced_accuracy_score(data.y_test, predicted)
    return {
        "table": name_of(source),
        "method": method,
        "accuracy": 100 * np.mean(predicted == data.y_test),
        "balanced": 100 * balanced,
        "numbers": getattr(model, "n_numbers_", None) or count_numbers(model),
        "seconds": seconds,
    }


def at_4000_rows(source: Source) -> list[Row]:
    """Every rival, on at most 4,000 training rows."""
    data = split(source, 4000, seed=0)
    ours = measure(source, "compact", compact, data)
    rivals = {
        "network": network(ours["numbers"]),
        "svc": svc,
        "boosting": boosting,
        "logistic": logistic,
    }
    return [ours, *(measure(source, name, fit, data) for name, fit in rivals.items())]


def whole(source: Source) -> list[Row]:
    """Against boosting, on 70 % of all rows."""
    data = split(source, np.inf, seed=0)
    methods = {"compact": compact, "boosting": boosting}
    return [measure(source, name, fit, data) for name, fit in methods.items()]


def letter(seed: int) -> list[Row]:
    """16,000 training rows of the bundled letter, as in ProtoNN's paper."""
    data = split("letter", 16_000, seed, training_share=0.8)
    return [measure(f"letter, split {seed}", "compact", compact, data)]


def floors(source: Source) -> list[Row]:
    """On a new split of all rows: logistic regression, and the compact model on a tenth."""
    data = split(source, np.inf, seed=1)
    tenth = data._replace(X=data.X[::10], y=data.y[::10])
    return [
        measure(source, "compact", compact, data),
        measure(source, "logistic", logistic, data),
        measure(source, "tenth", compact, tenth),
    ]


def flipped(source: Source) -> list[Row]:
    """300 rows of a two-class table with 15 % of the labels flipped, on three splits."""
    rows = []
    for seed in range(3):
        data = split(source, 300, seed)
        largest_class = np.flatnonzero(data.y == np.bincount(data.y).argmax())
        for kind, candidates in (("evenly", len(data.y)), ("from one side", largest_class)):
            y = data.y.copy()
            chosen = np.random.default_rng(seed).permutation(candidates)[: round(0.15 * y.size)]
            y[chosen] = 1 - y[chosen]
            methods = {"compact": compact, "svc": lambda X, y: tuned_svc(X, y).best_estimator_}
            for name, fit in methods.items():
                rows.append(measure(source, f"{name}, {kind}", fit, data._replace(y=y)))
    return rows


def rare(source: Source) -> list[Row]:
    """With balanced class weights: a table with a rare class, or one whose class is made rare."""

    def weighted_compact(X: Floats, y: Ints) -> Any:
        return CompactClassifier(class_weight="balanced", verbose=False).fit(X, y)

    def weighted_logistic(X: Floats, y: Ints) -> Any:
        return LogisticRegression(C=0.3, class_weight="balanced", max_iter=1000).fit(X, y)

    rows = []
    for seed in range(10, 20):
        cases = {}
        data = split(source, 20_000, seed)
        class_sizes = np.bincount(data.y)
        if class_sizes.min() < class_sizes.max() / 5:
            cases["800 rows"] = split(source, 800, seed)
            if seed < 13:
                cases["4,000 rows"] = split(source, 4000, seed)
        if class_sizes.size == 2 and class_sizes.max() >= 1500 and seed < 13:
            is_rare = data.y == class_sizes.argmin()
            kept = np.r_[np.flatnonzero(is_rare)[:20], np.flatnonzero(~is_rare)[:3980]]
            cases["20 positives"] = data._replace(X=data.X[kept], y=data.y[kept])
        for case, data in cases.items():
            for name, fit in (("compact", weighted_compact), ("logistic", weighted_logistic)):
                rows.append(measure(source, f"{name}, {case}", fit, data))
    return rows


def report(
    part: str, work: Callable[[Any], list[Row]], cases: Iterable[Any], score: str = "accuracy"
) -> pd.DataFrame:
    """Print each table's `score` and each method's means. Return the tables' scores."""
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame([row for rows in pool.map(work, cases) for row in rows])
    if results.empty:
        print(f"\n{part}: no table suits it.")
        return results
    results.to_csv(OUT / f"tables_{part}.csv", index=False)
    accuracies = results.pivot_table(score, "table", "method", sort=False)
    by_method = results.groupby("method", sort=False)
    means = by_method[["accuracy", "balanced"]].mean()
    sizes = by_method[["numbers", "seconds"]].agg(lambda values: np.exp(np.log(values).mean()))
    print(f"\n{part}", accuracies.round(1), means.join(sizes).round(2), sep="\n", flush=True)
    return accuracies


def parse_arguments(description: str | None, parts: list[str]) -> tuple[list[Source], list[str]]:
    """The tables, and those of the `parts` that the command line asks for."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    sources: list[Source] = list(LARGER)
    if arguments.folder is not None:
        sources = sorted(arguments.folder.glob("*.csv*"))
        if not sources:
            parser.error(f"{arguments.folder} holds no CSV file")
    return sources, arguments.parts


def main() -> None:
    """Run the chosen parts."""
    parts = ["4000", "whole", "letter", "floors", "flipped", "rare"]
    sources, chosen = parse_arguments(__doc__, parts)
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    pd.set_option("display.max_rows", None, "display.max_columns", None, "display.width", 100)
    labels = {source: read(source)[1] for source in sources}

    if "4000" in chosen:
        report("4000", at_4000_rows, sources)
    if "whole" in chosen:
        report("whole", whole, sorted(sources, key=lambda source: -labels[source].size)[:7])
    if "letter" in chosen:
        report("letter", letter, range(3))
    if "floors" in chosen:
        accuracies = report("floors", floors, sources)
        for rival in ("logistic", "tenth"):
            leads = accuracies["compact"] - accuracies[rival]
            print(f"Smallest lead over {rival}: {leads.min():+.2f} points, on {leads.idxmin()}")
    if "flipped" in chosen:
        report("flipped", flipped, [source for source in sources if labels[source].max() == 1])
    if "rare" in chosen:
        report("rare", rare, sources, score="balanced")


if __name__ == "__main__":
    main()
