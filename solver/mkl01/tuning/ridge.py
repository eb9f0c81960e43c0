"""The ridge classifier, with its penalty chosen by leave-one-out.

It regresses targets of ±1 on the features. Once the Gram matrix is diagonalised, the exact
leave-one-out scores of every penalty cost next to nothing (Rifkin and Lippert, 2007). That makes it
a quick judge, too: of a line against a Gaussian, of a scaling, and of the columns to keep.
"""

from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.schemes import Scheme

# Multiples of the mean eigenvalue. Spectra need the smallest, and noise the largest.
_PENALTIES = 10.0 ** np.arange(-7, 3.1, 0.5)
_ROUNDING = 1e-11  # an eigenvalue below this share of the largest counts as zero


class RidgeFit(NamedTuple):
    """A ridge classifier at its best penalty. Two classes have one output, and more one each.

    Attributes
    ----------
    dual : (n_rows, n_outputs) the coefficients on the centred kernel.
    mean_targets : (n_outputs,) the scores at the mean of the rows.
    held_out_scores : (n_rows, n_outputs) each row's scores, had it been left out.
    errors : (n_rows,) the squared errors of those scores.
    error : their weighted mean.
    """

    penalty: float
    dual: Floats
    mean_targets: Floats
    held_out_scores: Floats
    errors: Floats
    error: float


def fit_ridge(
    X: Floats, codes: Ints, n_classes: int, weights: Floats
) -> tuple[RidgeFit, Floats, Floats]:
    """The linear fit, its weight vectors (n_outputs, n_features), and its intercepts.

    `weights` must be positive.
    """
    centre = np.average(X, axis=0, weights=weights)
    centred = X - centre
    weighted = centred * np.sqrt(weights)[:, None]
    if len(X) <= X.shape[1]:
        eigenvalues, basis = _spectrum(weighted @ weighted.T)
    else:  # the smaller matrix has the same eigenvalues
        eigenvalues, axes = _spectrum(weighted.T @ weighted)
        basis = weighted @ axes / np.sqrt(eigenvalues)
    fit = _best_fit(eigenvalues, basis, codes, n_classes, weights)
    vectors = fit.dual.T @ centred
    return fit, vectors, fit.mean_targets - vectors @ centre


def fit_kernel_ridge(gram: Floats, codes: Ints, n_classes: int, weights: Floats) -> RidgeFit:
    """The fit on a Gram matrix of the rows."""
    eigenvalues, basis = _spectrum(centred_gram(gram, weights))
    return _best_fit(eigenvalues, basis, codes, n_classes, weights)


def centred_gram(gram: Floats, weights: Floats) -> Floats:
    """The Gram matrix of the rows less their weighted mean, each times the root of its weight."""
    means = np.average(gram, axis=0, weights=weights)
    centred = gram - means - means[:, None] + np.average(means, weights=weights)
    roots = np.sqrt(weights)
    return centred * roots * roots[:, None]


def lead(fit: RidgeFit, rival: RidgeFit, weights: Floats) -> float:
    """By how many standard errors `fit` has the lower leave-one-out error, on the same rows."""
    shares = weights / weights.sum()
    gains = rival.errors - fit.errors
    mean_gain = shares @ gains
    standard_error = np.linalg.norm(shares * (gains - mean_gain))
    # A gain as small as rounding is none, however evenly the rows share it.
    return float(mean_gain / max(standard_error, 1e-6))


def _spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues that are not zero, and their eigenvectors."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    is_kept = eigenvalues > _ROUNDING * max(eigenvalues[-1], 0.0)
    return eigenvalues[is_kept], eigenvectors[:, is_kept]


def _best_fit(
    eigenvalues: Floats, basis: Floats, codes: Ints, n_classes: int, weights: Floats
) -> RidgeFit:
    """`basis` has the eigenvectors of the centred and weighted Gram matrix."""
    targets = 2.0 * (codes[:, None] == Scheme(n_classes).positives) - 1
    shares = weights / weights.sum()
    roots = np.sqrt(weights)[:, None]
    mean_targets = shares @ targets
    deviations = targets - mean_targets
    coordinates = basis.T @ (roots * deviations)
    squared_basis = basis**2

    def fit_at(penalty: float) -> RidgeFit:
        dual = basis @ (coordinates / (eigenvalues + penalty)[:, None]) * roots
        shrinkage = eigenvalues / (eigenvalues + penalty)
        residuals = deviations - basis @ (coordinates * shrinkage[:, None]) / roots
        leverages = shares + squared_basis @ shrinkage  # the intercept's, and the features'
        held_out_residuals = residuals / np.maximum(1 - leverages, 1e-12)[:, None]
        errors = np.square(held_out_residuals).sum(axis=1)
        scores = targets - held_out_residuals
        return RidgeFit(penalty, dual, mean_targets, scores, errors, float(shares @ errors))

    unit = eigenvalues.mean() if eigenvalues.size else 1.0
    return min((fit_at(float(unit * factor)) for factor in _PENALTIES), key=lambda fit: fit.error)
