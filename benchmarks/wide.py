"""Tables with more columns than rows: `python -m benchmarks.wide FOLDER [--parts ...]`.

FOLDER is as for `benchmarks.tables`. Each table has five splits, and every fit runs on one thread.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks.common import print_host
from benchmarks.tables import Row, Source, Split, compact, measure, name_of, parse_arguments, split
from mkl01.arrays import Floats, Ints
from mkl01.models.preprocessing import Column
from mkl01_study.data.dataset import Dataset
from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.preparing import prepare
from mkl01_study.planning.config import resolve_config

N_SPLITS = 5
PREPARATIONS: dict[str, dict[str, Any]] = {
    "all columns": {},
    "128 columns": {"max_columns": 128},
    "64 columns": {"max_columns": 64},
    "16 columns": {"max_columns": 16},
    "rank": {"scaling": "rank"},
    "auto": {"scaling": "auto"},
    "auto, 128 columns": {"scaling": "auto", "max_columns": 128},
}


def ridge(X: Floats, y: Ints) -> Any:
    """The ridge classifier, with its penalty by leave-one-out."""
    return RidgeClassifierCV(np.logspace(-3, 6, 19)).fit(X, y)


def svc(X: Floats, y: Ints) -> Any:
    """A Gaussian SVC, tuned by 3-fold cross-validation."""
    grid = {"C": [1, 10, 100, 10_000], "gamma": np.array([0.01, 0.1, 1]) / X.shape[1]}
    return GridSearchCV(SVC(), grid, cv=3).fit(X, y)


def logistic(X: Floats, y: Ints) -> Any:
    """Logistic regression, tuned likewise."""
    grid = {"C": [0.01, 1, 100, 10_000]}
    return GridSearchCV(LogisticRegression(max_iter=1000), grid, cv=3).fit(X, y)


def forest(X: Floats, y: Ints) -> Any:
    """A random forest of 300 trees."""
    return RandomForestClassifier(300, random_state=0).fit(X, y)


def against_rivals(source: Source, data: Split) -> list[Row]:
    """Every method on all columns."""
    fits = (compact, ridge, svc, logistic, forest)
    return [measure_with_probabilities(source, fit, data) for fit in fits]


def measure_with_probabilities(
    source: Source, fit: Callable[[Floats, Ints], Any], data: Split
) -> Row:
    """`measure`, and the quality of the model's probabilities if it has any."""
    model: Any = None

    def fit_and_keep(X: Floats, y: Ints) -> Any:
        nonlocal model
        model = fit(X, y)
        return model

    row = measure(source, fit.__name__, fit_and_keep, data)
    if hasattr(model, "predict_proba"):
        probabilities = model.predict_proba(data.X_test)
        row["log loss"] = log_loss(data.y_test, probabilities, labels=model.classes_)
        row["confidence"] = 100 * probabilities.max(axis=1).mean()
    return row


def prepared_alike(source: Source, data: Split) -> list[Row]:
    """The compact model and the ridge, after each of the study's ways to prepare columns."""
    columns = tuple(Column(f"x{k}") for k in range(data.X.shape[1]))
    classes = tuple(map(str, np.unique(data.y)))
    train = Dataset(data.X, columns, data.y, classes, np.arange(len(data.y)))
    rows = []
    for name, settings in PREPARATIONS.items():
        config = resolve_config(settings)
        (task,) = make_tasks(config, {}, train.describe(), "ridge", [NO_BANK])
        prepared = prepare(train, task, Grid(task, train.describe()))
        features = Split(prepared.X, data.y, prepared.transform(data.X_test), data.y_test)
        for fit in (compact, ridge):
            rows.append(measure(source, f"{fit.__name__}, {name}", fit, features))
    return rows


def main() -> None:
    """Run the chosen parts."""
    parts = {"rivals": against_rivals, "columns": prepared_alike}
    sources, chosen = parse_arguments(__doc__, list(parts))
    if not all(isinstance(source, Path) for source in sources):
        raise SystemExit("Give a folder of wide tables; none is bundled.")
    print_host()
    pd.set_option("display.max_rows", None, "display.max_columns", None, "display.width", 100)
    rows: dict[str, list[Row]] = {name: [] for name in chosen}
    for source in sources:
        print(name_of(source), flush=True)
        for seed in range(N_SPLITS):
            data = split(source, np.inf, seed)
            with threadpool_limits(1):
                for name in chosen:
                    rows[name] += parts[name](source, data)
    for name in chosen:
        by_table = pd.DataFrame(rows[name]).groupby(["method", "table"], sort=False).mean()
        means = by_table.groupby("method", sort=False).mean()
        for column in ("numbers", "seconds"):
            means[column] = np.exp(np.log(by_table[column]).groupby("method").mean())
        print(by_table["accuracy"].unstack("method").round(1), means.round(3), sep="\n\n")


if __name__ == "__main__":
    main()
