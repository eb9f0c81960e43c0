"""Step sizes for L-BFGS, from Gauss–Newton curvatures, so that all directions look alike to it."""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.compact.full_batch.objective import Objective, Parameters
from mkl01.compact.logistic import whitener, with_intercept
from mkl01.compact.loss import softmax

_CURVATURE_ROWS = 2000
_LONGEST_STEP = 10  # standard deviations of a feature
_LEAST_CURVATURE = 0.02  # a row that the model is sure of now may not stay so


class Preconditioner(NamedTuple):
    """How far a unit step of L-BFGS moves the parameters.

    Attributes
    ----------
    linear : (n_vectors + 1, rank), from a step to the coefficients with the intercepts below them.
    vector_steps : the step size of each coordinate of each vector.
    """

    linear: Floats
    vector_steps: Floats


def preconditioner_at(objective: Objective, parameters: Parameters) -> Preconditioner:
    """Estimate the curvatures at these parameters, on some of the rows."""
    sample = objective.sample
    some = slice(None, None, len(sample) // _CURVATURE_ROWS + 1)
    X = sample.X[some]
    weights = sample.weights[some] * sample.weights.sum() / sample.weights[some].sum()
    vectors = parameters.vectors
    values = sample.mixed_kernel(X, vectors, parameters.kernel_weights, parameters.scales)
    scores = parameters.coefficients.T @ values + parameters.intercepts[:, None]
    probabilities = softmax(scores)[-len(scores) :]
    curvatures = weights * (probabilities * (1 - probabilities) + _LEAST_CURVATURE / len(scores))

    features = with_intercept(values)
    hessian = (features * curvatures.mean(axis=0)) @ features.T
    gram = sample.mixed_kernel(vectors, vectors, parameters.kernel_weights, parameters.scales)
    hessian[:-1, :-1] += gram / objective.C
    sizes = np.sqrt(np.diag(hessian) + 1e-300)
    correlations = hessian / np.outer(sizes, sizes) + 1e-7 * np.eye(sizes.size)

    return Preconditioner(
        linear=whitener(correlations) / sizes[:, None],
        vector_steps=_vector_steps(objective, parameters, X, curvatures),
    )


def _vector_steps(
    objective: Objective, parameters: Parameters, X: Floats, row_curvatures: Floats
) -> Floats:
    """1 / √curvature for each coordinate of each vector."""
    vectors = parameters.vectors
    kernels = objective.sample.kernels
    if kernels is None:
        return np.zeros(vectors.shape)
    scales = np.ones(X.shape[1]) if parameters.scales is None else parameters.scales
    kernel_weights = parameters.kernel_weights
    squares = parameters.coefficients**2
    squares = squares + 0.25 * squares.mean() + 1e-12  # a new vector's coefficient is yet to grow
    curvature = np.zeros(vectors.shape)
    for shared in kernels.shared_proximities():
        proximity = shared.prepare(X)
        matrix = proximity.to(shared.select(vectors), shared.select(scales))
        slopes = np.zeros(matrix.shape)
        for place, formula in shared.formulas.items():
            slopes += formula.slopes(matrix, formula.values(matrix), kernel_weights[place])
        square_slope = proximity.mean_square_slope(matrix)
        from_loss = (squares * ((slopes**2 * square_slope) @ row_curvatures.T)).sum(axis=1)
        second_derivative = square_slope if proximity.is_normalised else 2
        from_norm = second_derivative * squares.sum(axis=1) * np.abs(slopes).max(axis=1)
        total = from_loss + from_norm / objective.C
        curvature[:, shared.columns] += total[:, None] * shared.select(scales) ** 2
    steps = np.zeros(vectors.shape)
    np.divide(1, np.sqrt(curvature), out=steps, where=curvature > 1e-200)
    # A view of almost no weight is almost flat, and a full step would fling its vectors away.
    return np.minimum(steps, _LONGEST_STEP * X.std(axis=0))
