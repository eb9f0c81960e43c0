"""Adam (Kingma and Ba, 2015) on the bounded loss, with Gaussian priors on the parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.loss import loss_and_gradient
from mkl01.compact.mini_batch.parameters import ForwardPass, Parameters
from mkl01.compact.mini_batch.spaces import Space

C = 100.0  # the weight of the loss against ½ Σ coefficient²

# The priors' precisions, in nats for each squared unit.
_SHARED_SCALE_PRECISION = 4.0
_VECTOR_SCALE_PRECISION = 0.2
_ANISOTROPY_PRECISION = 1.2  # on a vector's log scales about their own mean
_PROJECTION_PRECISION = 3.0  # for each feature

_LEARNING_RATE = 0.03
_WARM_UP_STEPS = 20
_GRADIENT_MEMORY = 0.9
_SQUARE_MEMORY = 0.99
_RARE_SHARE = 0.02  # a class with less of the weight is drawn more often, and weighs less for it
_NOISE_ROWS = 2048
_REFRESH_STEPS = 20


@dataclass(frozen=True)
class Labels:
    """The labels and weights of all rows, and each class's floor; see `mkl01.compact.loss`."""

    codes: Ints
    weights: Floats
    floors: Floats


def train(
    space: Space,
    labels: Labels,
    rows: Ints,
    start: Parameters,
    first_log_scale: float,
    n_steps: int,
    decay_share: float,
    rng: np.random.Generator,
    on_step: Callable[[], object],
) -> Parameters:
    """The parameters after `n_steps` batches drawn from `rows`.

    The learning rate falls evenly to zero over the last `decay_share` of the steps. The prior of
    the shared log scales is centred on `first_log_scale`.
    """
    batches, row_weights = _draw_batches(labels, rows, n_steps, rng)
    floors = labels.floors.astype(np.float32)
    # Weights that sum to less than the rows are relative, and must not strengthen the priors.
    total_weight = float(max(labels.weights[rows].sum(), rows.size))
    precisions = _prior_precisions(start) / total_weight
    prior_means = start.filled_with([0, 0, 0, first_log_scale, 0, 0]).flattened()
    learning_rates = _learning_rates(start)
    batch_size = batches.shape[1]
    if space.jitter:
        noise = rng.standard_normal((_NOISE_ROWS + batch_size, space.inputs.shape[1]), np.float32)

    flat = start.flattened()
    parameters = start.views_of(flat)
    mean_gradient = np.zeros_like(flat)
    mean_square = np.zeros_like(flat)
    for step, batch in enumerate(batches):
        if step % _REFRESH_STEPS == 0:
            on_step()
            precision_sums = np.square(parameters.scales).mean(axis=0) * space.n_scales
            noise_sizes = space.jitter / np.sqrt(precision_sums)
        inputs = space.inputs[batch]
        if space.jitter:
            first = 37 * step % _NOISE_ROWS  # drawing new noise would take longer than the step
            inputs += noise[first : first + batch_size] * noise_sizes
        codes = labels.codes[batch]
        forward = ForwardPass(parameters, inputs)
        _, in_scores = loss_and_gradient(forward.scores, codes, row_weights[codes], floors)
        in_parameters = forward.backward(in_scores)
        if space.n_scales > 1:
            log_scales = parameters.vector_log_scales
            anisotropy = log_scales - log_scales.sum(axis=1, keepdims=True) / space.n_scales
            in_parameters.vector_log_scales[:] += _ANISOTROPY_PRECISION / total_weight * anisotropy
        gradient = in_parameters.flattened()
        gradient += precisions * (flat - prior_means)

        mean_gradient += (1 - _GRADIENT_MEMORY) * (gradient - mean_gradient)
        mean_square += (1 - _SQUARE_MEMORY) * (np.square(gradient) - mean_square)
        factor = _schedule(step, n_steps, decay_share)
        flat -= factor * learning_rates * mean_gradient / (np.sqrt(mean_square) + 1e-8)
    return parameters


def _schedule(step: int, n_steps: int, decay_share: float) -> float:
    """The factor on the learning rates, with Adam's correction for its averages' start at zero."""
    warm_up = (step + 1) / _WARM_UP_STEPS
    decay = (1 - step / n_steps) / decay_share
    correction = (1 - _SQUARE_MEMORY ** (step + 1)) ** 0.5 / (1 - _GRADIENT_MEMORY ** (step + 1))
    return min(1.0, warm_up, decay) * correction


def _learning_rates(parameters: Parameters) -> Array:
    """How far one step may move each parameter, flattened."""
    # One output holds the difference of two classes' scores, and so has twice as far to go.
    output_factor = 2 if parameters.intercepts.size == 1 else 1
    factors = {
        "coefficients": 10 * output_factor,
        "intercepts": output_factor,
        "points": 1,
        "shared_log_scales": 0.25,
        "vector_log_scales": 0.5,
        "projection": 0.8 / np.sqrt(max(len(parameters.projection), 1)),
    }
    filled = parameters.filled_with(factors[name] for name in parameters._fields)
    return _LEARNING_RATE * filled.flattened()


def _prior_precisions(parameters: Parameters) -> Array:
    """One over each parameter's prior variance, flattened."""
    precisions = {
        "coefficients": 1 / C,
        "shared_log_scales": _SHARED_SCALE_PRECISION,
        "vector_log_scales": _VECTOR_SCALE_PRECISION,
        "projection": _PROJECTION_PRECISION * len(parameters.projection),
    }
    filled = parameters.filled_with(precisions.get(name, 0) for name in parameters._fields)
    return filled.flattened()


def _draw_batches(
    labels: Labels, rows: Ints, n_steps: int, rng: np.random.Generator
) -> tuple[Ints, Array]:
    """Row numbers of shape (n_steps, batch size), and the weight of a drawn row of each class.

    Rows are drawn in proportion to their weights, and as evenly as whole numbers allow.
    """
    batch_size = 128 if rows.size < 6000 else 256 if rows.size < 200_000 else 512
    codes = labels.codes[rows]
    weights = labels.weights[rows]
    class_shares = np.bincount(codes, weights, labels.floors.size) / weights.sum()
    boosts = np.sqrt(_RARE_SHARE / class_shares.clip(1e-6, _RARE_SHARE))
    cumulative = np.cumsum(weights * boosts[codes])
    n_draws = n_steps * batch_size
    draws_so_far = np.floor(cumulative / cumulative[-1] * n_draws + rng.random()).astype(np.int64)
    drawn = np.repeat(rows, np.diff(draws_so_far, prepend=0))
    rng.shuffle(drawn)
    row_weights = (class_shares @ boosts) / boosts / batch_size
    return drawn[:n_draws].reshape(n_steps, batch_size), row_weights.astype(np.float32)
