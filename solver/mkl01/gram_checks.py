"""Checks on Gram matrices that a user supplies."""

from typing import Any

import numpy as np

from mkl01.arrays import Floats

# Generous enough for matrices that were computed or stored in single precision.
_ASYMMETRY = 1e-5
_NEGATIVITY = 1e-5


def as_stack(grams: Any) -> Floats:
    """One matrix, a list of matrices or a stack, as a stack with the kernels last."""
    if isinstance(grams, list | tuple) and all(getattr(gram, "ndim", 0) == 2 for gram in grams):
        if len(shapes := {gram.shape for gram in grams}) != 1:
            raise ValueError(f"A list of Gram matrices needs one shape, got {sorted(shapes)}.")
        return np.moveaxis(np.array(grams, float), 0, 2)
    stack = np.asarray(grams, float)
    return stack[:, :, None] if stack.ndim == 2 else stack


def checked_training_grams(grams: Floats) -> Floats:
    """Return a stack of shape (m, m, n_kernels) made exactly symmetric, or say what is wrong."""
    if grams.ndim != 3 or grams.shape[0] != grams.shape[1] or grams.size == 0:
        raise ValueError(
            "Precomputed Gram matrices for fitting must have shape "
            f"(n_samples, n_samples, n_kernels), got {grams.shape}."
        )
    if not np.isfinite(grams).all():
        raise ValueError("The precomputed Gram matrices contain NaN or infinity.")
    stack = np.empty((grams.shape[2], *grams.shape[:2]))
    for k in range(len(stack)):
        gram = np.array(grams[:, :, k], float)
        largest, asymmetry = np.abs(gram).max(), np.abs(gram - gram.T).max()
        if asymmetry > _ASYMMETRY * largest:
            raise ValueError(
                f"Gram matrix {k} is not symmetric: K[i, j] and K[j, i] differ by up to "
                f"{asymmetry:.3g}."
            )
        stack[k] = (gram + gram.T) / 2
        slack = _NEGATIVITY * largest * np.sqrt(len(gram)) or 1.0
        try:
            np.linalg.cholesky(stack[k] + slack * np.eye(len(gram)))
        except np.linalg.LinAlgError:
            raise ValueError(
                f"Gram matrix {k} is indefinite, with the eigenvalue "
                f"{np.linalg.eigvalsh(stack[k])[0]:.3g}; kernels must be positive semidefinite."
            ) from None
    return np.moveaxis(stack, 0, 2)
