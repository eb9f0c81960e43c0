"""The ADMM on low-rank factors against SVC: `python -m benchmarks.low_rank [FOLDER] [--parts ...]`.

FOLDER is as in `benchmarks.tables`. Each table gives 70 % of its rows for training. Every fit runs
on one thread, and its time is CPU time without compiling.
"""

import resource
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from benchmarks import tables
from benchmarks.common import OUT, gammas, print_host, twenty_columns
from benchmarks.tables import HELD_OUT_QUARTER, Row, Source, name_of
from mkl01 import MKL01Classifier, gaussian_bank
from mkl01.arrays import Floats, Ints
from mkl01.solvers import low_rank
from mkl01.solvers.admm import Admm
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.training import prepare_training
from mkl01_study.cli.study_config import SETTINGS_FOR_A_FILE

CELL = {"C": 32, "rho": 2}
OTHER_CELL = {"C": 64, "rho": 4}
AXES = SETTINGS_FOR_A_FILE["admm"]
GRID = [Admm(C=C, rho=rho, rank="auto") for rho in AXES["rho"] for C in AXES["C"]]
THREE_WIDTHS = (0.5, 1, 2)
TUNED_BANKS = ((0.25, 0.5, 1, 2), THREE_WIDTHS, (1, 2))  # those of config/full.yaml
LARGE_ROWS = 10_000


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the seconds that it took: the least of three tries, if it is quick."""
    seconds = []
    while len(seconds) < 3 and sum(seconds) < 3:
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def one_fit(X: Floats, y: Ints, widths: Sequence[float] = (0.5,), cell: Row = CELL) -> Any:
    """The estimator with `rank="auto"`, one cell, and otherwise its defaults."""
    bank = gaussian_bank(widths, relative=True)
    return MKL01Classifier(bank, solver="admm", rank="auto", **cell).fit(X, y)


def grid_fits(
    X: Floats, y: Ints, widths: Sequence[float], grid: Sequence[Admm], multi_class: str = "auto"
) -> list[KernelFit]:
    """These cells together, as a study fits them, each up to its machine."""
    bank = gaussian_bank(widths, relative=True)
    training = prepare_training(X, y, bank, dense=True, multi_class=multi_class)
    fits = [cell.fit(training, grid=grid) for cell in grid]
    for fit in fits:
        fit.sizes()
    return fits


def accuracy(fit: KernelFit, X: Floats, y: Ints) -> float:
    """In per cent."""
    return 100 * float(np.mean(fit.machine.predict(X).codes == y))


def tuned_admm(X: Floats, y: Ints) -> KernelFit:
    """The best bank and cell on the quarter that also tunes SVC, fitted again on all rows."""
    ((fitted, held_out),) = HELD_OUT_QUARTER.split(X)
    scores = {}
    for widths in TUNED_BANKS:
        for cell, fit in zip(GRID, grid_fits(X[fitted], y[fitted], widths, GRID), strict=True):
            scores[widths, cell] = accuracy(fit, X[held_out], y[held_out])
    widths, cell = max(scores, key=lambda choice: scores[choice])
    return grid_fits(X, y, widths, [cell])[0]


def tuned(source: Source) -> Row:
    """Both methods, tuned on the same quarter of the training rows."""
    data = tables.split(source, np.inf, seed=1)
    fit, seconds = timed(lambda: tuned_admm(data.X, data.y))
    svc, svc_seconds = timed(lambda: tables.svc(data.X, data.y))
    return {
        "table": name_of(source),
        "points": accuracy(fit, data.X_test, data.y_test) - 100 * svc.score(*data[2:]),
        "time_ratio": seconds / svc_seconds,
        "vector_ratio": fit.machine.support.size / svc.support_.size,
    }


def peer(X: Floats, y: Ints) -> tuple[Any, float, str]:
    """The faster of scikit-learn's SVC and Intel's, its seconds, and which of them it is.

    scikit-learn's takes minutes on the largest tables. Its time at least doubles with the rows, so
    where half of them take half of Intel's time, it is not run on all.
    """
    from sklearnex.svm import SVC as IntelSVC

    settings = {"C": 4, "gamma": gammas(X, [0.5])[0]}
    intel = (*timed(lambda: IntelSVC(n_jobs=1, **settings).fit(X, y)), "Intel")
    if intel[1] > 20 and timed(lambda: SVC(**settings).fit(X[::2], y[::2]))[1] > intel[1] / 2:
        return intel
    plain = (*timed(lambda: SVC(**settings).fit(X, y)), "scikit-learn")
    return min(intel, plain, key=lambda found: found[1])


def against_svc(source: Source) -> Row:
    """Single fits against one SVC, at C = 4 and half the median distance."""
    X, y, *test = tables.split(source, np.inf, seed=0)
    svc, svc_seconds, name = peer(X, y)
    svc_accuracy = 100 * svc.score(*test)
    model, seconds = timed(partial(one_fit, X, y))
    three, three_seconds = timed(partial(one_fit, X, y, THREE_WIDTHS))
    return {
        "table": name_of(source),
        "rows": len(y),
        "classes": y.max() + 1,
        "peer": name,
        "peer_seconds": svc_seconds,
        "svc_accuracy": svc_accuracy,
        "time_ratio": seconds / svc_seconds,
        "three_time_ratio": three_seconds / svc_seconds,
        "vector_ratio": model.support_.size / svc.support_.size,
        "points": 100 * model.score(*test) - svc_accuracy,
        "three_points": 100 * three.score(*test) - svc_accuracy,
        "other_cell_points": 100 * one_fit(X, y, cell=OTHER_CELL).score(*test) - svc_accuracy,
    }


def grid_and_share(source: Source) -> Row:
    """Twelve cells against one, and the arithmetic each second over that of a large product.

    The arithmetic counts each factor's two products of m r² operations, and 2 m r for the scores of
    each step. It leaves out the kernels, the trials of ranks, the gradients and the small systems.
    """
    square = np.ones((2000, 2000), np.float32)
    peak = 2 * 2000**3 / timed(lambda: square @ square.copy())[1]
    X, y, _, _ = tables.split(source, np.inf, seed=0)
    operations = []
    solve_runs = low_rank.solve_runs

    def counted(factors: Any, *arguments: Any) -> Any:
        solutions = solve_runs(factors, *arguments)
        n_steps = sum(solution.n_iter for solution in solutions)
        operations.append(2 * factors.G.size * (factors.G.shape[1] + n_steps))
        return solutions

    one = partial(grid_fits, X, y, [0.5], [Admm(rank="auto", **CELL)])
    _, seconds = timed(one)
    _, grid_seconds = timed(partial(grid_fits, X, y, [0.5], GRID))
    low_rank.solve_runs = counted
    one()
    return {
        "table": name_of(source),
        "twelve_ratio": grid_seconds / seconds,
        "peak_gflops": peak / 1e9,
        "share_of_peak": sum(operations) / seconds / peak,
    }


def scale(n_rows: int) -> Row:
    """One fit to the generated problem. The peak memory is that of the whole process."""
    X, y, *test = twenty_columns(n_rows)
    model, seconds = timed(partial(one_fit, X, y))
    return {
        "rows": n_rows,
        "seconds": seconds,
        "rank": model.ranks_.max(),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "accuracy": 100 * model.score(*test),
    }


def _start_worker() -> None:
    threadpool_limits(1)
    warnings.simplefilter("ignore")
    X, signs, _, _ = twenty_columns(400)
    one_fit(X, signs).predict(X)  # to compile


def report(part: str, work: Callable[[Any], Row], cases: Iterable[Any]) -> None:
    """Run each case in a process of its own, then print and save the table."""
    with ProcessPoolExecutor(None, get_context("spawn"), _start_worker, max_tasks_per_child=1) as p:
        table = pd.DataFrame(p.map(work, cases))
    table.to_csv(OUT / f"low_rank_{part}.csv", index=False)
    print(f"\n{part}", table.round(2).to_string(index=False), sep="\n", flush=True)
    for name in table.filter(regex="_ratio$"):
        print(f"{name}: geometric mean {gmean(table[name]):.3f}, worst {table[name].max():.2f}")
    for name in table.filter(regex="points$"):
        print(f"{name}: mean {table[name].mean():+.2f}, worst {table[name].min():+.2f}", flush=True)


def main() -> None:
    """Run the chosen parts."""
    parts = ["large", "small", "grid", "scale", "tuned"]
    sources, chosen = tables.parse_arguments(__doc__, parts)
    print_host()
    OUT.mkdir(parents=True, exist_ok=True)
    labels = {source: tables.read(source)[1] for source in sources}
    sources.sort(key=lambda source: -labels[source].size)
    large = [source for source in sources if labels[source].size >= LARGE_ROWS]
    small = [source for source in sources if source not in large]
    work = {
        "large": (against_svc, large),
        "small": (against_svc, small),
        "grid": (grid_and_share, large),
        "scale": (scale, [62_500, 250_000, 1_000_000]),
        "tuned": (tuned, small),
    }
    for part in chosen:
        report(part, *work[part])


if __name__ == "__main__":
    main()
