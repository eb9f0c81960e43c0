"""What every solver returns, and the objective by which all are judged."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mkl01.arrays import Floats, Ints, Mask
from mkl01.kernels.grams import Grams

Status = Literal["converged", "max_iter", "constant", "diverged"]

# Support vectors sit on the margin only up to rounding, so a smaller shortfall is no violation.
VIOLATION = 0.01


@dataclass(frozen=True)
class Solution:
    """The binary classifier f = K(d) w + b, with how it was reached.

    Attributes
    ----------
    w : (m,) a coefficient for each training row, which is zero except on support vectors.
    b : the intercept.
    d : (L,) kernel weights. They sum to 1, except in ℓp-norm MKL.
    margins : (m,) each training row's score times its label. From 1 on, a row costs nothing.
    squared_norm : wᵀK(d)w.
    history : for the ADMM on request, a column for each recorded quantity.
    terms : if the model is not K(d) w + b, the n rows on which it has coefficients, and those of
        each kernel, (L, n). The ADMM's mean and its runs on factors have them.
    """

    w: Floats
    b: float
    d: Floats
    margins: Floats
    squared_norm: float
    status: Status
    n_iter: int
    history: dict[str, Floats] | None = None
    terms: tuple[Ints, Floats] | None = None

    @classmethod
    def of(
        cls, grams: Grams, y: Floats, w: Floats, b: float, d: Floats, status: Status, n_iter: int
    ) -> "Solution":
        """Work out margins and norm from the model itself, not from a solver's variables."""
        f = grams.product(d, w)
        return cls(w, float(b), d, y * (f + b), float(w @ f), status, n_iter)

    @property
    def is_constant(self) -> bool:
        """Whether its score is the intercept alone."""
        return not (self.w if self.terms is None else self.terms[1]).any()

    @property
    def violated(self) -> Mask:
        """Which training rows fall short of the margin."""
        return self.margins < 1 - VIOLATION

    def objective(self, costs: Floats) -> float:
        """J = ½ wᵀK(d)w + the costs of the violated rows."""
        return 0.5 * self.squared_norm + float(costs @ self.violated)

    def hinge_objective(self, costs: Floats) -> float:
        """½ wᵀK(d)w + Σ cost_i (1 − y_i f_i)₊."""
        return 0.5 * self.squared_norm + float(costs @ np.maximum(1 - self.margins, 0))


def constant_solution(
    n_kernels: int, y: Floats, costs: Floats, status: Status, n_iter: int
) -> Solution:
    """The classifier that always answers the class whose rows cost more."""
    b = 1.0 if costs @ y >= 0 else -1.0
    d = np.full(n_kernels, 1 / n_kernels)
    return Solution(np.zeros(y.size), b, d, y * b, 0.0, status, n_iter)


def worst_status(solutions: Iterable[Solution]) -> Status:
    """The status of a model made of several binary problems."""
    order: list[Status] = ["converged", "constant", "max_iter", "diverged"]
    return max((solution.status for solution in solutions), key=order.index)
