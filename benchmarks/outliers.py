"""How well each method withstands a far, mislabelled cluster: `python -m benchmarks.outliers`.

Every problem has 300 training rows, of which a share is replaced by a cluster. The test rows are
clean. Each method tunes itself on the spoiled rows, as it would for a user.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.common import OUT, gammas, print_host, split
from mkl01 import CompactClassifier, Kernel, MKL01Classifier, MKL01ClassifierCV
from mkl01.arrays import Floats, Mask
from mkl01_study.fitting.noise import CLUSTER_DISTANCE, CLUSTER_SPREAD, cluster_centre

N_ROWS = 300
MOST_TEST_ROWS = 3000
TWO_CLASSES = ["wdbc", "australian", "pima", "phoneme", "spambase", "magic", "mfeat-halves:fou"]
TWO_CLASSES += ["twonorm"]
MORE_CLASSES = ["vehicle", "satimage", "segment", "texture"]
FOLDS = StratifiedKFold(3, shuffle=True, random_state=0)


class Cluster(NamedTuple):
    """Its distance beyond a class's mean is in units of √n_columns standard deviations."""

    share: float = 0.1
    distance: float = CLUSTER_DISTANCE
    spread: float = CLUSTER_SPREAD


@dataclass(frozen=True)
class Part:
    """A group of problems. With `rescale`, the columns' scaling is learned from spoiled rows."""

    datasets: Sequence[str]
    clusters: Sequence[Cluster]
    degree: int = 1
    rescale: bool = True
    precomputed: bool = False


TENTHS = [Cluster(), Cluster(distance=1.5), Cluster(distance=6), Cluster(spread=1)]
PARTS = {
    "linear": Part(TWO_CLASSES, [Cluster(share=0.05), *TENTHS, Cluster(share=0.2)]),
    "scaled_before": Part(TWO_CLASSES, [Cluster(), Cluster(distance=6)], rescale=False),
    "polynomial": Part(TWO_CLASSES, [Cluster()], degree=2),
    "precomputed": Part(TWO_CLASSES, [Cluster()], precomputed=True),
    "classes": Part(MORE_CLASSES, [Cluster()]),
}


@dataclass(frozen=True)
class Problem:
    """Training rows, which of them form the cluster, test rows, and the kernel to use."""

    X: Floats
    y: Floats
    in_cluster: Mask
    X_test: Floats
    y_test: Floats
    part: Part

    def without_cluster(self) -> "Problem":
        """The same problem with only its clean training rows."""
        clean = ~self.in_cluster
        return replace(self, X=self.X[clean], y=self.y[clean], in_cluster=self.in_cluster[clean])

    @property
    def kernels(self) -> Any:
        """For our estimators."""
        if self.part.precomputed:
            return "precomputed"
        if self.part.degree == 1:
            return [Kernel("linear")]
        return [Kernel("polynomial", self.part.degree, offset=1)]

    @property
    def unit_of_C(self) -> float:
        """A higher degree gives larger kernel values, which need a smaller C."""
        return float(self.X.shape[1] ** (1.0 - self.part.degree))

    def inputs(self, rows: Floats) -> Floats:
        """What an estimator with `kernels` takes for these rows."""
        return self.gram(rows) if self.part.precomputed else rows

    def gram(self, rows: Floats) -> Floats:
        """The kernel between these rows and the training rows."""
        offset = 0 if self.part.degree == 1 else 1
        return (rows @ self.X.T + offset) ** self.part.degree

    def fit(self, estimator: Any) -> Any:
        """Fit an estimator that has `kernels`."""
        return estimator.fit(self.inputs(self.X), self.y)

    def accuracy(self, model: Any) -> float:
        """Of such an estimator on the test rows, in per cent."""
        return 100 * model.score(self.inputs(self.X_test), self.y_test)

    def share_found(self, flagged_rows: Any) -> float:
        """How much of the cluster is among the flagged training rows, in per cent."""
        return 100 * np.isin(np.flatnonzero(self.in_cluster), flagged_rows).mean()


def load(name: str, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Clean, standardised training and test rows. `twonorm` is Breiman's pair of Gaussians."""
    if name != "twonorm":
        X, y, X_test, y_test = split(name, seed, N_ROWS)
        return X, y, X_test[:MOST_TEST_ROWS], y_test[:MOST_TEST_ROWS]
    rng = np.random.default_rng(seed)
    y = rng.choice([-1.0, 1.0], N_ROWS + MOST_TEST_ROWS)
    X = rng.normal(size=(len(y), 20)) + y[:, None] * 2 / np.sqrt(20)
    return X[:N_ROWS], y[:N_ROWS], X[N_ROWS:], y[N_ROWS:]


def spoiled(name: str, cluster: Cluster, part: Part, seed: int) -> Problem:
    """The cluster lies beyond one random class, seen from another, and has that other's label."""
    X, y, X_test, y_test = load(name, seed)
    rng = np.random.default_rng([seed, *name.encode()])
    beyond, label = rng.choice(np.unique(y), 2, replace=False)
    centre = cluster_centre(X[y == beyond], X[y == label], cluster.distance)
    cloud = rng.normal(centre, cluster.spread, X.shape)
    in_cluster = rng.permutation(len(y)) < round(cluster.share * len(y))
    X = np.where(in_cluster[:, None], cloud, X)
    y = np.where(in_cluster, label, y)
    if part.rescale:
        scaler = StandardScaler().fit(X)
        X = scaler.transform(X)
        X_test = scaler.transform(X_test)
    return Problem(X, y, in_cluster, X_test, y_test, part)


def continuation(problem: Problem) -> dict[str, float]:
    """Its accuracy and J, against its own fit on the clean rows and against the ADMM's best J."""
    clean = problem.without_cluster()
    Cs = problem.unit_of_C * 4.0 ** np.arange(-0.5, 4)
    model = problem.fit(MKL01ClassifierCV(problem.kernels, Cs, cv=FOLDS))
    clean_model = clean.fit(MKL01ClassifierCV(problem.kernels, Cs, cv=FOLDS))
    admm_objectives = [
        problem.fit(_admm(problem, C=model.C_, rho=model.C_ / ratio)).objective_
        for ratio in (2, 8, 32, 128, 1024)
    ]
    return {
        "accuracy": problem.accuracy(model),
        "points_lost": clean.accuracy(clean_model) - problem.accuracy(model),
        "found": problem.share_found(model.outliers_),
        "J_over_clean": model.objective_ / _clean_model_s_objective(problem, model.C_),
        "J_over_admm": model.objective_ / min(admm_objectives),
    }


def _clean_model_s_objective(problem: Problem, C: float) -> float:
    """J, on all rows, of the model that is fitted to the clean rows."""
    clean = problem.without_cluster()
    model = clean.fit(MKL01Classifier(problem.kernels, C))
    scores = model.decision_function(clean.inputs(problem.X[problem.in_cluster]))
    positives = model.classes_[1:] if scores.ndim == 1 else model.classes_
    signs = np.where(problem.y[problem.in_cluster, None] == positives, 1, -1)
    return model.objective_ + C * np.sum(signs * scores.reshape(signs.shape) < 0.99)


def compact(problem: Problem) -> dict[str, float]:
    """Its accuracy, against its own fit on the clean rows."""
    clean = problem.without_cluster()
    model = problem.fit(CompactClassifier(problem.kernels, verbose=False))
    clean_model = clean.fit(CompactClassifier(problem.kernels, verbose=False))
    return {
        "accuracy": problem.accuracy(model),
        "points_lost": clean.accuracy(clean_model) - problem.accuracy(model),
        "found": problem.share_found(model.suspects_),
    }


def _admm(problem: Problem, **parameters: float) -> MKL01Classifier:
    return MKL01Classifier(problem.kernels, solver="admm", iterate="best", **parameters)


def admm(problem: Problem) -> dict[str, float]:
    """The paper's solver, at its step of lowest J."""
    grid = [
        {"C": [C], "rho": [C / 4, C / 20, C / 200]}
        for C in problem.unit_of_C * np.array([0.5, 2, 16])
    ]
    search = problem.fit(GridSearchCV(_admm(problem), grid, cv=FOLDS))
    found = problem.share_found(search.best_estimator_.outliers_)
    return {"accuracy": problem.accuracy(search), "found": found}


def svc(problem: Problem) -> dict[str, float]:
    """The hinge loss on the same kernel."""
    grid = {"C": problem.unit_of_C * 10.0 ** np.arange(-3, 2)}
    search = GridSearchCV(SVC(kernel="precomputed", max_iter=10**6), grid, cv=FOLDS)
    search.fit(problem.gram(problem.X), problem.y)
    return {"accuracy": 100 * search.score(problem.gram(problem.X_test), problem.y_test)}


def gaussian_svc(problem: Problem) -> dict[str, float]:
    """The hinge loss on a Gaussian kernel, whatever the problem's kernel is."""
    grid = {"C": [0.5, 4, 32], "gamma": gammas(problem.X, [0.35, 1, 2.8])}
    search = GridSearchCV(SVC(), grid, cv=FOLDS).fit(problem.X, problem.y)
    return {"accuracy": 100 * search.score(problem.X_test, problem.y_test)}


METHODS: dict[str, Callable[[Problem], dict[str, float]]] = {
    method.__name__: method for method in (continuation, compact, admm, svc, gaussian_svc)
}
# Each measure, and which end of it is the worst.
WORST = {
    "accuracy": "min",
    "points_lost": "max",
    "found": "min",
    "J_over_clean": "max",
    "J_over_admm": "max",
}


def measure(part: Part, methods: Sequence[str], seeds: range) -> Iterator[dict[str, Any]]:
    """A record for each problem and method."""
    for seed in seeds:
        for name in part.datasets:
            for cluster in part.clusters:
                problem = spoiled(name, cluster, part, seed)
                for method in methods:
                    where = {"dataset": name, "seed": seed, **cluster._asdict(), "method": method}
                    yield where | METHODS[method](problem)


def report(table: pd.DataFrame) -> str:
    """The mean and the worst case for each share, and the points lost on each set at 10 %."""
    summaries = {name: ["mean", worst] for name, worst in WORST.items() if name in table}
    by_share = table.groupby(["share", "method"], sort=False).agg(summaries)
    lines = [by_share.round(2).to_string(na_rep="")]
    if "points_lost" in table:
        tenths = table[table["share"] == 0.1]
        by_set = tenths.pivot_table("points_lost", "method", "dataset", sort=False)
        lines += [
            "Points lost at 10 %, against the fit on clean rows:",
            by_set.round(1).to_string(),
        ]
    return "\n".join(lines)


def main() -> None:
    """Run the parts and methods that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parts = list(PARTS)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--seeds", type=int, default=1, help="splits of each data set")
    arguments = parser.parse_args()
    seeds = range(arguments.seeds)
    warnings.simplefilter("ignore", ConvergenceWarning)
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts:
        print(f"\n{name}", flush=True)
        table = pd.DataFrame(measure(PARTS[name], arguments.methods, seeds))
        table.to_csv(OUT / f"outliers_{name}.csv", index=False)
        print(report(table), flush=True)


if __name__ == "__main__":
    main()
