"""A model as the exports see it: the steps from a row to its answers, and only what they need."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats
from mkl01.exporting.encoding import Encoding
from mkl01.models.preprocessing import Column
from mkl01.models.threshold import Threshold
from mkl01.models.trees import TreeMachine
from mkl01.schemes import Scheme, by_class, scores_of

# A forest's votes often equal a threshold, and must still reach it after rounding.
_ROOM_FOR_VOTES = 1e-6


class Operations(NamedTuple):
    """The work for one row's scores."""

    multiplications: int = 0
    exponentials: int = 0
    comparisons: int = 0


@dataclass(frozen=True)
class Description:
    """What all exports share. By itself, it is a model whose outputs are its intercepts.

    There is an output for each binary problem of the `scheme`.

    Attributes
    ----------
    units : how to give the numbers of each column that had a unit in training, by its name.
    intercepts : (n_outputs,).
    has_votes : whether a probability is (score + 1) / 2, as in a forest. Otherwise it comes from
        the softmax of the scores.
    flip_rate : the share of labels that the softmax takes to be wrong.
    """

    columns: tuple[Column, ...]
    units: dict[str, str]
    classes: list[object]
    encoding: Encoding
    intercepts: Floats
    has_probabilities: bool
    has_votes: bool
    flip_rate: float
    threshold: Threshold | None
    scheme: Scheme

    @property
    def is_constant(self) -> bool:
        """Whether the scores are the intercepts, whatever the row."""
        return self.encoding.sources.size == 0

    @property
    def takes_missing(self) -> bool:
        """Whether a row with missing values gets an answer."""
        return self.encoding.imputes

    @property
    def least_probability(self) -> float:
        """A probability is this, plus the softmax of the scores times `softmax_share`."""
        return self.flip_rate / (len(self.classes) - 1)

    @property
    def softmax_share(self) -> float:
        """What is left once every class has its least probability."""
        return 1 - len(self.classes) * self.least_probability

    @property
    def least_score(self) -> float:
        """The score that the threshold's class needs. It is infinite if all or none have it."""
        assert self.threshold is not None
        if self.threshold.on == "score":
            return self.threshold.value
        if self.has_votes:
            return 2 * self.threshold.value - 1 - _ROOM_FOR_VOTES
        softmax = np.clip(
            (self.threshold.value - self.least_probability) / self.softmax_share, 0, 1
        )
        with np.errstate(divide="ignore"):
            return float(np.log(softmax) - np.log(1 - softmax))

    def count_operations(self) -> Operations:
        """The work for one row's scores."""
        return Operations()

    def scores_of(self, outputs: Floats) -> Floats:
        """A column for each class, from one for each output."""
        return by_class(scores_of(self.scheme.class_outputs(outputs.T)))

    def constant(self, outputs: Floats) -> "Description":
        """The model that gives these outputs of its problems for every row."""
        return replace(
            self,
            encoding=self.encoding.subset(np.arange(0)),
            intercepts=self.scheme.class_outputs(outputs[:, None])[:, 0],
            scheme=Scheme(len(self.classes)),
        )


@dataclass(frozen=True)
class NetworkDescription(Description):
    """Hidden layers, whose last is multiplied by `output_weights` and added to the intercepts.

    Attributes
    ----------
    hidden : the weights, (n_inputs, n_units), and the biases of each hidden layer.
    activation : the name of what follows each hidden layer.
    """

    hidden: list[tuple[Floats, Floats]]
    activation: str
    output_weights: Floats

    @property
    def layers(self) -> list[tuple[Floats, Floats]]:
        """The weights and biases of all layers."""
        return [*self.hidden, (self.output_weights, self.intercepts)]

    def count_operations(self) -> Operations:
        n_weights = sum(weights.size for weights, _ in self.layers)
        exponentials = 0
        if self.activation in ("tanh", "logistic"):
            exponentials = sum(biases.size for _, biases in self.hidden)
        return Operations(self.encoding.n_multiplications + n_weights, exponentials)


@dataclass(frozen=True)
class TreeDescription(Description):
    """Outputs of (the intercepts + the leaves that a row reaches) / `divisor`.

    The thresholds are in the columns' own units, so the encoding only makes indicators. A leaf has
    a value for each output, or just one, and then the trees take turns.
    """

    trees: TreeMachine
    divisor: float

    @property
    def takes_missing(self) -> bool:
        return True

    def count_operations(self) -> Operations:
        """The comparisons are those of the longest way through each tree."""
        comparisons = sum(np.unique(trees).size for _, trees in self.trees.levels())
        return Operations(comparisons=comparisons)

    def outputs(self, features: Floats) -> Floats:
        """Shape (n_rows, n_outputs), in the precision of the features."""
        leaves = self.trees.leaves.astype(features.dtype)
        sums = self.trees.sums(features, leaves, self.intercepts.astype(features.dtype))
        return sums / self.divisor
