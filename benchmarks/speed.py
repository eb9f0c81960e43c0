"""Speed against sklearn and plain NumPy: `python -m benchmarks.speed [PART ...]`.

Both sides run in turn in one process on one thread. Times are medians, after compiling.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from benchmarks.common import (
    FOLDS,
    PAPER_CS,
    PAPER_RHOS,
    gammas,
    print_host,
    race,
    split,
    tuned_svc,
)
from mkl01 import MKL01Classifier, MKL01ClassifierCV, gaussian_bank
from mkl01.arrays import Floats
from mkl01.kernels.grams import Grams
from mkl01.kernels.medians import median_distance
from mkl01.solvers.admm import Admm
from mkl01.solvers.simplemkl import SimpleMKL
from mkl01.solvers.training import prepare_training
from mkl01_study.bundle import ROOT
from mkl01_study.data.builtin import planar
from mkl01_study.methods import METHODS
from mkl01_study.planning.config import read_config
from tests.oracles import gaussian_grams
from tests.transcription import transcribed_admm, transcribed_scores

warnings.simplefilter("ignore", ConvergenceWarning)
TEN_WIDTHS = [2 ** (half / 2) for half in range(-3, 7)]
TUNED = [("phoneme", 250), ("phoneme", 1000), ("ionosphere", 1000), ("pima", 1000)]
TUNED += [("mfeat-halves", 500), ("digits", 500)]  # many columns; many classes
PAPER_WIDTHS = read_config(ROOT / "config" / "paper.yaml")["banks"][0]["kernels"][0]["widths"]


def phoneme(m: int) -> tuple[Floats, Floats, Floats, Floats]:
    """m training rows and a test set. Past 4,000, training rows are resampled with jitter."""
    X, y, X_test, y_test = split("phoneme", 0, min(m, 4000), share=1)
    if m > len(y):
        rng = np.random.default_rng(0)
        rows = rng.integers(len(y), size=m)
        X = X[rows] + 0.2 * rng.normal(size=(m, X.shape[1]))
        y = y[rows]
    return X, y, X_test, y_test


def one_fit(X: Floats, y: Floats) -> Any:
    """The continuation solver on ten Gaussians, from raw X."""
    return MKL01Classifier(gaussian_bank(TEN_WIDTHS, relative=True), C=16).fit(X, y)


def ten_svcs(X: Floats, y: Floats, values: list[float]) -> list[Any]:
    """One SVC for each gamma."""
    return [SVC(C=16, gamma=gamma).fit(X, y) for gamma in values]


def compiling() -> None:
    """A first start with an empty cache, and a second."""
    code = "from mkl01_study.methods import METHODS; [m.warm_up() for m in METHODS.values()]"
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling all solvers", "loading them from the cache"):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", code],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                check=True,
            )
            print(f"{label}: {time.perf_counter() - start:.1f} s", flush=True)


def predicting() -> None:
    """A continuation model against the SVC of the best width."""
    X, y, X_test, y_test = phoneme(4000)
    model = one_fit(X, y)
    svcs = ten_svcs(X, y, gammas(X, TEN_WIDTHS))
    best = max(svcs, key=lambda svc: svc.score(X_test, y_test))
    rows = X_test[np.random.default_rng(0).integers(len(X_test), size=100_000)]
    race("predict 100,000 rows", partial(model.predict, rows), partial(best.predict, rows), 3)
    for name, fitted in (("ours", model), ("best SVC", best)):
        print(
            f"  {name}: {fitted.support_.size} support vectors, accuracy "
            f"{fitted.score(X_test, y_test):.3f}"
        )


def tuning() -> None:
    """MKL01ClassifierCV against GridSearchCV."""
    for name, m in TUNED:
        X, y, *test = split(name, 0, m)
        race(
            f"tuning, {name}, m = {len(y)}",
            partial(MKL01ClassifierCV(cv=FOLDS).fit, X, y),
            partial(tuned_svc, X, y),
            3,
            test,
        )


def admm() -> None:
    """One ADMM fit against the transcription, both from raw X."""

    def plain(X: Floats, y: Floats, widths: list[float]) -> Any:
        return transcribed_admm(gaussian_grams(X, X, widths), y, 16, 4)

    for m, rounds in ((250, 3), (1000, 1)):
        X, y, _, _ = phoneme(m)
        cases = {
            "planar": (*planar(m, 0), PAPER_WIDTHS),
            "phoneme": (X, y, [w * median_distance(X, 2) for w in TEN_WIDTHS]),
        }
        for name, (X, y, widths) in cases.items():
            estimator = MKL01Classifier(
                gaussian_bank(widths), C=16, solver="admm", rho=4, iterate="last"
            )
            model, (iterates, _) = race(
                f"ADMM, {name}, m = {m}",
                partial(estimator.fit, X, y),
                partial(plain, X, y, widths),
                rounds,
            )
            gap = np.abs(
                model.decision_function(X)
                - transcribed_scores(iterates[-1], y, gaussian_grams(X, X, widths))
            ).max()
            print(
                f"  {model.status_}; {model.n_iter_[0]} and {len(iterates)} iterations; scores "
                f"differ by {gap:.1g}"
            )


def grid() -> None:
    """The paper's grid on one of its ten folds."""
    X, y = planar(100, 0)
    X, X_test = np.split(X, [90])
    y, y_test = np.split(y.astype(float), [90])

    def shared() -> list[tuple[float, int]]:
        training = prepare_training(X, (y > 0).astype(int), gaussian_bank(PAPER_WIDTHS), dense=True)
        cells = [Admm(C=C, rho=rho, iterate="last") for rho in PAPER_RHOS for C in PAPER_CS]
        machines = [cell.fit(training).machine for cell in cells]
        return [
            (np.mean(np.sign(machine.scores(X_test)) != y_test), machine.support.size)
            for machine in machines
        ]

    def cell_by_cell() -> list[tuple[float, int]]:
        K = gaussian_grams(X, X, PAPER_WIDTHS)
        K_test = gaussian_grams(X_test, X, PAPER_WIDTHS)
        lasts = [transcribed_admm(K, y, C, rho)[0][-1] for rho in PAPER_RHOS for C in PAPER_CS]
        return [
            (np.mean(np.sign(transcribed_scores(last, y, K_test)) != y_test), last["T"].sum())
            for last in lasts
        ]

    ours, theirs = race("the paper's grid", shared, cell_by_cell, 3)
    same = sum(mine == other for mine, other in zip(ours, theirs, strict=True))
    print(
        f"  selected cells {ours.index(min(ours))} and {theirs.index(min(theirs))}; {same} of 100 "
        "cells agree"
    )


def simplemkl() -> None:
    """Solving with 442 kernels against building them with NumPy."""
    X, y, _, _ = split("ionosphere", 0, 1000)
    widths = (0.5, 1, 2, 5, 7, 10, 12, 15, 17, 20)

    def build() -> Floats:
        stack = np.empty((13 * (X.shape[1] + 1), len(X), len(X)))
        place = 0
        for block in (X, *X.T[:, :, None]):
            dots = block @ block.T
            distances = np.diag(dots)[:, None] + np.diag(dots) - 2 * dots
            base = dots + 1
            for gram in (
                *(np.exp(distances / (-2 * width**2)) for width in widths),
                base,
                base * base,
                base * base * base,
            ):
                np.divide(gram, np.trace(gram), out=stack[place])
                place += 1
        return stack

    solve = SimpleMKL().bind(Grams.from_stack(build()), y, np.ones(len(y)))
    solution, stack = race("SimpleMKL, solving against building", partial(solve, 100), build, 5)
    print(f"  {solution.status}; {np.count_nonzero(solution.d)} of {len(stack)} kernels")


PARTS = {part.__name__: part for part in (compiling, predicting, tuning, admm, grid, simplemkl)}


def main() -> None:
    """Run the parts that are named, or all."""
    print_host()
    for method in METHODS.values():
        method.warm_up()
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main()
