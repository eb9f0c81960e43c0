"""The continuation solver's quality: `python -m benchmarks.quality [PART ...]`."""

import sys
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.svm import SVC

from benchmarks.common import FOLDS, OUT, PAPER_CS, PAPER_RHOS, print_host, split, tuned_svc
from mkl01 import MKL01Classifier, MKL01ClassifierCV, certify, gaussian_bank
from mkl01.kernels.banks import DEFAULT_WIDTHS
from mkl01.solvers.admm import Admm
from mkl01.solvers.continuation import Continuation
from mkl01.solvers.training import prepare_training
from mkl01.tuning.rules import DEFAULT_CS, selection_scores
from mkl01_study.data.builtin import REAL
from tests.oracles import global_optimum, tiny_problem

warnings.simplefilter("ignore", ConvergenceWarning)
Rows = list[dict[str, Any]]
BANKS = [gaussian_bank(DEFAULT_WIDTHS[first:], relative=True) for first in (0, 2, 4, 6)]


def certificates(name: str, seed: int) -> Rows:
    """Every nested bank and every C from 0.25 to 128."""
    X, y, _, _ = split(name, seed, 1000)
    rows = []
    for bank in BANKS:
        training = prepare_training(X, (y > 0).astype(int), bank)
        signs = training.problems[0].y
        grams = training.grams
        weights = training.weights
        solve = Continuation().bind(grams, signs, weights)
        for C in PAPER_CS:
            found = solve(C)
            holds = certify(
                grams, signs, C * weights, found.w, found.b, found.d, tolerance=1e-3
            ).holds
            rows.append(
                {"dataset": name, "C": C, "holds": holds, "constant": found.status == "constant"}
            )
    return rows


def objectives(name: str, seed: int) -> Rows:
    """J against the ADMM's best over the paper's ρ grid. The splits take the banks in turn."""
    X, y, _, _ = split(name, seed, 250)
    training = prepare_training(X, (y > 0).astype(int), BANKS[seed % len(BANKS)], dense=True)
    problem = (training.grams, training.problems[0].y, training.weights)
    ours = Continuation().bind(*problem)
    theirs = [Admm(rho=rho, iterate="last").bind(*problem) for rho in PAPER_RHOS]
    rows = []
    for C in PAPER_CS:
        best = min(solve(C).objective(C * training.weights) for solve in theirs)
        rows.append(
            {"dataset": name, "C": C, "ratio": ours(C).objective(C * training.weights) / best}
        )
    return rows


def optima(seed: int) -> Rows:
    """J against enumeration with an independent convex solver."""
    K, y, C = tiny_problem(seed)
    model = MKL01Classifier("precomputed", C).fit(np.moveaxis(K, 0, 2), y)
    return [{"seed": seed, "ratio": model.objective_ / global_optimum(K, y, C)}]


def accuracies(name: str, seed: int, noise: float) -> Rows:
    """The tuned models on one split. SVC is selected both plainly and with smoothing."""
    X, y, X_test, y_test = split(name, seed, 1000)
    y[np.random.default_rng(seed).permutation(len(y))[: round(noise * len(y))]] *= -1
    search = tuned_svc(X, y)
    means = search.cv_results_["mean_test_score"].reshape(len(DEFAULT_CS), -1).T
    smoothed = search.cv_results_["params"][selection_scores(means, means, "smoothed").T.argmax()]
    models = {
        "svc": search.best_estimator_,
        "svc_smoothed": SVC(**smoothed).fit(X, y),
        "ours": MKL01ClassifierCV(cv=FOLDS).fit(X, y),
        "ours_smoothed": MKL01ClassifierCV(cv=FOLDS, rule="smoothed").fit(X, y),
    }
    rows: Rows = []
    for method, model in models.items():
        predicted = model.predict(X_test)
        # Equal rows count once on both sides, and a constant model counts at SVC's number.
        support = (
            len(np.unique(np.column_stack([X, y])[model.support_], axis=0)) or rows[0]["support"]
        )
        rows.append(
            {"dataset": name, "seed": seed, "noise": noise, "method": method, "support": support}
            | {"accuracy": 100 * accuracy_score(y_test, predicted)}
            | {"balanced": 100 * balanced_accuracy_score(y_test, predicted)}
        )
    return rows


def report_accuracies(table: pd.DataFrame) -> str:
    """Means by data set, then over data sets."""
    lines = []
    for noise, rows in table.groupby("noise"):
        means = rows.pivot_table(["accuracy", "balanced", "support"], "dataset", "method")
        lines += [
            f"noise {noise:g}",
            means.round(1).to_string(),
            means.mean().round(2).unstack().to_string(),
        ]
        for ours, baseline in product(("ours", "ours_smoothed"), ("svc", "svc_smoothed")):
            # Over data sets: the splits of one set overlap, so their spread understates the error.
            differences = means["accuracy", ours] - means["accuracy", baseline]
            ratio = np.exp(np.log(means["support", ours] / means["support", baseline]).mean())
            lines.append(
                f"{ours} against {baseline}: accuracy {differences.mean():+.2f} (standard error "
                f"over data sets {differences.sem():.2f}), support vectors {ratio:.3f}x"
            )
    return "\n".join(lines)


def report_certificates(table: pd.DataFrame) -> str:
    """How many hold, and how often the model is constant."""
    constant = table.groupby("C")["constant"].mean()
    return f"holds on {table['holds'].sum()} of {len(table)}; constant by C:\n{constant}"


def report_objectives(table: pd.DataFrame) -> str:
    """The ratios of the continuation's J to the ADMM's best."""
    ratios = table["ratio"]
    return (
        f"within 1 % in {(ratios <= 1.01).sum()} of {len(ratios)}; ratio median "
        f"{ratios.median():.3f}, worst {ratios.max():.4f}"
    )


def report_optima(table: pd.DataFrame) -> str:
    """The ratios of the continuation's J to the global optimum."""
    ratios = table["ratio"]
    return (
        f"reached (within 0.1 %) in {(ratios <= 1.001).sum()} of {len(ratios)}; worst ratio "
        f"{ratios.max():.4f}"
    )


class Part(NamedTuple):
    """A function that measures one case, its arguments for each case, and a summary of all."""

    measure: Callable[..., Rows]
    cases: Iterable[tuple[Any, ...]]
    report: Callable[[pd.DataFrame], str]


PARTS = {
    "certificate": Part(certificates, product(REAL, range(5)), report_certificates),
    "objective": Part(objectives, product(REAL, range(5)), report_objectives),
    "optimum": Part(optima, product(range(1000)), report_optima),
    "accuracy": Part(accuracies, product(REAL, range(5), (0, 0.15)), report_accuracies),
}


def main() -> None:
    """Run the parts that are named, or all."""
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    for part in sys.argv[1:] or PARTS:
        measure, cases, report = PARTS[part]
        with ProcessPoolExecutor() as pool:
            table = pd.DataFrame(
                [row for rows in pool.map(measure, *zip(*cases, strict=True)) for row in rows]
            )
        table.to_csv(OUT / f"{part}.csv", index=False)
        print(f"\n{part}: {report(table)}", flush=True)


if __name__ == "__main__":
    main()
