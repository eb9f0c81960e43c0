"""Threads for blocks of rows, and progress on long fits."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from tqdm import tqdm

from mkl01.host.allowance import available_cores
from mkl01.host.blas import one_blas_thread
from mkl01.host.progress import progress_bar


class Runner:
    """`n_jobs` None takes as many threads as BLAS may use: all cores, or one inside a study."""

    def __init__(self, n_jobs: int | None = None, verbose: bool = False) -> None:
        self._n_jobs = n_jobs
        self._verbose = verbose
        self._pool: ThreadPoolExecutor | None = None
        self._bar: tqdm[Any] | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Whole blocks go to threads, and BLAS keeps to one, so their number changes no result."""
        with ExitStack() as stack:
            n_threads = stack.enter_context(one_blas_thread())
            if self._n_jobs is not None:
                n_threads = int(self._n_jobs)
                if n_threads < 0:  # as in scikit-learn, −1 is all cores
                    n_threads += available_cores() + 1
            elif n_threads > 1:
                n_threads = min(n_threads, available_cores())
            if n_threads > 1:
                self._pool = stack.enter_context(ThreadPoolExecutor(n_threads))
            if self._verbose:
                bar = progress_bar(verbose=True, bar_format="{desc}: step {n}, {elapsed}")
                self._bar = stack.enter_context(bar)
            try:
                yield
            finally:
                self._pool = None
                self._bar = None

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
        """The results, in order."""
        return map(work, items) if self._pool is None else self._pool.map(work, items)

    def step(self, stage: str) -> None:
        """Count a step of this stage."""
        if self._bar is not None:
            self._bar.set_description_str(stage, refresh=False)
            self._bar.update()
