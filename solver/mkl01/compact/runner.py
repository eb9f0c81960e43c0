"""Threads for blocks of rows, and progress on long fits."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from mkl01.host.allowance import available_cores
from mkl01.host.progress import progress_bar


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _free_the_limit() -> None:
    """Let any thread set the limit. Newer threadpoolctl heeds only the one that set it first."""
    for library in _blas().lib_controllers:
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread(force=True)


class _BlasLimit:
    """Holds BLAS to one thread while any fit runs.

    The limit belongs to the whole process, so the first fit sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_fits = 0
        self._usual_threads = 1
        self._limit: Any = None

    @contextmanager
    def held(self) -> Iterator[int]:
        """Hold the limit, and give the number of threads that BLAS has without it."""
        with self._lock:
            if self._n_fits == 0:
                threads = [library["num_threads"] for library in _blas().info()]
                self._usual_threads = max(threads, default=1)
                _free_the_limit()
                self._limit = _blas().limit(limits=1)
            self._n_fits += 1
        try:
            yield self._usual_threads
        finally:
            with self._lock:
                self._n_fits -= 1
                if self._n_fits == 0:
                    _free_the_limit()
                    self._limit.restore_original_limits()
                    _free_the_limit()


_BLAS_LIMIT = _BlasLimit()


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
            n_threads = stack.enter_context(_BLAS_LIMIT.held())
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
