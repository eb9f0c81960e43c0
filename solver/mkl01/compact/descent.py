"""L-BFGS on all parameters together, in coordinates where their curvatures are alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from mkl01.arrays import Floats
from mkl01.compact.logistic import whitener
from mkl01.compact.loss import clean_probabilities
from mkl01.compact.objective import Objective, State
from mkl01.compact.views import Rows, kernel_slopes, kernel_values
from mkl01.compiled.layout import COSINE, DOT, SQUARED, TINY

_CURVATURE_ROWS = 2000
_LOG_LIMIT = 8.0  # no trial step may overflow a scale
_LONGEST_STRIDE = 10  # standard deviations
_LEAST_BEND = 0.02  # a row that is sure now may not stay so


@dataclass(frozen=True)
class Priors:
    """Gaussian priors on the log scales and on d's logits, about those of `centre`."""

    centre: State
    column: float
    logit: float
    each_column: bool  # if not, the scales stay as they are

    def __call__(self, state: State) -> tuple[float, Floats, Floats]:
        """The cost, and its gradients in the log scales and the logits."""
        stretch, tilt = state.log_scales - self.centre.log_scales, state.logits - self.centre.logits
        in_scales, in_logits = stretch / self.column, tilt / self.logit
        return float(in_scales @ stretch + in_logits @ tilt) / 2, in_scales, in_logits


def descend(
    objective: Objective,
    priors: Priors,
    start: State,
    steps: int,
    move: bool,
    on_step: Callable[[], object] = lambda: None,
    tolerance: float = 1e-5,
) -> tuple[State, float]:
    """The state after at most `steps` steps, and its value. Vectors stay unless they may `move`."""
    turn, strides, information = _geometry(objective, start)
    strides = strides if move else np.empty((0, 0))
    n_scales, n_outputs = start.log_scales.size, start.intercepts.size
    scale_step = priors.each_column / np.sqrt(1 / priors.column + information / max(n_scales, 1))
    logit_step = 1 / np.sqrt(1 / priors.logit + information / start.logits.size**2)
    ends = np.cumsum(
        [turn.shape[1] * n_outputs, strides.size, n_scales, start.logits.size]
    ).tolist()

    def state_at(x: Floats) -> State:
        linear = turn @ x[: ends[0]].reshape(-1, n_outputs)
        return State(
            start.coefficients + linear[:-1],
            start.intercepts + linear[-1],
            start.vectors + strides * x[ends[0] : ends[1]].reshape(strides.shape)
            if move
            else start.vectors,
            (start.log_scales + scale_step * x[ends[1] : ends[2]]).clip(-_LOG_LIMIT, _LOG_LIMIT),
            start.logits + logit_step * x[ends[2] :],
        )

    def value_and_gradient(x: Floats) -> tuple[float, Floats]:
        state = state_at(x)
        (value, slope), (cost, in_scales, in_logits) = objective(state), priors(state)
        parts = [
            (turn[:-1].T @ slope.coefficients + turn[-1, :, None] * slope.intercepts).ravel(),
            (strides * slope.vectors).ravel() if move else (),
            scale_step * (slope.log_scales + in_scales),
            logit_step * (slope.logits + in_logits),
        ]
        return value + cost, np.concatenate(parts)

    with np.errstate(over="ignore", invalid="ignore"):  # a line search may overshoot
        found = minimize(
            value_and_gradient,
            np.zeros(ends[-1]),
            jac=True,
            method="L-BFGS-B",
            callback=lambda _: on_step(),
            options={"maxiter": steps, "maxfun": 2 * steps, "ftol": tolerance, "maxcor": 15},
        )
    return state_at(found.x), float(found.fun)


def _reach(rows: Rows, base: Floats) -> Floats | float:
    """The mean square of the base's slope in one coordinate of a vector."""
    if rows.metric == SQUARED:
        return 4 * np.abs(base) / len(rows.values)
    if rows.metric == COSINE:
        return 1 / (len(rows.values) * (rows.norms.mean() + rows.offset + TINY))
    return rows.norms / len(rows.values) if rows.metric == DOT else 1.0


def _geometry(objective: Objective, state: State) -> tuple[Floats, Floats, float]:
    """From Gauss–Newton curvatures on some rows: a map for (a, b), steps for Z, and that of s."""
    sample, a, Z = objective.sample, state.coefficients, state.vectors
    d, scales = state.weights, state.scales
    some = slice(None, None, len(sample.X) // _CURVATURE_ROWS + 1)
    X, weights = (
        sample.X[some],
        sample.weights[some] * sample.weights.sum() / sample.weights[some].sum(),
    )
    K = sample.mixed(X, Z, d, scales)
    scores = a.T @ K + state.intercepts[:, None]
    p = clean_probabilities(scores)
    bends = p[-len(scores) :] * (1 - p[-len(scores) :])
    bends = weights * (bends + _LEAST_BEND / len(scores))
    features = np.vstack([K, np.ones(len(X))])
    hessian = (features * bends.mean(axis=0)) @ features.T
    hessian[:-1, :-1] += sample.mixed(Z, Z, d, scales) / objective.C
    size = np.sqrt(np.diag(hessian) + 1e-300)
    turn = whitener(hessian / np.outer(size, size) + 1e-7 * np.eye(size.size)) / size[:, None]
    strength = a**2 + 0.25 * np.mean(a**2) + 1e-12  # a new vector's coefficient is yet to grow
    curvature = np.zeros(Z.shape)
    for view in objective.views:
        assert sample.kernels is not None
        own = None if scales is None else scales[view.columns]
        rows, factor = Rows.of(view, X), 1.0 if own is None else own**2
        base = rows.base(Z[:, view.columns], own)
        table = sample.kernels.table
        slopes = sum(
            kernel_slopes(table[k], base, kernel_values(table[k], base), d[k]) for k in view.kernels
        )
        reach = _reach(rows, base)
        data = (strength * ((slopes**2 * reach) @ bends.T)).sum(axis=1)
        bend = reach if view.metric == COSINE else 2
        norm = bend * strength.sum(axis=1) * np.abs(slopes).max(axis=1) / objective.C
        curvature[:, view.columns] += (data + norm)[:, None] * factor
    strides = np.divide(1, np.sqrt(curvature), out=np.zeros(Z.shape), where=curvature > 1e-200)
    if strides.ndim == 2:  # a view of almost no weight is almost flat, and would fling vectors away
        strides = np.minimum(strides, _LONGEST_STRIDE * X.std(axis=0))
    centred = scores - scores.mean(axis=1, keepdims=True)
    return turn, strides, float((bends * centred**2).sum())
