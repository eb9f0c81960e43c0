"""A small table as a user might have it."""

import numpy as np
import pandas as pd


def patients(n=80, seed=0):
    """Numbers, a category, missing values, and labels that depend on them."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": rng.integers(20, 80, n),
            "größe": rng.normal(1.7, 0.1, n).round(2),
            "income": rng.uniform(900, 90_000, n).round(1),
            "site": rng.choice(["Zürich", "Genève", "Bern"], n),
        }
    )
    risk = (table["age"] - 50) / 15 + (table["site"] == "Bern") - 0.3 + rng.normal(0, 0.3, n)
    table["diagnosis"] = np.where(risk > 0, "Sick", "Well")
    table.loc[[3, 11], "größe"] = np.nan
    return table


def runs_with(lead, repeats=10, datasets=1, spread=0.01, seed=0, **ours):
    """Made-up runs in which the continuation leads SVC by `lead`."""
    rng = np.random.default_rng(seed)
    shared = {"bank": "selected", "label_noise": 0.0, "n_train": 700, "n_test": 300, "C": 4}
    shared |= {"fit_seconds": 1, "predict_seconds": 1, "tune_seconds": 9, "n_cells": 9}
    shared |= {"n_support": 100, "smoothed_n_support": 100, "n_kernels": 1, "rule": "smoothed"}
    shared |= {"status": "converged", "majority_rate": 0.5, "predicts_one_class": False}
    rows = []
    for dataset in range(datasets):
        for repeat in range(repeats):
            row, base = shared | {"dataset": f"d{dataset}", "repeat": repeat}, rng.uniform(0.6, 0.9)
            own = {"method": "continuation", "accuracy": base + lead + rng.normal(0, spread)}
            own |= {"n_support": 25, "smoothed_n_support": 40, "rule": "soft"}
            rows += [row | {"method": "svc", "accuracy": base}, row | own | ours]
    return pd.DataFrame(rows).assign(smoothed_score=lambda table: table["accuracy"])
