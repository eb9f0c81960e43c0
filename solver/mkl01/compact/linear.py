"""The linear candidate: one weight vector for each output, as a compact model."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from mkl01.arrays import Floats
from mkl01.compact.full_batch.hyperparameters import width_choices
from mkl01.compact.importances import shares_of_sensitivity, winning_coefficients
from mkl01.compact.logistic import fit_logistic, with_intercept
from mkl01.compact.loss import softmax
from mkl01.compact.machine import CompactFit, with_probabilities
from mkl01.compact.sample import Sample
from mkl01.models.machine import linear_machine
from mkl01.tuning.ridge import fit_kernel_ridge, fit_ridge

# A few vectors fall short of a kernel ridge on all rows, so that must remove this share of the
# line's error before the kernels are worth training.
_SHARE_TO_REMOVE = 0.2
_JUDGED_ROWS = 1000  # the time of that comparison is cubic in them


def logistic_model(sample: Sample, C: float, flip_rate: float) -> CompactFit:
    """Ordinary logistic regression."""
    centre = sample.X.mean(axis=0)
    features = with_intercept((sample.X - centre).T)
    beta = fit_logistic(features, sample.codes, sample.n_classes, sample.weights, C)
    vectors = beta[:-1].T
    return _compact_fit(sample, vectors, beta[-1] - vectors @ centre, C, flip_rate)


def ridge_model(sample: Sample, flip_rate: float) -> CompactFit:
    """The leave-one-out ridge classifier, with its scores scaled to be log odds."""
    fit, vectors, intercepts = fit_ridge(sample.X, sample.codes, sample.n_classes, sample.weights)
    factor = _calibrating_factor(fit.held_out_scores, sample)
    # Like logistic regression's, this C is the prior variance of the weights.
    C = factor**2 / fit.penalty
    return _compact_fit(sample, factor * vectors, factor * intercepts, C, flip_rate)


def kernels_beat_the_ridge(sample: Sample, rng: np.random.Generator) -> bool:
    """Whether a kernel of the bank has clearly the lower leave-one-out error."""
    part = sample.subsample(_JUDGED_ROWS, rng)
    labels = (part.codes, part.n_classes, part.weights)
    linear, _, _ = fit_ridge(part.X, *labels)
    errors = [fit_kernel_ridge(gram, *labels).error for _, gram in part.each_kernel(part.X, part.X)]
    return min(errors) < (1 - _SHARE_TO_REMOVE) * linear.error


def _calibrating_factor(held_out_scores: Floats, sample: Sample) -> float:
    """The factor that makes these scores the likeliest log odds. It changes no prediction.

    As in Platt (1999), each class is given one more row of its own and one of the others, so that
    the factor stays finite if no held-out row is wrong.
    """
    class_sizes = np.bincount(sample.codes, sample.counts, sample.n_classes)
    doubts = 1 / (class_sizes[sample.codes] + 2)
    is_label = sample.codes == np.arange(sample.n_classes)[:, None]
    targets = np.where(is_label, 1 - doubts, doubts / (sample.n_classes - 1))

    def loss(log_factor: float) -> float:
        probabilities = softmax(np.exp(log_factor) * held_out_scores.T)
        return -float((targets * np.log(probabilities)).sum(axis=0) @ sample.weights)

    return float(np.exp(minimize_scalar(loss, bounds=(-5, 5), method="bounded").x))


def _compact_fit(
    sample: Sample, vectors: Floats, intercepts: Floats, C: float, flip_rate: float
) -> CompactFit:
    """The fit of a linear model, whose vectors are the weights of each output."""
    X = sample.X
    # A very wide Gaussian is nearly linear, so the widest of the bank stands for the model.
    linear = replace(linear_machine(vectors, intercepts), active=width_choices(sample)[0])
    machine = with_probabilities(linear, flip_rate)

    def importances() -> Floats:
        in_values = winning_coefficients(vectors @ X.T, machine.coefficients, machine.intercepts)
        return shares_of_sensitivity(in_values.T @ vectors, X)

    return CompactFit(machine, C, float(np.square(vectors).sum()), importances)
