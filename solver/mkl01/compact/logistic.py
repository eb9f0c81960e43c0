"""Ridge logistic regression on fixed features.

Features have the shape (n_features, n_rows), and their last row is 1, for the intercept.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import minimize
from scipy.special import expit

from mkl01.arrays import Floats, Ints
from mkl01.compact.loss import constant_scores, loss_and_gradient

_MOST_NEWTON_STEPS = 40
_STEP_LENGTHS = 0.5 ** np.arange(20)
_INTERCEPT_RIDGE = 1e-8


class BinaryFit(NamedTuple):
    """The coefficients, the Cholesky factor of the Hessian there, and the penalised loss."""

    beta: Floats
    hessian_factor: Floats
    value: float

    def negative_log_evidence(self, C: float) -> float:
        """Laplace's approximation, if the coefficients have the prior variance C."""
        log_determinant = np.log(np.diag(self.hessian_factor)).sum()
        return float(self.value + log_determinant + (self.beta.size - 1) * np.log(C) / 2)


def whitener(gram: Floats) -> Floats:
    """W with WᵀKW = I, so that a ridge on the features WᵀK(Z, x) is the kernel's norm."""
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    kept = eigenvalues > 1e-9 * max(eigenvalues[-1], 1e-300)
    return eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])


def with_intercept(features: Floats) -> Floats:
    """The features with a row of ones below them."""
    return np.vstack([features, np.ones(features.shape[1])])


def fit_binary(
    features: Floats,
    positive: Floats,
    weights: Floats,
    C: float,
    start: Floats | None,
    tolerance: float,
    floors: Floats | None = None,
) -> BinaryFit:
    """Newton's method, for labels of 0 and 1. With `floors` it is Fisher scoring."""
    ridge = _ridge(len(features), C)

    def evaluate(beta: Floats) -> tuple[float, Floats]:
        scores = beta @ features
        if floors is None:
            losses = np.logaddexp(0, scores) - positive * scores
        else:
            observed = floors[1] + (1 - floors.sum()) * expit(scores)
            losses = -np.log(np.where(positive, observed, 1 - observed))
        return float(weights @ losses + ridge @ beta**2 / 2), scores

    beta = np.zeros(len(features))
    beta[-1] = constant_scores(positive.astype(np.int64), weights, 2)[0]
    # A start from other features can be sure and wrong about a whole class. The loss then has no
    # curvature, and Newton's method would stay there.
    if start is not None and evaluate(start)[0] <= evaluate(beta)[0]:
        beta = start
    value, scores = evaluate(beta)
    for _ in range(_MOST_NEWTON_STEPS):
        slopes, curvatures = _slopes_and_curvatures(scores, positive, floors)
        weighted = features * np.sqrt(weights * curvatures)
        jitter = 1e-13 * np.vdot(weighted, weighted)
        factor = np.linalg.cholesky(weighted @ weighted.T + np.diag(ridge + jitter))
        gradient = features @ (weights * slopes) + ridge * beta
        step = cho_solve((factor, True), gradient, check_finite=False)
        for length in _STEP_LENGTHS:
            trial_value, trial_scores = evaluate(beta - length * step)
            if trial_value <= value:
                beta = beta - length * step
                value = trial_value
                scores = trial_scores
                break
        if gradient @ step < tolerance * value:
            break
    return BinaryFit(beta, factor, value)


def _slopes_and_curvatures(
    scores: Floats, positive: Floats, floors: Floats | None
) -> tuple[Floats, Floats]:
    """Each row's loss has this derivative in its score, and this expected second derivative."""
    p = expit(scores)
    if floors is None:
        return p - positive, p * (1 - p)
    observed = floors[1] + (1 - floors.sum()) * p
    observed_slope = (1 - floors.sum()) * p * (1 - p)
    ratio = observed_slope / (observed * (1 - observed))
    return (observed - positive) * ratio, observed_slope * ratio


def fit_logistic(
    features: Floats, codes: Ints, n_classes: int, weights: Floats, C: float
) -> Floats:
    """The coefficients, of shape (n_features, 1) for two classes, else (n_features, n_classes)."""
    if n_classes == 2:
        return fit_binary(features, codes.astype(float), weights, C, None, 1e-4).beta[:, None]
    ridge = _ridge(len(features), C)
    preconditioner = whitener(0.05 * (features * weights) @ features.T + np.diag(ridge))
    preconditioned = preconditioner.T @ features
    penalty = preconditioner.T @ (ridge[:, None] * preconditioner)
    no_floors = np.zeros(n_classes)

    def objective(flat: Floats) -> tuple[float, Floats]:
        beta = flat.reshape(len(preconditioned), -1)
        loss, in_scores = loss_and_gradient(beta.T @ preconditioned, codes, weights, no_floors)
        penalty_gradient = penalty @ beta
        gradient = preconditioned @ in_scores.T + penalty_gradient
        return loss + np.vdot(beta, penalty_gradient) / 2, gradient.ravel()

    start = np.zeros(len(preconditioned) * n_classes)
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-5})
    return preconditioner @ found.x.reshape(len(preconditioned), -1)


def _ridge(n_features: int, C: float) -> Floats:
    return np.append(np.full(n_features - 1, 1 / C), _INTERCEPT_RIDGE)
