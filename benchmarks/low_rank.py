"""The ADMM on low-rank factors against SVC: `python -m benchmarks.low_rank [FOLDER] [--parts ...]`.

FOLDER is as in `benchmarks.tables`. Each table gives 70 % of its rows for training. Every fit runs
on one thread, and its time is CPU time without compiling.
"""

import resource
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from mkl01.solvers.defaults import ADMM_MAX_ITER
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks import tables
from benchmarks.common import OUT, gammas, print_host, twenty_columns
from benchmarks.tables import HELD_OUT_QUARTER, Row, Source, Split, name_of
from mkl01 import MKL01Classifier, gaussian_bank
from mkl01.arrays import Floats, Ints
from mkl01.solvers import path
from mkl01.solvers.admm import Admm
from mkl01.solvers.low_rank import AdmmCell, FactorFit, LowRankAdmm
from mkl01.solvers.training import prepare_training

CELLS = [AdmmCell(C, rho) for rho in (0.25, 2, 32) for C in (4, 16, 128, 1024)]
THREE_WIDTHS = (0.5, 1, 2)
TUNED_BANKS = ((0.25, 0.5, 1, 2), THREE_WIDTHS, (1, 2))  # those of config/full.yaml
STUDY_STEPS = 100  # on factors, in the shipped studies
LARGE_ROWS = 10_000


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the seconds that it took."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def one_fit(X: Floats, y: Ints, max_iter: int, rank: int | str = "auto") -> MKL01Classifier:
    """The estimator on three Gaussians, in the middle of the grid."""
    bank = gaussian_bank(THREE_WIDTHS, relative=True)
    settings: dict[str, Any] = {"rank": rank, "iterate": "best", "max_iter": max_iter}
    return MKL01Classifier(bank, C=16, solver="admm", verbose=False, **settings).fit(X, y)


def grid_fits(
    X: Floats, y: Ints, widths: Iterable[float], cells: list[AdmmCell], rank: int | str = "auto"
) -> list[FactorFit]:
    """These cells together, as a study fits them."""
    training = prepare_training(X, y, gaussian_bank(list(widths), relative=True), cache_mb=0)
    return LowRankAdmm(training, rank, max_iter=STUDY_STEPS, iterate="best").fit(cells)


def accuracy(fit: path.KernelFit, X: Floats, y: Ints) -> float:
    """In per cent."""
    return 100 * float(np.mean(fit.machine.predict(X).codes == y))


def tuned_admm(X: Floats, y: Ints) -> FactorFit:
    """The best bank and cell on the quarter that also tunes SVC, fitted again on all rows."""
    ((fitted, held_out),) = HELD_OUT_QUARTER.split(X)
    scores = {}
    for widths in TUNED_BANKS:
        for cell, fit in zip(CELLS, grid_fits(X[fitted], y[fitted], widths, CELLS), strict=True):
            scores[widths, cell] = accuracy(fit, X[held_out], y[held_out])
    widths, cell = max(scores, key=lambda choice: scores[choice])
    return grid_fits(X, y, widths, [cell])[0]


def tuned(case: tuple[Source, int]) -> Row:
    """Both methods, tuned on the split of a table with this seed."""
    source, seed = case
    data = tables.split(source, np.inf, seed)
    fit, seconds = timed(lambda: tuned_admm(data.X, data.y))
    svc, svc_seconds = timed(lambda: tables.svc(data.X, data.y))
    return {
        "table": name_of(source),
        "accuracy": accuracy(fit, data.X_test, data.y_test),
        "svc_accuracy": 100 * svc.score(data.X_test, data.y_test),
        "seconds": seconds,
        "svc_seconds": svc_seconds,
        "vectors": fit.machine.support.size,
        "svc_vectors": svc.support_.size,
    }


def speed(source: Source) -> Row:
    """Single fits and, for two classes, the grid, against one SVC at C = 4 and the least width."""
    data = tables.split(source, np.inf, seed=0)
    gamma = gammas(data.X, THREE_WIDTHS)[0]
    svc, seconds = timed(lambda: SVC(C=4, gamma=gamma).fit(data.X, data.y))
    row: Row = {"table": name_of(source), "rows": len(data.y), "classes": data.y.max() + 1}
    row |= {"svc_seconds": seconds, "svc_accuracy": 100 * svc.score(data.X_test, data.y_test)}
    for steps in (STUDY_STEPS, ADMM_MAX_ITER):
        model, row[f"seconds_{steps}"] = timed(partial(one_fit, data.X, data.y, steps))
        row[f"accuracy_{steps}"] = 100 * model.score(data.X_test, data.y_test)
    if data.y.max() == 1:
        fits, row["grid_seconds"] = timed(lambda: grid_fits(data.X, data.y, THREE_WIDTHS, CELLS))
        row["grid_median"] = np.median([accuracy(fit, data.X_test, data.y_test) for fit in fits])
    return row


def share_of_peak(source: Source) -> Row:
    """The iterations' arithmetic each second, over that of a large single-precision product.

    With one kernel every step reads the whole factor, so the operations can be counted.
    """
    square = np.ones((2000, 2000), np.float32)
    peak = 2 * 2000**3 / min(timed(lambda: square @ square.copy())[1] for _ in range(5))
    data = tables.split(source, np.inf, seed=0)
    training = prepare_training(data.X, data.y, gaussian_bank([0.5], relative=True), cache_mb=0)
    admm = LowRankAdmm(training, "auto", max_iter=STUDY_STEPS, iterate="best", record_history=True)
    admm.fit(CELLS[:1])  # the factors are kept
    row: Row = {"table": name_of(source), "peak_gflops": peak / 1e9}
    for name, cells in (("one_cell", [AdmmCell(16, 1)]), ("grid", CELLS)):
        fits, seconds = timed(partial(admm.fit, cells))
        histories = [solution.history or {} for fit in fits for solution in fit.solutions]
        working_shares = np.concatenate([h["n_support"] for h in histories]) / len(data.y)
        one_product = 2 * training.rows.size * int(fits[0].factors.ranks.sum())
        # The second product skips the rows outside the working set, so they are not counted.
        row[f"{name}_share"] = one_product * (1 + working_shares).sum() / seconds / peak
    return row


def scale(n_rows: int) -> Row:
    """One fit to the generated problem. The peak memory is that of the whole process."""
    X, signs, X_test, test_signs = twenty_columns(n_rows)
    model, seconds = timed(lambda: one_fit(X, signs.astype(int), STUDY_STEPS))
    return {
        "rows": n_rows,
        "seconds": seconds,
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "accuracy": 100 * model.score(X_test, test_signs),
    }


def small(source: Source) -> Row:
    """The grid's time on factors over that of the exact solver, for equally many steps."""
    row: Row = {"table": name_of(source)}
    bank = gaussian_bank(THREE_WIDTHS, relative=True)

    def exact_grid(data: Split) -> list[path.KernelFit]:
        training = prepare_training(data.X, data.y, bank, dense=True)
        exact = path.Path(training, partial(Admm, max_iter=STUDY_STEPS, iterate="best"))
        return [exact.fit(cell.C, rho=cell.rho) for cell in CELLS]

    exact_grid(tables.split(source, 60, seed=0))  # to compile
    for n_rows in (150, 300, 500, 800):
        data = tables.split(source, n_rows, seed=0)
        _, exact_seconds = timed(partial(exact_grid, data))
        for name, rank in (("full", n_rows), ("auto", "auto")):
            _, seconds = timed(partial(grid_fits, data.X, data.y, THREE_WIDTHS, CELLS, rank))
            row[f"{name}_{n_rows}"] = seconds / exact_seconds
    return row


def _start_worker() -> None:
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    X, signs, _, _ = twenty_columns(100)
    one_fit(X, signs.astype(int), max_iter=2, rank=8).predict(X)  # to compile


def report(part: str, work: Callable[[Any], Row], cases: Iterable[Any]) -> pd.DataFrame:
    """Run each case in a process of its own, then print and save the table."""
    with ProcessPoolExecutor(None, get_context("spawn"), _start_worker, max_tasks_per_child=1) as p:
        table = pd.DataFrame(p.map(work, cases))
    table.to_csv(OUT / f"low_rank_{part}.csv", index=False)
    print(f"\n{part}", table.round(2).to_string(index=False), sep="\n", flush=True)
    return table


def main() -> None:
    """Run the chosen parts."""
    parts = ["speed", "tuned", "share", "scale", "small"]
    sources, chosen = tables.parse_arguments(__doc__, parts)
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    labels = {source: tables.read(source)[1] for source in sources}
    sources.sort(key=lambda source: -labels[source].size)
    large = [source for source in sources if labels[source].size >= LARGE_ROWS]
    two_classes = [source for source in sources if labels[source].max() == 1]

    if "speed" in chosen and large:
        table = report("speed", speed, large)
        for steps in (STUDY_STEPS, ADMM_MAX_ITER):
            seconds = table[f"seconds_{steps}"]
            ratios = seconds / table["svc_seconds"]
            print(
                f"{steps} steps against SVC: {seconds.sum() / table['svc_seconds'].sum():.2f} of "
                f"the total time; the tables' ratios have a geometric mean of "
                f"{np.exp(np.log(ratios).mean()):.2f} and an arithmetic mean of {ratios.mean():.2f}"
            )
    if "tuned" in chosen and two_classes:
        # The smaller tables have few test rows, so they get three splits.
        cases = [(source, seed) for source in two_classes for seed in range(3)]
        cases = [(source, seed) for source, seed in cases if seed == 0 or source not in large]
        means = report("tuned", tuned, cases).groupby("table", sort=False).mean()
        print(means.round(2).to_string())
        print(f"Points against SVC: {(means['accuracy'] - means['svc_accuracy']).mean():+.2f}")
    if "share" in chosen:
        report("share", share_of_peak, large)
    if "scale" in chosen:
        report("scale", scale, [25_000, 50_000, 100_000, 200_000])
    if "small" in chosen:
        report("small", small, two_classes)


if __name__ == "__main__":
    main()
