"""The warning on replicates: false alarms on the bundled sets, and its time on a long table.

It also times `--group-replicates`, and counts the planted sets of three that it finds whole.
"""

import argparse
import time

import numpy as np

from mkl01.models.preprocessing import Preprocessor
from mkl01_study.data.builtin import BUILTIN, load_builtin
from mkl01_study.data.checks.twins import all_twins, sample_of_twins
from mkl01_study.data.subjects import connected

N_COLUMNS = 20
N_REPLICATES = 3
NOISE = 0.1  # of a column's standard deviation


def bundled_shares() -> dict[str, float]:
    """The share of each bundled set's distinct rows that seem to have a twin."""
    shares = {}
    for name in BUILTIN:
        data = load_builtin(name)
        X = Preprocessor.fit(data.columns, data.values).transform(data.values)
        X, rows = np.unique(X, axis=0, return_index=True)
        sample = sample_of_twins(X, data.codes[rows])
        shares[name] = sample.rows.size / sample.n_sampled
    return shares


def main() -> None:
    """Print the largest shares, and then the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    n_samples = parser.parse_args().rows // N_REPLICATES
    shares = bundled_shares()
    for name in sorted(shares, key=lambda name: -shares[name])[:3]:
        print(f"{name}: {100 * shares[name]:.0f} % of the rows have a twin")

    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_samples, N_COLUMNS)).repeat(N_REPLICATES, axis=0)
    X += rng.normal(scale=NOISE, size=X.shape)
    codes = rng.integers(2, size=n_samples).repeat(N_REPLICATES)
    started = time.perf_counter()
    sample = sample_of_twins(X, codes)
    seconds = time.perf_counter() - started
    print(f"The check: {seconds:.1f} s, {100 * sample.rows.size / sample.n_sampled:.0f} % of rows")
    started = time.perf_counter()
    sets = connected(*all_twins(X, codes), len(X))
    seconds = time.perf_counter() - started
    are_whole = np.ptp(sets.reshape(-1, N_REPLICATES), axis=1) == 0
    print(
        f"Grouping: {seconds:.1f} s, {100 * are_whole.mean():.2f} % of the planted sets whole, "
        f"the largest set has {np.bincount(sets).max()} rows"
    )


if __name__ == "__main__":
    main()
