"""How classes become binary problems, and how the problems' outputs become a class.

Two classes are one problem, whose output is positive for the second. More classes are one problem
each against the rest, or one problem for each pair.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.parameters import one_of

MULTI_CLASS = one_of("auto", "ovo", "ovr")
_MOST_ROWS_AGAINST_THE_REST = 1000  # up to here pairs gain nothing, and they lose on wide tables


@dataclass(frozen=True)
class Scheme:
    """The binary problems of so many classes.

    Pairs come in the order (0, 1), (0, 2), …, (1, 2), …, and speak for their second class. A row
    takes part in `n_slots` problems, and a machine has that many coefficients for each vector.
    """

    n_classes: int
    by_pairs: bool = False

    @classmethod
    def of(cls, multi_class: str, n_classes: int, n_rows: int) -> Self:
        """The scheme that `multi_class` stands for, on so many rows."""
        MULTI_CLASS.check("multi_class", multi_class)
        if multi_class == "auto":
            multi_class = "ovo" if n_rows > _MOST_ROWS_AGAINST_THE_REST else "ovr"
        return cls(n_classes, multi_class == "ovo" and n_classes > 2)

    @property
    def name(self) -> str:
        """As `multi_class` has it."""
        return "ovo" if self.by_pairs else "ovr"

    @cached_property
    def pairs(self) -> Ints:
        """(n_pairs, 2) the first and the second class of every pair."""
        return np.transpose(np.triu_indices(self.n_classes, 1))

    @property
    def positives(self) -> Ints:
        """The class that each problem's output speaks for."""
        if self.by_pairs:
            return self.pairs[:, 1]
        return np.arange(1 if self.n_classes == 2 else 0, self.n_classes)

    @property
    def n_problems(self) -> int:
        """How many problems there are."""
        return self.positives.size

    @property
    def n_slots(self) -> int:
        """How many problems a row takes part in."""
        return self.n_classes - 1 if self.by_pairs else self.n_problems

    def rows_of_each(self, n_rows: int) -> float:
        """How many of so many rows a problem has, on average."""
        return n_rows * self.n_slots / self.n_problems

    @cached_property
    def problems_of(self) -> Ints:
        """The problem in each slot: a row for each class if by pairs, and else one row for all."""
        if not self.by_pairs:
            return np.arange(self.n_problems)[None]
        table = np.empty((self.n_classes, self.n_slots), np.int64)
        first, second = self.pairs.T
        table[first, second - 1] = table[second, first] = np.arange(self.n_problems)
        return table

    @property
    def signs(self) -> Floats:
        """Whether the problem in each of a class's slots speaks for it (1) or against it (−1)."""
        return 2 * np.tri(self.n_classes, self.n_slots, -1) - 1

    def slots(self, problems: Ints, codes: Ints) -> Ints:
        """The slot that each problem has for a row of the class beside it."""
        if not self.by_pairs:
            return problems
        first, second = self.pairs[problems].T
        return np.where(codes == first, second - 1, first)

    def class_outputs(self, outputs: Floats) -> Floats:
        """From the pairs' outputs, of shape (n_problems, n_rows), to a row for each class.

        A class's output is its lowest against any other class. One that wins all its pairs comes
        first, as in a vote, but no rounding error can make this score jump.
        """
        if not self.by_pairs:
            return outputs
        lowest = [
            (signs[:, None].astype(outputs.dtype) * outputs[problems]).min(axis=0)
            for signs, problems in zip(self.signs, self.problems_of, strict=True)
        ]
        return np.array(lowest)

    def class_means(self, by_problem: Floats) -> Floats:
        """Where each pair has a row of values, the mean of each class's pairs."""
        return by_problem[self.problems_of].mean(axis=1) if self.by_pairs else by_problem


def scores_of(outputs: Floats) -> Floats:
    """Scores as `decision_function` has them, from `class_outputs`."""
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
