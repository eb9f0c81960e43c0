"""How much memory a fit needs, and refusing it in good time when that is too much."""

import math

from mkl01.host.allowance import available_bytes

DEFAULT_CACHE_MB = 1024
BATCH_BYTES = 256 * 2**20  # for the variables of the ADMM's runs that advance together
_STACK_BYTES_PER_PROXIMITY = 48 * 2**20  # past this, recomputing from one distance beats reading
_SMALL_BYTES = 4 * 2**20  # filling so many takes no longer than a look at the free memory


def stores_stack(n_samples: int, n_kernels: int, n_proximities: int, cache_mb: float) -> bool:
    """Whether a solver that can do without the whole Gram stack is faster with it."""
    stack_bytes = 8 * n_kernels * n_samples**2
    return stack_bytes <= min(cache_mb * 2**20, _STACK_BYTES_PER_PROXIMITY * n_proximities)


def admm_bytes(n_samples: int, n_kernels: int) -> int:
    """The ADMM's peak memory."""
    stack_and_packed_triangles = 12 * n_kernels
    eigenvectors = 8 * min(n_kernels, 4)
    linear_system_and_work_space = 52
    return (stack_and_packed_triangles + eigenvectors + linear_system_and_work_space) * n_samples**2


def run_bytes(n_samples: int, n_columns: int, bytes_per_number: int) -> int:
    """The memory of one of the ADMM's runs on low-rank factors with so many columns in all."""
    for_each_row = 8 * 8  # y, u, the working set, λ, and what its solution is made from
    return for_each_row * n_samples + bytes_per_number * n_columns**2


def low_rank_bytes(n_samples: int, n_columns: int, bytes_per_number: int) -> int:
    """The peak memory of the ADMM on such factors."""
    square_matrices = 32 * n_columns**2
    return bytes_per_number * n_samples * n_columns + square_matrices + BATCH_BYTES


def readable_size(n_bytes: float) -> str:
    """Such as "1.5 GB"."""
    return f"{n_bytes / 2**30:,.1f} GB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:,.0f} MB"


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise MemoryError if `needed` bytes cannot be had."""
    if needed < _SMALL_BYTES:
        return
    available = available_bytes()
    if needed > available:
        raise MemoryError(
            f"{what} needs about {readable_size(needed)} of memory, "
            f"and {readable_size(available)} is available. {advice}"
        )


def require_admm_memory(n_samples: int, n_gram_values: int, n_kernels: int) -> None:
    """Refuse, before anything is allocated, a problem too large for dense matrices."""
    require_memory(
        admm_bytes(math.isqrt(n_gram_values), n_kernels),
        f"The ADMM on {n_samples:,} rows and {n_kernels} kernels",
        "Use rank='auto' or solver='continuation', which need no Gram stack, or fewer rows.",
    )
