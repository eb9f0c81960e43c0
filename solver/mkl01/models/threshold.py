"""Deciding between two classes at another point than even odds."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mkl01.tuning.metrics import Prediction


@dataclass(frozen=True)
class Threshold:
    """A row gets the `positive` class if that class's probability or score is at least `value`.

    Attributes
    ----------
    positive : 0 or 1, a position in the model's classes. The score of class 0 is the negative of
        the model's score.
    """

    value: float
    on: Literal["probability", "score"]
    positive: int = 1

    def __post_init__(self) -> None:
        if self.on not in ("probability", "score") or self.positive not in (0, 1):
            raise ValueError("A threshold is on the probability or the score of class 0 or 1.")
        if not math.isfinite(self.value):
            raise ValueError(f"A threshold must be a finite number, and is {self.value}.")
        if self.on == "probability" and not 0 <= self.value <= 1:
            raise ValueError(f"A threshold on a probability lies in 0 to 1, and is {self.value:g}.")

    def applied_to(self, prediction: Prediction) -> Prediction:
        """The prediction with other classes. Its scores and probabilities stay."""
        if self.on == "score":
            values = prediction.scores if self.positive else -prediction.scores
        else:
            assert prediction.probabilities is not None
            values = prediction.probabilities[:, self.positive]
        codes = np.where(values >= self.value, self.positive, 1 - self.positive)
        return prediction._replace(codes=codes)
