"""L-BFGS on the coefficients, the intercepts and the vectors together."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from mkl01.arrays import Floats
from mkl01.compact.full_batch.objective import Objective, Parameters
from mkl01.compact.full_batch.preconditioner import preconditioner_at


class _Steps:
    """The map from the flat array that L-BFGS changes to parameters, and back for a gradient."""

    def __init__(self, objective: Objective, start: Parameters, move_vectors: bool) -> None:
        self._start = start
        self._move_vectors = move_vectors
        self._linear, self._vector_steps = preconditioner_at(objective, start)
        self._n_linear = self._linear.shape[1] * start.intercepts.size
        self.size = self._n_linear + (start.vectors.size if move_vectors else 0)

    def parameters(self, flat: Floats) -> Parameters:
        start = self._start
        linear = self._linear @ flat[: self._n_linear].reshape(-1, start.intercepts.size)
        vectors = start.vectors
        if self._move_vectors:
            moves = flat[self._n_linear :].reshape(vectors.shape)
            vectors = vectors + self._vector_steps * moves
        return start._replace(
            coefficients=start.coefficients + linear[:-1],
            intercepts=start.intercepts + linear[-1],
            vectors=vectors,
        )

    def flat_gradient(self, gradient: Parameters) -> Floats:
        in_linear = self._linear[:-1].T @ gradient.coefficients
        in_linear += self._linear[-1, :, None] * gradient.intercepts
        parts = [in_linear.ravel()]
        if self._move_vectors:
            parts.append((self._vector_steps * gradient.vectors).ravel())
        return np.concatenate(parts)


def descend(
    objective: Objective,
    start: Parameters,
    n_steps: int,
    move_vectors: bool,
    on_step: Callable[[], object],
    tolerance: float = 1e-5,
) -> tuple[Parameters, float]:
    """The parameters after at most `n_steps` steps, and the objective's value there."""
    steps = _Steps(objective, start, move_vectors)

    def value_and_gradient(flat: Floats) -> tuple[float, Floats]:
        value, gradient = objective(steps.parameters(flat))
        return value, steps.flat_gradient(gradient)

    with np.errstate(over="ignore", invalid="ignore"):  # a line search may overshoot
        found = minimize(
            value_and_gradient,
            np.zeros(steps.size),
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: on_step(),
            options={"maxiter": n_steps, "maxfun": 2 * n_steps, "ftol": tolerance, "maxcor": 15},
        )
    return steps.parameters(found.x), float(found.fun)
