"""The likelihood of labels of which a share is flipped: a bounded, smoothed 0/1 loss."""

import numpy as np

from mkl01.arrays import Floats, Ints


def clean_probabilities(scores: Floats) -> Floats:
    """The softmax of scores of shape (n_classes, n); for two classes, one row of log odds."""
    if len(scores) == 1:
        odds = np.exp(scores[0].clip(-200, 200))
        first = 1 / (1 + odds)
        return np.array([first, first * odds])
    shares = np.exp((scores - scores.max(axis=0)).clip(-200))
    return shares / shares.sum(axis=0)


def with_flips(clean: Floats, n_classes: int, flip_rate: float) -> Floats:
    """The probabilities of the labels as they are observed."""
    floor = flip_rate / (n_classes - 1)
    return floor + (1 - n_classes * floor) * clean


def loss_and_slopes(
    scores: Floats, codes: Ints, weights: Floats, flip_rate: float
) -> tuple[float, Floats]:
    """Σ weight · −log p(label), and its gradient in the scores."""
    if len(scores) == 1:
        signs = 2.0 * codes - 1
        own = 1 / (1 + np.exp(np.minimum(-signs * scores[0], 200)))
        seen = with_flips(own, 2, flip_rate)
        slopes = (weights * (flip_rate - seen) / seen * (1 - own) * signs)[None]
    else:
        slopes, labelled = clean_probabilities(scores), (codes, np.arange(codes.size))
        seen = with_flips(slopes[labelled], len(scores), flip_rate)
        slopes[labelled] -= 1
        slopes *= weights * (1 - flip_rate / (len(scores) - 1) / seen)
    return -float(weights @ np.log(seen)), slopes
