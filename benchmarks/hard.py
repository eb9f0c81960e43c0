"""Speed on many columns, many rows and many kernels: `python -m benchmarks.hard [PART ...]`."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

import mkl01
from benchmarks.common import (
    gammas,
    print_host,
    race,
    split,
    twenty_columns,
)
from benchmarks.speed import TEN_WIDTHS, one_fit, phoneme
from mkl01 import MKL01Classifier
from mkl01_study.data.builtin import load_builtin
from mkl01_study.methods import METHODS


def columns() -> None:
    """1,000 rows of 10,000 columns, of which 200 carry the signal."""
    rng = np.random.default_rng(0)
    y = rng.choice([-1.0, 1.0], 2000)
    X = rng.normal(size=(2000, 10_000)) + 0.2 * np.outer(y, np.arange(10_000) < 200)
    X, X_test = np.split(X, 2)
    y, y_test = np.split(y, 2)
    (gamma,) = gammas(X, [1])

    def plain() -> Any:
        return SVC(kernel="precomputed", C=16).fit(rbf_kernel(X, gamma=gamma), y)

    model, svc = race("10,000 columns", partial(MKL01Classifier(C=16).fit, X, y), plain, 5)
    theirs = svc.score(rbf_kernel(X_test, X, gamma), y_test)
    print(f"  accuracy {model.score(X_test, y_test):.3f} and {theirs:.3f}")
    kernel = partial(rbf_kernel, X_test, model.support_vectors_, gamma)
    race("predicting with it", partial(model.predict, X_test), kernel, 5)


def rows() -> None:
    """20,000 rows of 20 columns, where thousands of rows are support vectors."""
    X, y, *test = twenty_columns(20_000)
    fit = partial(MKL01Classifier(C=16).fit, X, y)
    model, _ = race("20,000 rows", fit, partial(SVC(C=4).fit, X, y), 1, test)
    print(f"  J = {model.objective_:.0f}")


def one_svc() -> None:
    """Ten Gaussians against one SVC at the narrowest of them."""
    for m, rounds in ((1000, 21), (4000, 5)):
        X, y, *test = phoneme(m)
        svc = SVC(C=16, gamma=gammas(X, TEN_WIDTHS)[0])
        race(f"phoneme, m = {m}", partial(one_fit, X, y), partial(svc.fit, X, y), rounds, test)


def baselines() -> None:
    """Each MKL baseline against SimpleMKL, on a Gaussian of each of mfeat's six views."""
    X, y, X_test, y_test = split("mfeat-halves", 0, 1400)
    views = np.array([column.name[:3] for column in load_builtin("mfeat").columns])
    grams = []
    test_grams = []
    for view in np.unique(views):
        columns = X[:, views == view]
        (gamma,) = gammas(columns, [1])
        grams.append(rbf_kernel(columns, columns, gamma))
        test_grams.append(rbf_kernel(X_test[:, views == view], columns, gamma))
    K = np.dstack(grams)
    K_test = np.dstack(test_grams)
    simple = partial(mkl01.SimpleMKLClassifier("precomputed", C=10).fit, K, y)
    for rival in (mkl01.LpMKLClassifier, mkl01.EasyMKLClassifier, mkl01.AlignedMKLClassifier):
        fit = partial(rival("precomputed", C=10).fit, K, y)
        race(rival.__name__, fit, simple, 15, (K_test, y_test))


def wide_file() -> None:
    """`mkl01 fit` on a CSV file of 500 rows and 100,000 columns."""
    rng = np.random.default_rng(0)
    y = np.arange(500) % 2
    X = rng.normal(size=(500, 100_000)) + 0.5 * np.outer(y, np.arange(100_000) < 1000)
    with tempfile.TemporaryDirectory() as folder:
        header = ",".join(["y", *(f"g{k}" for k in range(X.shape[1]))])
        file = Path(folder, "wide.csv")
        np.savetxt(file, np.column_stack([y, X]), "%.4g", ",", header=header, comments="")
        command = [sys.executable, "-m", "mkl01_study", "fit", file, "--target", "y"]
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder) as process:
            peak = os.wait4(process.pid, 0)[2].ru_maxrss
    print(f"500 × 100,000: {time.perf_counter() - start:.0f} s, {peak / 2**20:.1f} GB")


PARTS = {part.__name__: part for part in (columns, one_svc, baselines, wide_file, rows)}

if __name__ == "__main__":
    print_host()
    for method in METHODS.values():
        method.warm_up()
    for chosen in sys.argv[1:] or PARTS:
        PARTS[chosen]()
