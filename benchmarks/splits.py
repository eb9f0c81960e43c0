"""What `split: auto` adds to the loading of a long table, with replicates and without."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mkl01_study.data.sources import load_dataset

N_COLUMNS = 20
N_REPLICATES = 3
NOISE = 0.1  # of a column's standard deviation
TARGET_SECONDS = 10  # without replicates


def table_of(kind: str, n_rows: int) -> pd.DataFrame:
    """Random columns and labels. Replicates follow each other."""
    rng = np.random.default_rng(0)
    samples = np.arange(n_rows) // (N_REPLICATES if kind == "replicates" else 1)
    X = rng.normal(size=(n_rows, N_COLUMNS))[samples]
    X += rng.normal(scale=NOISE, size=X.shape)
    if kind == "gaps":
        X[rng.random(X.shape) < 0.1] = np.nan
    table = pd.DataFrame(X).add_prefix("x").assign(y=rng.integers(2, size=n_rows)[samples])
    if kind == "names and dates":
        table["sample"] = [f"S{number}" for number in rng.permutation(n_rows)]
        table["seen"] = pd.to_datetime(rng.integers(1.5e9, 1.7e9, n_rows), unit="s").astype(str)
    return table


def main() -> None:
    """Print the added seconds for each kind of table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=999_999)
    n_rows = parser.parse_args().rows // N_REPLICATES * N_REPLICATES
    for kind in ("plain", "gaps", "names and dates", "replicates"):
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            path = Path(folder, "table.parquet")
            table_of(kind, n_rows).to_parquet(path)
            seconds = {}
            for split in ("random", "auto"):
                started = time.perf_counter()
                data = load_dataset({"path": path, "target": "y", "split": split}, seed=0)
                seconds[split] = time.perf_counter() - started
        added = seconds["auto"] - seconds["random"]
        line = f"{kind}: {seconds['random']:.1f} s to load, and {added:.1f} s more with auto"
        if kind == "replicates":
            are_whole = np.ptp(data.units.reshape(-1, N_REPLICATES), axis=1) == 0
            print(f"{line}; {100 * are_whole.mean():.2f} % of the planted sets are whole")
        else:
            print(f"{line} (target {TARGET_SECONDS} s)")


if __name__ == "__main__":
    main()
