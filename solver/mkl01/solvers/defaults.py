"""The solvers' default settings, which the estimators and the study's methods share."""

import numpy as np

# The ADMM's stopping rule and the iterate that it returns, as in the paper.
ADMM_TOL = 1e-3
ADMM_MAX_ITER = 1000
ADMM_ITERATE = "last"
ADMM_ITERATES = ("last", "best")

# SimpleMKL and ℓp-norm MKL: the relative duality gap, and the most steps in the kernel weights.
MKL_TOL = 0.01
MKL_MAX_ITER = 200


def factor_dtype(tol: float) -> np.dtype[np.floating]:
    """The precision of the ADMM's factors. Single is faster, but cannot meet a small `tol`."""
    return np.dtype(np.float32 if tol >= ADMM_TOL else np.float64)
