"""How classes become binary problems, and how the problems' outputs become a class.

Two classes are one problem, whose output is positive for the second. More classes are one problem
each, against the rest.
"""

from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Floats, Ints


@dataclass(frozen=True)
class Scheme:
    """The binary problems of so many classes."""

    n_classes: int

    @property
    def positives(self) -> Ints:
        """The class that each problem's output speaks for."""
        return np.arange(1 if self.n_classes == 2 else 0, self.n_classes)

    @property
    def n_problems(self) -> int:
        """How many problems there are."""
        return self.positives.size


def scores_of(outputs: Floats) -> Floats:
    """Scores as `decision_function` has them, from outputs of shape (n_problems, n_rows)."""
    return outputs[0] if len(outputs) == 1 else outputs.T


def scores_of_shares(shares: Floats) -> Floats:
    """Scores from −1 to 1, from each row's shares of the classes, such as a forest's votes."""
    return shares[:, 1] - shares[:, 0] if shares.shape[1] == 2 else 2 * shares - 1


def by_class(scores: Floats) -> Floats:
    """The same scores with a column for each class, even if there are two."""
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


def predicted_codes(scores: Floats) -> Ints:
    """The class that each row's scores stand for. Of classes that tie, it is the first."""
    return (scores > 0).astype(np.int64) if scores.ndim == 1 else scores.argmax(axis=1)
