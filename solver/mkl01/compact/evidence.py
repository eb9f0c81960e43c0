"""Column scales, kernel weights and C by the evidence of a logistic model on fixed vectors.

J alone would always choose narrower kernels. Laplace's approximation to the marginal likelihood
(Rasmussen and Williams, 2006, section 5.5) charges for the freedom that they add.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize
from scipy.special import expit

from mkl01.arrays import Floats, Ints
from mkl01.compact.logistic import fit_binary
from mkl01.compact.objective import Basis, Sample, State

# Prior deviations of the logarithms: of the width, C, a column's scale and a kernel's weight.
_DEVIATIONS = (1.0, 3.0, 0.85, 2.0)
_STEPS, _FIRST_STEP = 12, 0.3
_JITTER = 1e-7


class Evidence:
    """−log p(labels) by the logarithms of s, d and C, for `classes` against the rest."""

    def __init__(self, sample: Sample, classes: Ints, start: State) -> None:
        self.sample, self.start, self._basis = sample, start, Basis(sample)
        self._positives = [1.0 * (sample.codes == code) for code in classes]
        self._betas = np.zeros((classes.size, len(start.vectors) + 1))
        self._rows, self._own_rows = map(self._basis.rows, (sample.X, start.vectors))

    def __call__(
        self, state: State, C: float, tolerance: float = 1e-4
    ) -> tuple[float, Floats, Floats, float]:
        """The value, and its gradients in the log scales, the logits and log C."""
        K, back = self._basis.mixed(state, self.sample.X, self._rows)
        gram, own_back = self._basis.mixed(state, state.vectors, self._own_rows)
        unit = np.eye(len(gram))
        root = np.linalg.cholesky(gram + (_JITTER * np.trace(gram) + 1e-300) * unit)
        turn = solve_triangular(root, unit, lower=True, check_finite=False)
        features = np.vstack([np.sqrt(C) * turn @ K, np.ones(K.shape[1])])
        value, slope = 0.0, np.zeros_like(features)
        for beta, positive in zip(self._betas, self._positives, strict=True):
            beta[:], factor, _ = fit_binary(
                features, positive, self.sample.weights, 1.0, beta, tolerance
            )
            own, in_features = _laplace(features, positive, self.sample.weights, beta, factor)
            value, slope = value + own, slope + in_features
        inner = slope[:-1] @ features[:-1].T
        in_gram = -0.25 * turn.T @ (inner + inner.T) @ turn
        in_gram += _JITTER * np.trace(in_gram) * unit
        (_, *first), (_, *second) = back(np.sqrt(C) * turn.T @ slope[:-1]), own_back(in_gram)
        return value, first[0] + second[0], first[1] + second[1], float(np.trace(inner)) / 2


def _laplace(
    features: Floats, positive: Floats, weights: Floats, beta: Floats, factor: Floats
) -> tuple[float, Floats]:
    """One class's term at its mode β, and the gradient in the features as the mode follows."""
    scores = beta @ features
    p = expit(scores)
    errors, bends = weights * (p - positive), weights * p * (1 - p)
    inverse = solve_triangular(factor, np.eye(beta.size), lower=True, check_finite=False)
    reach = inverse.T @ inverse @ features
    skew = np.einsum("ij,ij->j", features, reach) * bends * (0.5 - p)
    shift = reach @ skew
    value = weights @ (np.logaddexp(0, scores) - positive * scores) + beta[:-1] @ beta[:-1] / 2
    pulls = np.array([errors + skew - bends * (shift @ features), -errors])
    return value + np.log(np.diag(factor)).sum(), reach * bends + np.array([beta, shift]).T @ pulls


def maximise(
    evidence: Evidence,
    C: float,
    tune_C: bool,
    n_scales: int,
    each: bool,
    on_step: Callable[[], object],
) -> tuple[State, float, float]:
    """The most probable s, d and C, and the value there. Unless `each`, all scales are equal."""
    start, n_free = evidence.start, n_scales * each
    deviations = np.repeat(_DEVIATIONS, [1, 1, n_free, start.logits.size])
    deviations[1] *= tune_C

    def unpack(x: Floats) -> tuple[State, float]:
        logs = (_FIRST_STEP * x * deviations).clip(-12, 12)
        log_scales = logs[0] + (logs[2 : 2 + n_free] if each else np.zeros(n_scales))
        return start._replace(log_scales=log_scales, logits=logs[2 + n_free :]), C * np.exp(logs[1])

    def objective(x: Floats) -> tuple[float, Floats]:
        value, in_scales, in_logits, in_C = evidence(*unpack(x))
        gradient = np.r_[in_scales.sum(), in_C, in_scales[:n_free], in_logits] * deviations
        x = _FIRST_STEP * x  # in prior deviations; L-BFGS takes a first step of length 1
        return value + float(x @ x) / 2, _FIRST_STEP * (gradient + x)

    if not n_scales and start.logits.size == 1:
        return start, C, np.inf
    found = minimize(
        objective,
        np.zeros(deviations.size),
        jac=True,
        method="L-BFGS-B",
        callback=lambda _: on_step(),
        options={"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 1e-3},
    )
    return *unpack(found.x), float(found.fun)
