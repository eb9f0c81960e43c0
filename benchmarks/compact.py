"""The compact model against its rivals: `python -m benchmarks.compact [PART ...]`."""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import log_loss
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC

from benchmarks.common import (
    FOLDS,
    OUT,
    gammas,
    print_host,
    race,
    split,
    tuned_svc,
    twenty_columns,
)
from mkl01 import CompactClassifier, gaussian_bank
from mkl01.arrays import Floats
from mkl01.tuning.rules import DEFAULT_CS
from mkl01_study.data.builtin import REAL, WITH_VIEWS, load_builtin
from mkl01_study.fitting.banks import VIEWS_BANK
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.final_model import tune_and_fit
from mkl01_study.planning.config import resolve_config

Row = dict[str, Any]
# A colon picks one view. Wine and segment are not here: the defaults were tuned on them.
MANY_CLASSES = ("iris", "digits", "mfeat:fou", "mfeat:kar", "mfeat:zer", "mfeat:mor")
MOST_ROWS = 1000


def distinct(vectors: Floats) -> int:
    """Equal rows count once."""
    return len(np.unique(vectors, axis=0))


def nystroem_accuracy(X: Floats, y: Floats, X_test: Floats, y_test: Floats) -> float:
    """The study's `nystroem` at 8 vectors, with its C and bank tuned as a study tunes them."""
    from mkl01.models.preprocessing import Column
    from mkl01_study.data.dataset import Dataset

    columns, codes = tuple(Column(f"x{k}") for k in range(X.shape[1])), (y > 0).astype(int)
    data = Dataset(X, columns, codes, ("-1", "1"), np.arange(len(y)) + 1)
    config = resolve_config({"methods": ["nystroem"], "nystroem": {"n_vectors": [8]}})
    tasks = make_tasks(config, {}, data.describe(), "nystroem", config["banks"])
    return float(np.mean(tune_and_fit(data, tasks).predict(X_test) == y_test))


def tuned_rvm(X: Floats, y: Floats) -> Any:
    """fastrvm at the best of three widths. A fit that keeps no vector cannot predict, and loses."""
    from fastrvm import RVC

    grid = {"gamma": gammas(X, [0.354, 0.707, 1.41])}
    search = GridSearchCV(RVC(fit_intercept=True, n_jobs=1), grid, cv=3, error_score=0, refit=False)
    with warnings.catch_warnings(action="ignore"):
        order = search.fit(X, y).cv_results_["rank_test_score"].argsort()
    fits = (clone(search.estimator).set_params(gamma=grid["gamma"][k]).fit(X, y) for k in order)
    return next(fit for fit in fits if len(fit.relevance_vectors_))


def one_view(name: str, seed: int, noise: float) -> Row:
    """One split, beside SVC and a relevance vector machine."""
    X, y, X_test, y_test = split(name, seed, MOST_ROWS)
    y[np.random.default_rng(seed).permutation(len(y))[: round(noise * len(y))]] *= -1
    svc, ours = tuned_svc(X, y).best_estimator_, CompactClassifier(verbose=False).fit(X, y)
    calibrated = CalibratedClassifierCV(svc, cv=FOLDS, ensemble=False).fit(X, y)
    row = {
        "accuracy": ours.score(X_test, y_test),
        "svc_accuracy": svc.score(X_test, y_test),
        "vectors": ours.n_vectors_,
        "svc_vectors": distinct(svc.support_vectors_),
        "log_loss": log_loss(y_test, ours.predict_proba(X_test)),
        "svc_log_loss": log_loss(y_test, calibrated.predict_proba(X_test)),
    }
    if name in REAL and not noise:  # with ten classes, tuning fastrvm takes minutes a split
        rvm = tuned_rvm(X, y)
        row["rvm_accuracy"] = rvm.score(X_test, y_test)
        row["rvm_vectors"] = distinct(rvm.relevance_vectors_)
        eight = CompactClassifier(n_vectors=8, verbose=False).fit(X, y)
        row["eight_accuracy"] = eight.score(X_test, y_test)
        row["nystroem_eight_accuracy"] = nystroem_accuracy(X, y, X_test, y_test)
    return row


def several_views(name: str, seed: int, _noise: float) -> Row:
    """Against SVC on the mean of one Gaussian for each view, with the width and C tuned."""
    X, y, X_test, y_test = split(name, seed, MOST_ROWS)
    data, widths = load_builtin(name), VIEWS_BANK["narrowest"]
    places = {column.name: place for place, column in enumerate(data.columns)}
    views = {
        view: [places[name] for name in names]
        for view, names in data.describe()["column_groups"].items()
    }

    def mean_kernel(rows: Floats, width: float) -> Floats:
        kernels = [
            rbf_kernel(rows[:, view], X[:, view], gammas(X[:, view], [width])[0])
            for view in views.values()
        ]
        return np.mean(kernels, axis=0)

    search = partial(GridSearchCV, SVC(kernel="precomputed"), {"C": DEFAULT_CS}, cv=FOLDS)
    searches = {width: search().fit(mean_kernel(X, width), y) for width in widths}
    width = max(searches, key=lambda width: searches[width].best_score_)
    svc = searches[width].best_estimator_
    bank = gaussian_bank(widths, relative=True, features=views)
    ours = CompactClassifier(bank, verbose=False).fit(X, y)
    return {
        "accuracy": ours.score(X_test, y_test),
        "svc_accuracy": svc.score(mean_kernel(X_test, width), y_test),
        "vectors": ours.n_vectors_,
        "svc_vectors": distinct(X[svc.support_]),
    }


def compare(part: str, measure: Any, names: Any, splits: int, noise: float = 0) -> None:
    """Print means by data set, then over them, with a standard error over data sets."""
    cases = [(name, seed, noise) for name in names for seed in range(splits)]
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(measure, *zip(*cases, strict=True)))
    table[[column for column in table if "accuracy" in column]] *= 100
    table["dataset"] = [name for name, _, _ in cases]
    table.to_csv(OUT / f"compact_{part}.csv", index=False)
    means = table.groupby("dataset", sort=False).mean()
    print(f"\n{part}\n{means.round(3).to_string()}\n{means.mean().round(3).to_string()}")
    for side in [side for side in ("", "rvm_") if f"{side}accuracy" in means]:
        lead = means[f"{side}accuracy"] - means["svc_accuracy"]
        ratio = np.exp(np.log(means[f"{side}vectors"] / means["svc_vectors"]).mean())
        print(
            f"{side or 'compact '}against SVC: {lead.mean():+.2f} points (standard error "
            f"{lead.sem():.2f}), {ratio:.3f}x the vectors",
            flush=True,
        )


def tuning() -> None:
    """The whole tuned fit against GridSearchCV on 500 rows, and one SVC on 20,000."""
    fit = CompactClassifier(verbose=False).fit
    for name in ("phoneme", "pima", "banana", "mfeat-halves", "digits"):
        X, y, *test = split(name, 0, 500, share=1)
        race(f"{name}, 500 rows", partial(fit, X, y), partial(tuned_svc, X, y), 1, test)
    X, y, *test = twenty_columns(20_000)
    race("20,000 rows", partial(fit, X, y), partial(SVC(C=4).fit, X, y), 1, test)


def _large(m: int) -> str:
    X, y, X_test, y_test = twenty_columns(m)
    lines = []
    for model in (CompactClassifier(verbose=False), HistGradientBoostingClassifier(random_state=0)):
        start = time.perf_counter()
        model.fit(X, y)
        seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)[2]
        lines.append(
            f"{m:,} rows, {type(model).__name__}: {seconds:.1f} s, accuracy "
            f"{model.score(X_test, y_test):.4f}, peak so far {peak / 2**20:.2f} GB"
        )
    return "\n".join(lines)


def large() -> None:
    """Against gradient boosting, each size in a process of its own."""
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print(*pool.map(_large, (100_000, 1_000_000), chunksize=1), sep="\n", flush=True)


PARTS = {
    "clean": partial(compare, "clean", one_view, REAL, 5),
    "flipped": partial(compare, "flipped", one_view, REAL, 5, 0.15),
    "classes": partial(compare, "classes", one_view, MANY_CLASSES, 3),
    "views": partial(compare, "views", several_views, WITH_VIEWS, 3),
    "tuning": tuning,
    "large": large,
}

if __name__ == "__main__":
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
