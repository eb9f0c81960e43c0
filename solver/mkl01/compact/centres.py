"""The compact model's rival: k-means centres that stay put, on the mean kernel."""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.logistic import fit_logistic, whitener
from mkl01.compact.machine import CompactMachine, make_machine
from mkl01.compact.objective import Sample, State


class FixedCentres:
    """Fits that share their centres, and their features if they differ only in C."""

    def __init__(self, sample: Sample, seed: int) -> None:
        self.sample, self.seed = sample, seed
        self._centres: dict[int, Array] = {}
        self._lane: tuple[object, Floats, Floats] = (None, np.empty(0), np.empty(0))

    def fit(self, places: Ints, budget: int, C: float) -> CompactMachine:
        """The model on the kernels at `places`, with at most `budget` centres."""
        Z, whole = self.centres(budget), self.sample
        if whole.kernels is not None:
            sample = replace(whole, kernels=whole.kernels.subset(places))
        else:  # a stack has no nested banks
            sample = whole
        if self._lane[0] != (lane := (places.tolist(), budget)):
            d = np.full(places.size, 1 / places.size)
            turn = whitener(sample.mixed(Z, Z, d))
            features = np.vstack([turn.T @ sample.mixed(sample.X, Z, d), np.ones(len(sample.X))])
            self._lane = (lane, turn, features)
        _, turn, features = self._lane
        beta = fit_logistic(features, sample.codes, sample.n_classes, sample.weights, C)
        state = State(turn @ beta[:-1], beta[-1], Z, np.empty(0), np.zeros(places.size))
        return make_machine(sample, places, state, 0.0)

    def centres(self, budget: int) -> Array:
        """Points; or, for Gram matrices, the rows nearest to the centres of their kernel values."""
        if budget not in self._centres:
            X, grams = self.sample.X, self.sample.grams
            points = X if grams is None else grams.mean(axis=0)[np.ix_(X, X)]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct rows
                means = KMeans(min(budget, len(X)), n_init=1, random_state=self.seed)
                means.fit(points, sample_weight=self.sample.counts)
            self._centres[budget] = (
                means.cluster_centers_
                if grams is None
                else X[np.unique(means.transform(points).argmin(axis=0))]
            )
        return self._centres[budget]
