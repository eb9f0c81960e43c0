"""A fitted neural network with dense layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.models.machine import Machine, points_near_zero, prediction_from_log_odds
from mkl01.tuning.metrics import Prediction

# By scikit-learn's names. Each keeps the precision of its input, and keeps a NaN.
ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda x: x,
    "logistic": lambda x: (1 + np.tanh(x / 2)) / 2,  # 1 / (1 + exp(−x)), which could overflow
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0),
}


@dataclass(frozen=True)
class NetworkMachine(Machine):
    """Layers that each compute x @ weights + biases. The scores of the last one are log odds.

    Attributes
    ----------
    sizes : (n_layers + 1,) the number of features, and then of each layer's units.
    weights, biases : those of all layers, flat and one layer after the other.
    activation : the name in `ACTIVATIONS` of what follows each layer but the last.
    """

    sizes: Ints
    weights: Floats
    biases: Floats
    activation: str

    has_probabilities = True

    @property
    def n_numbers(self) -> int:
        return self.weights.size + self.biases.size

    @property
    def summary(self) -> str:
        units = " and ".join(map(str, self.sizes[1:-1])) or "no"
        return f"{units} hidden units"

    @property
    def layers(self) -> list[tuple[Floats, Floats]]:
        """The weights, (n_inputs, n_units), and the biases of each layer."""
        shapes = list(pairwise(self.sizes.tolist()))
        weights = np.split(self.weights, np.cumsum([rows * columns for rows, columns in shapes]))
        biases = np.split(self.biases, self.sizes[1:].cumsum())
        return [(weights[k].reshape(shape), biases[k]) for k, shape in enumerate(shapes)]

    def random_points(self, n_points: int, n_features: int, rng: np.random.Generator) -> Floats:
        weights, biases = self.layers[0]
        return points_near_zero(weights.T, biases, n_points, rng)

    def with_confidence(self, factor: float) -> Self:
        scaled = replace(self, weights=self.weights.copy(), biases=self.biases.copy())
        for part in scaled.layers[-1]:  # views of those copies
            part *= factor
        return scaled

    def predict(self, X: Floats) -> Prediction:
        *hidden, (last_weights, last_biases) = self.layers
        for weights, biases in hidden:
            X = ACTIVATIONS[self.activation](X @ weights + biases)
        return prediction_from_log_odds(X @ last_weights + last_biases)
