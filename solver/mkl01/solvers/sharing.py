"""Work that all solvers on the same Gram matrices share, so that no class needs its own copy."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from mkl01.kernels.grams import Grams

Work = TypeVar("Work")


def latest(store: dict[Any, Any], name: str, key: object, make: Callable[[], Work]) -> Work:
    """The result of `make()`, which is kept under the name until the `key` changes."""
    if name in store and store[name][0] != key:
        del store[name]  # first, so that the old and the new are never in memory together
    if name not in store:
        store[name] = (key, make())
    return cast(Work, store[name][1])


def shared_work(grams: Grams, name: str, make: Callable[[], Work], key: object = None) -> Work:
    """The `latest` result for the same kernels and `key`."""
    return latest(grams.shared, name, (grams.source.kernels.tobytes(), key), make)
