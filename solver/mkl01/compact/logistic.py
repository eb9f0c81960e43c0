"""Ridge logistic regression on fixed vectors."""

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import minimize
from scipy.special import expit

from mkl01.arrays import Floats, Ints
from mkl01.compact.loss import loss_and_slopes

_MOST_STEPS = 40


def whitener(gram: Floats) -> Floats:
    """W with WᵀKW = I, so that a ridge on the features WᵀK(Z, x) is the kernel's norm."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-9 * max(values[-1], 1e-300)
    return vectors[:, kept] / np.sqrt(values[kept])


def fit_binary(
    features: Floats,
    positive: Floats,
    weights: Floats,
    C: float,
    start: Floats,
    tolerance: float,
) -> tuple[Floats, Floats, float]:
    """Newton's method. The last feature is 1. Returns β, its Hessian's factor and the value."""
    ridge, beta = np.r_[np.full(len(features) - 1, 1 / C), 1e-8], start

    def objective(beta: Floats) -> tuple[float, Floats]:
        scores = beta @ features
        return weights @ (np.logaddexp(0, scores) - positive * scores) + ridge @ beta**2 / 2, scores

    value, own = objective(beta)
    for _ in range(_MOST_STEPS):
        p = expit(own)
        root = features * np.sqrt(weights * p * (1 - p))
        factor = np.linalg.cholesky(root @ root.T + np.diag(ridge + 1e-13 * np.vdot(root, root)))
        gradient = features @ (weights * (p - positive)) + ridge * beta
        step = cho_solve((factor, True), gradient, check_finite=False)
        for length in 0.5 ** np.arange(20):
            if (trial := objective(beta - length * step))[0] <= value:
                beta, (value, own) = beta - length * step, trial
                break
        if gradient @ step < tolerance * value:
            break
    return beta, factor, value


def fit_logistic(
    features: Floats, codes: Ints, n_classes: int, weights: Floats, C: float
) -> Floats:
    """β of shape (n_features, 1) for two classes, else (n_features, n_classes)."""
    if n_classes == 2:
        start = np.zeros(len(features))
        return fit_binary(features, codes.astype(float), weights, C, start, 1e-4)[0][:, None]
    ridge = np.r_[np.full(len(features) - 1, 1 / C), 1e-8]
    turn = whitener(0.05 * (features * weights) @ features.T + np.diag(ridge))
    turned, penalty = turn.T @ features, turn.T @ (ridge[:, None] * turn)

    def objective(flat: Floats) -> tuple[float, Floats]:
        beta = flat.reshape(len(turned), -1)
        loss, slopes = loss_and_slopes(beta.T @ turned, codes, weights, 0)
        pull = penalty @ beta
        return loss + np.vdot(beta, pull) / 2, (turned @ slopes.T + pull).ravel()

    first = np.zeros(len(turned) * n_classes)
    found = minimize(objective, first, jac=True, method="L-BFGS-B", options={"ftol": 1e-5})
    return turn @ found.x.reshape(len(turned), -1)
