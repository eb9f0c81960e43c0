"""Setting aside far, mislabelled rows before training starts.

The loss is bounded, but training starts from convex fits. Under an unbounded kernel, such as a
linear one, a few far rows can turn those so much that descent never gives the rows up.

So a logistic model is first fitted to the central rows alone. Outer rows that it firmly contradicts
are set aside, but only if including them makes the fit to all other rows clearly worse.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask
from mkl01.compact.logistic import fit_logistic, whitener, with_intercept
from mkl01.compact.loss import softmax
from mkl01.compact.sample import Sample
from mkl01.solvers.central import CENTRAL_SHARE, spatial_median, weighted_quantile

_MOST_ROWS = 1500
_MOST_LANDMARKS = 160
_BLOCK_ROWS = 4096
_FEWEST_CENTRAL_ROWS = 3  # of a class; with fewer, the central fit cannot speak for that class
_C = 10.0  # for features whose total variance on the central rows is 1
_CONTRADICTED = 0.1  # a label's probability, as a share of the likeliest class's
_LEAST_HARM = 3.0  # nats, in all
_LEAST_HARM_A_ROW = 0.015

# Tells which of some rows are central, from features of shape (n_features, n_rows).
IsCentral = Callable[[Floats], Mask]


def without_outliers(sample: Sample, rng: np.random.Generator) -> Sample:
    """The sample without its far, mislabelled rows, if it has any."""
    if _kernels_are_bounded(sample):
        return sample
    part = sample.subsample(_MOST_ROWS, rng)
    features_of = _feature_map(part, rng)
    features = features_of(part.X)

    found = None
    most_harm = max(_LEAST_HARM, _LEAST_HARM_A_ROW * part.weights.sum())
    for is_central in _notions_of_central(features, part):
        rule = _OutlierRule(features, part, is_central)
        harm = rule.harm()
        if harm > most_harm:
            found = rule
            most_harm = harm
    if found is None:
        return sample

    is_outlier = np.empty(len(sample), bool)
    for start in range(0, len(sample), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        is_outlier[block] = found.applies_to(features_of(sample.X[block]), sample.codes[block])
    return sample.take(~is_outlier)


class _OutlierRule:
    """An outlier is not central, and the fit to the central rows contradicts its label."""

    def __init__(self, features: Floats, sample: Sample, is_central: IsCentral) -> None:
        self._features = features
        self._sample = sample
        self._is_central = is_central
        central = is_central(features)
        self._C = _C / (features[:, central].var(axis=1).sum() or 1.0)
        central_counts = np.bincount(sample.codes[central], minlength=sample.n_classes)
        self._is_known_class = central_counts >= _FEWEST_CENTRAL_ROWS
        self._beta = self._fit(central)

    def applies_to(self, features: Floats, codes: Ints) -> Mask:
        """Which of these rows are outliers."""
        probabilities = softmax(self._beta.T @ with_intercept(features))
        of_label = probabilities[codes, np.arange(codes.size)]
        is_contradicted = of_label < _CONTRADICTED * probabilities.max(axis=0)
        return is_contradicted & self._is_known_class[codes] & ~self._is_central(features)

    def harm(self) -> float:
        """How much the other rows' loss rises when the outliers join the fit."""
        others = ~self.applies_to(self._features, self._sample.codes)
        if others.all():
            return 0.0
        with_outliers = self._fit(np.ones_like(others))
        return self._loss(with_outliers, others) - self._loss(self._fit(others), others)

    def _fit(self, rows: Mask) -> Floats:
        part = self._sample.take(rows)
        features = with_intercept(self._features[:, rows])
        return fit_logistic(features, part.codes, part.n_classes, part.weights, self._C)

    def _loss(self, beta: Floats, rows: Mask) -> float:
        part = self._sample.take(rows)
        probabilities = softmax(beta.T @ with_intercept(self._features[:, rows]))
        return -float(part.weights @ np.log(probabilities[part.codes, np.arange(len(part))]))


def _kernels_are_bounded(sample: Sample) -> bool:
    """Whether k(x, x) is the same for all rows, so that none lies far out in the kernel's space."""
    if sample.kernels is not None:
        diagonals = sample.kernels.diagonals(sample.X)
    else:
        assert sample.grams is not None
        diagonals = sample.grams[:, sample.X, sample.X]
    return bool(np.allclose(diagonals, diagonals[:, :1], rtol=1e-3, atol=0))


def _feature_map(sample: Sample, rng: np.random.Generator) -> Callable[[Array], Floats]:
    """Coordinates in the space of the mean kernel, by Nyström's approximation."""
    landmarks = sample.subsample(_MOST_LANDMARKS, rng).X
    equal_weights = np.full(sample.n_kernels, 1 / sample.n_kernels)
    whitening = whitener(sample.mixed_kernel(landmarks, landmarks, equal_weights))
    return lambda X: whitening.T @ sample.mixed_kernel(X, landmarks, equal_weights)


def _notions_of_central(features: Floats, sample: Sample) -> Iterator[IsCentral]:
    """Rows near the median of all; and for two classes, near it along the line between them."""
    median = _median(features, sample.counts)
    near_median = _nearest(features, sample, lambda F: np.linalg.norm(F - median, axis=0))
    yield near_median

    central = near_median(features)
    classes = [central & (sample.codes == code) for code in range(sample.n_classes)]
    if len(classes) == 2 and all(rows.any() for rows in classes):
        first, second = (_median(features[:, r], sample.counts[r]) for r in classes)
        direction = (second - first)[:, 0]
        middle = np.median(direction @ features)
        yield _nearest(features, sample, lambda F: np.abs(direction @ F - middle))


def _nearest(features: Floats, sample: Sample, distance: Callable[[Floats], Floats]) -> IsCentral:
    """The rule that calls a row central if it is as near as `CENTRAL_SHARE` of these rows."""
    radius = weighted_quantile(distance(features), sample.counts, CENTRAL_SHARE)
    return lambda other_features: distance(other_features) <= radius


def _median(features: Floats, counts: Floats) -> Floats:
    """The spatial median of the rows, shape (n_features, 1)."""

    def squared_distances_to(shares: Floats) -> Floats:
        return np.square(features - features @ shares[:, None]).sum(axis=0)

    shares = spatial_median(counts, squared_distances_to, np.square(features).sum(axis=0).max())
    return features @ shares[:, None]
