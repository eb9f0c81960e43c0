"""Fitted decision trees: a forest, whose trees vote, or boosted trees, which add up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask
from mkl01.models.machine import Machine, prediction_from_log_odds
from mkl01.plurals import counted
from mkl01.schemes import scores_of_shares
from mkl01.tuning.metrics import Prediction

# A feature, a threshold and the position of one child. The other child could be the next node.
NUMBERS_PER_SPLIT = 3
_BLOCK_CELLS = 200_000  # trees × rows


@dataclass(frozen=True)
class TreeMachine(Machine):
    """Trees in flat arrays. A node is a split's position, or −1 − a leaf's position.

    A split sends a row to its first child if the row's feature is at most the threshold. Its
    children come after it, so every way ends in a leaf. Equal leaves are stored once.

    Attributes
    ----------
    roots : (n_trees,) the first node of each tree.
    features, thresholds : (n_splits,).
    children : (n_splits, 2) nodes.
    missing_go_right : (n_splits,) whether a missing value goes to the second child.
    leaves : in a forest, (n_leaves, n_classes) the share of each class. Otherwise (n_leaves, 1)
        an amount of log odds, and the trees take turns: tree t adds to output t % n_outputs.
    intercepts : (n_outputs,) where the log odds begin. A forest has none.
    """

    roots: Ints
    features: Ints
    thresholds: Floats
    children: Ints
    missing_go_right: Mask
    leaves: Floats
    intercepts: Floats

    has_probabilities = True
    takes_missing = True

    @property
    def is_forest(self) -> bool:
        """Whether the probabilities are the mean of the trees' leaves."""
        return self.intercepts.size == 0

    @property
    def n_numbers(self) -> int:
        n_values = self.leaves.shape[1]
        if n_values == 2:  # one probability gives the other
            n_values = 1
        n_leaves = self.features.size + self.roots.size
        return NUMBERS_PER_SPLIT * self.features.size + n_values * n_leaves + self.intercepts.size

    @property
    def summary(self) -> str:
        trees = counted(self.roots.size, "tree")
        return f"{trees} with {counted(self.features.size, 'split')} in all"

    def predict(self, X: Floats) -> Prediction:
        if not self.is_forest:
            return prediction_from_log_odds(self.sums(X, self.leaves, self.intercepts))
        n_classes = self.leaves.shape[1]
        shares = self.sums(X, self.leaves, np.zeros(n_classes)) / self.roots.size
        scores = scores_of_shares(shares)
        return Prediction(scores, shares.argmax(axis=1), shares)

    def with_confidence(self, factor: float) -> Self:
        """A forest has no log odds. Its shares move towards equal ones, and never away."""
        if not self.is_forest:
            return replace(self, leaves=factor * self.leaves, intercepts=factor * self.intercepts)
        even = 1 / self.leaves.shape[1]
        return replace(self, leaves=even + min(factor, 1) * (self.leaves - even))

    def sums(self, X: Array, leaves: Array, starts: Array) -> Array:
        """`starts` plus the values of each row's leaves, of shape (n_rows, len(starts)).

        They are added tree by tree, as scikit-learn does, so that even ties come out alike.
        """
        sums = np.tile(starts, (len(X), 1))
        width = leaves.shape[1]
        step = _BLOCK_CELLS // self.roots.size + 1
        for start in range(0, len(X), step):
            block = sums[start : start + step]
            for tree, reached in enumerate(self._leaves_of(X[start : start + step])):
                first = tree * width % starts.size
                block[:, first : first + width] += leaves[reached]
        return sums

    def _leaves_of(self, X: Array) -> Ints:
        """Shape (n_trees, n_rows). All trees and rows go down one level at a time."""
        nodes = self.roots.repeat(len(X))
        moving = np.flatnonzero(nodes >= 0)
        while moving.size:
            splits = nodes[moving]
            values = X[moving % len(X), self.features[splits]]
            goes_right = values > self.thresholds[splits]
            goes_right |= np.isnan(values) & self.missing_go_right[splits]
            nodes[moving] = self.children[splits, goes_right.astype(np.intp)]
            moving = moving[nodes[moving] >= 0]
        return (-1 - nodes).reshape(self.roots.size, len(X))

    def levels(self) -> Iterator[tuple[Ints, Ints]]:
        """The splits at each depth, and the tree that each of them belongs to."""
        trees = np.flatnonzero(self.roots >= 0)
        splits = self.roots[trees]
        while splits.size:
            yield splits, trees
            nodes = self.children[splits].ravel()
            splits, trees = nodes[nodes >= 0], trees.repeat(2)[nodes >= 0]

    def random_points(self, n_points: int, n_features: int, rng: np.random.Generator) -> Floats:
        """Half of the values lie on a threshold or just above it, and the rest around them."""
        points = np.zeros((n_points, n_features))
        is_finite = np.isfinite(self.thresholds)
        for feature in np.unique(self.features[is_finite]):
            thresholds = self.thresholds[is_finite & (self.features == feature)]
            low, high = thresholds.min(), thresholds.max()
            if high > low:
                room = (high - low) / 4
            elif low != 0:
                room = abs(low) / 4
            else:
                room = 1.0
            chosen = rng.choice(thresholds, n_points)
            around = rng.uniform(low - room, high + room, (2, n_points))
            points[:, feature] = np.choose(
                rng.integers(4, size=n_points), [chosen, np.nextafter(chosen, np.inf), *around]
            )
        return points

    def before(
        self, change: Callable[[Floats], Floats], dtype: type[np.floating[Any]] = np.float64
    ) -> Self:
        """The trees that give for numbers of this type what these give after a `change` of them.

        `change` takes one value for each split, of that split's feature. It must never fall as a
        value rises, and may fill in missing values. The new thresholds are found by bisection, so
        that a row on a threshold goes the same way despite all rounding.
        """
        # Read as integers, a float's sign and its other bits are in the order of the floats.
        integer = np.dtype(f"int{np.finfo(dtype).bits}")

        def numbers(ranks: Ints) -> Floats:
            return np.copysign(np.abs(ranks).astype(integer).view(dtype), ranks).astype(float)

        infinity = int(np.array(np.inf, dtype).view(integer))
        goes_left = np.full(self.thresholds.size, -infinity)
        goes_right = np.full(self.thresholds.size, infinity)
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(np.finfo(dtype).bits):
                # Their mean, rounded down. Their sum could overflow.
                middle = goes_left // 2 + goes_right // 2 + (goes_left & goes_right & 1)
                is_left = change(numbers(middle)) <= self.thresholds
                goes_left = np.where(is_left, middle, goes_left)
                goes_right = np.where(is_left, goes_right, middle)
            fills = change(np.full(self.thresholds.size, np.nan))
        missing_go_right = np.where(np.isnan(fills), self.missing_go_right, fills > self.thresholds)
        thresholds = np.where(goes_right == infinity, np.inf, numbers(goes_left))
        return replace(self, thresholds=thresholds, missing_go_right=missing_go_right)
