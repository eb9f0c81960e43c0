"""A check that a model is a local minimiser of the 0/1 objective, whichever solver found it.

The conditions are those of Shi and Zhu's P-stationarity. The model has coefficients w, an intercept
b and kernel weights d, and u = 1 − y∘(K(d)w + b) is how far each row falls short of the margin.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mkl01.arrays import Floats
from mkl01.kernels.grams import Grams
from mkl01.solvers.solution import VIOLATION


@dataclass(frozen=True)
class Certificate:
    """How far a model is from each condition of P-stationarity. It is true when all hold.

    Attributes
    ----------
    simplex : the distance of d from the simplex.
    balance : |Σw| / max|w|.
    sign : the largest −y_i w_i, over max|w|.
    margin : the largest |u_i| on the support.
    kernel_gap : (max q − dᵀq) / max q, with q_l = wᵀK_l w.
    gamma_max : the point is P-stationary for every step γ below this.
    tolerance : what each of the five residuals may reach.
    """

    simplex: float
    balance: float
    sign: float
    margin: float
    kernel_gap: float
    gamma_max: float
    tolerance: float

    @property
    def failures(self) -> tuple[str, ...]:
        """The names of the conditions that do not hold."""
        residuals = ("simplex", "balance", "sign", "margin", "kernel_gap")
        # Written with `not`, so that a NaN fails.
        failed = [name for name in residuals if not getattr(self, name) <= self.tolerance]
        if not self.gamma_max > 0:
            failed.append("gamma_max")
        return tuple(failed)

    @property
    def holds(self) -> bool:
        """Whether the model is P-stationary, and so a local minimiser."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.holds


def certify(
    grams: Grams | Floats,
    y: Floats,
    C: ArrayLike,
    w: Floats,
    b: float,
    d: Floats,
    tolerance: float = VIOLATION,
) -> Certificate:
    """Check the classifier f = K(d) w + b.

    Parameters
    ----------
    grams : `Grams`, or an array of shape (m, m, n_kernels) as the estimators take it.
    y : (m,) signs.
    C : the cost of a violation, or (m,) one for each row.
    w : (m,) coefficients.
    d : (n_kernels,) kernel weights.
    """
    y = np.asarray(y, float)
    w = np.asarray(w, float)
    d = np.asarray(d, float)
    if not isinstance(grams, Grams):
        if np.shape(grams) != (y.size, y.size, d.size):
            raise ValueError(
                f"grams must have shape {(y.size, y.size, d.size)}, got {np.shape(grams)}."
            )
        grams = Grams.from_stack(np.moveaxis(grams, 2, 0))
    if d.shape != (grams.n_kernels,) or not y.shape == w.shape == (grams.n_samples,):
        raise ValueError("y and w need one entry for each row, and d one for each kernel.")
    costs = np.broadcast_to(np.asarray(C, float), y.shape)
    margins = y * (grams.product(d, w) + b)
    return certificate_of(y, costs, w, d, margins, grams.quadratic_forms(w), tolerance)


def certificate_of(
    y: Floats,
    costs: Floats,
    w: Floats,
    d: Floats,
    margins: Floats,
    q: Floats,
    tolerance: float = VIOLATION,
) -> Certificate:
    """The same check, from the model's margins y∘f and each kernel's wᵀK w."""
    u = 1 - margins
    support = w != 0
    given_up = ~support & (u > tolerance)
    largest = np.abs(w).max(initial=0.0) or 1.0
    step_limits = np.concatenate(
        [2 * costs[support] / w[support] ** 2, u[given_up] ** 2 / (2 * costs[given_up])]
    )
    return Certificate(
        simplex=float(max(abs(d.sum() - 1), -d.min())),
        balance=float(abs(w.sum()) / largest),
        sign=float((-y * w).max(initial=0.0) / largest),
        margin=float(np.abs(u[support]).max(initial=0.0)) if np.isfinite(u).all() else np.inf,
        kernel_gap=float((q.max() - d @ q) / q.max()) if q.max() > 0 else 0.0,
        gamma_max=float(step_limits.min(initial=np.inf)),
        tolerance=tolerance,
    )
