"""A limit of one thread on BLAS, for fits that make many small calls."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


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


one_blas_thread = _BlasLimit().held
