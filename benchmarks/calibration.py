"""Confidence against accuracy after `max_columns`: `python -m benchmarks.calibration FOLDER`.

FOLDER is as for `benchmarks.tables`. `mkl01 fit` is scored on each by 4-fold cross-validation.
"""

import argparse
import io
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold

import mkl01
from benchmarks.tables import name_of, read
from mkl01.arrays import Floats, Ints
from mkl01_study.cli.main import main as command

N_NOISE_TABLES = 20
TARGET_POINTS = 8


def gaps(X: Floats, y: Ints, train: Ints, test: Ints, method: str) -> Floats:
    """For each test row, the model's confidence less 1 if it is right, in points."""
    table = pd.DataFrame(X).add_prefix("x").join(pd.Series(y, name="y"))
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        table.iloc[train].to_csv(f"{folder}/train.csv", index=False)
        options = ["--target", "y", "--max-columns", "20", "--split", "random", "--method", method]
        command(["fit", f"{folder}/train.csv", *options, "--out", f"{folder}/model.npz"])
        model = mkl01.load(f"{folder}/model.npz")
    new = table.iloc[test]
    return 100 * (model.predict_proba(new).max(axis=1) - (model.predict(new) == y[test]))


def main() -> None:
    """Print the mean gap on each table, and on tables of noise."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", default="compact")
    arguments = parser.parse_args()
    print(f"Mean confidence less accuracy. The target is within {TARGET_POINTS} points.")
    for path in sorted(arguments.folder.glob("*.csv*")):
        X, y = read(path)
        folds = StratifiedKFold(4, shuffle=True, random_state=0).split(X, y)
        found = np.concatenate([gaps(X, y, *fold, arguments.method) for fold in folds])
        print(f"{name_of(path)}: {found.mean():+.1f}", flush=True)
    of_noise = []
    for seed in range(N_NOISE_TABLES):
        rng = np.random.default_rng(seed)
        X, y = rng.normal(size=(2100, 1000)), rng.integers(2, size=2100)
        of_noise.append(gaps(X, y, np.arange(100), np.arange(100, 2100), arguments.method).mean())
    print("100 rows of 1,000 columns of noise:", np.sort(of_noise).round(1))


if __name__ == "__main__":
    main()
