"""Ordinary logistic regression, as a compact model."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.importances import shares_of_sensitivity, winning_coefficients
from mkl01.compact.logistic import fit_logistic, with_intercept
from mkl01.compact.machine import CompactFit, CompactMachine
from mkl01.compact.sample import Sample
from mkl01.kernels.banks import linear_bank
from mkl01.kernels.fitted import fit_kernels


def fit_linear(sample: Sample, C: float, flip_rate: float, active: Ints) -> CompactFit:
    """A machine with a linear kernel, whose vectors are the weights of each output.

    `active` is the kernel of the bank that stands for it.
    """
    X = sample.X
    centre = X.mean(axis=0)
    features = with_intercept((X - centre).T)
    beta = fit_logistic(features, sample.codes, sample.n_classes, sample.weights, C)
    vectors = beta[:-1].T
    n_outputs = len(vectors)
    machine = CompactMachine(
        support=np.full(n_outputs, -1),
        vectors=np.ascontiguousarray(vectors),
        coefficients=np.eye(n_outputs),
        intercepts=beta[-1] - vectors @ centre,
        active=active,
        weights=np.ones((n_outputs, 1)),
        kernels=fit_kernels(linear_bank(), X[:1], compiled=False),
        feature_scales=np.ones(X.shape[1]),
        flip_rate=flip_rate,
    )

    def importances() -> Floats:
        in_values = winning_coefficients(vectors @ X.T, machine.coefficients, machine.intercepts)
        return shares_of_sensitivity(in_values.T @ vectors, X)

    return CompactFit(machine, C, float(np.square(beta[:-1]).sum()), importances)
