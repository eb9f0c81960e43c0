"""The project's Numba decorators, and where their machine code is kept.

`jit` is for a function that Python or several modules call; its machine code is cached on disk.
`helper` is for a step that has been split off such a function, and is much cheaper to compile.

Numba notices a change to a function's own file but not to the files of its callees, so the cache
folder is named after all compiled sources. It lies outside the install, which may be read-only.
"""

import gc
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import lock_descriptor
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_KEEP_ORDER = {"contract"}
_REORDER_SUMS = {"contract", "reassoc", "nsz"}


@cache
def cache_directory() -> Path | None:
    """Return the first writable cache folder, or None if code must be compiled on every start."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache):
        if not root:
            continue
        directory = Path(root, "mkl01", digest).absolute()
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    return None


def jit(function: Function) -> Function:
    """Compile a function, keeping the order of its floating-point operations."""
    return _compile_and_cache(function, _KEEP_ORDER)


def jit_sums(function: Function) -> Function:
    """Compile a function whose sums may be reordered, so that they vectorise."""
    return _compile_and_cache(function, _REORDER_SUMS)


def helper(function: Function) -> Function:
    """Compile a function as a part of its compiled callers, without reference counting.

    It can therefore neither allocate an array, nor return one, nor call a function that returns
    one. Called from Python, it runs as plain Python.
    """
    return _compile_with_callers(function, _KEEP_ORDER)


def helper_sums(function: Function) -> Function:
    """A `helper` whose sums may be reordered, so that they vectorise."""
    return _compile_with_callers(function, _REORDER_SUMS)


def _compile_with_callers(function: Function, fastmath: set[str]) -> Function:
    decorate = register_jitable(fastmath=fastmath, error_model="numpy", _nrt=False)
    return cast(Function, decorate(function))


def _compile_and_cache(function: Function, fastmath: set[str]) -> Function:
    directory = cache_directory()
    settings: Any = numba.config
    previous = settings.CACHE_DIR
    # Numba reads the setting while decorating; other packages keep their own.
    settings.CACHE_DIR = str(directory or previous)
    try:
        decorate = numba.njit(
            cache=directory is not None,
            fastmath=fastmath,
            error_model="numpy",
            nogil=True,
            _nrt=True,  # or a first call from a `helper` would turn reference counting off
            no_cfunc_wrapper=True,
        )
        dispatcher = decorate(function)
    finally:
        settings.CACHE_DIR = previous
    if hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT leaves a plain function
        dispatcher.compile = _once_for_all_constants(dispatcher.compile)
        dispatcher.compile = _without_garbage_collection()(dispatcher.compile)
        if directory is not None:
            lock = directory / f"{function.__module__}.{function.__name__}.lock"
            dispatcher.compile = _one_process_at_a_time(lock)(dispatcher.compile)
    return cast(Function, dispatcher)


def _once_for_all_constants(compile_for: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Keep Numba from compiling a function again for an argument that starts as 0 or −1."""

    def compile_for_plain_types(signature: Any) -> Any:
        if isinstance(signature, tuple):
            signature = tuple(map(numba.types.unliteral, signature))
        return compile_for(signature)

    return compile_for_plain_types


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes so many objects that Python would spend much of its time scanning them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _one_process_at_a_time(lock: Path) -> Iterator[None]:
    """Make a second process wait and load the first one's work, and not race it to the cache.

    Locks are taken from caller to callee, after Numba's own, so they cannot deadlock.
    """
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError):  # some network file systems have no locks
            lock_descriptor(stack.enter_context(lock.open("a")).fileno())
        yield


@helper
def span(start: int, stop: int) -> range:
    """Like `range`, but unsigned: without checks for negative indices, loops vectorise."""
    return range(numba.uint64(start), numba.uint64(max(start, stop)))
