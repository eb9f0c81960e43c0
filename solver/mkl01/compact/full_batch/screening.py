"""Narrowing hundreds of views, such as gene sets, down to those that are worth tuning.

Among so many, a view's weight is too small to move the evidence, and the weights stay near equal.
"""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.options import MOST_VIEWS
from mkl01.compact.sample import Sample
from mkl01.tuning.ridge import centred_gram

_MOST_ROWS = 1500


def on_the_best_views(choices: list[Ints], sample: Sample, rng: np.random.Generator) -> list[Ints]:
    """These sets of kernels, with only the views whose kernels best align with the labels."""
    if sample.kernels is None:
        return choices
    view_of = {
        place: shared.columns.tobytes()
        for shared in sample.kernels.shared_proximities()
        for place in shared.formulas
    }
    merits = dict.fromkeys(view_of.values(), -np.inf)
    if len(merits) <= MOST_VIEWS:
        return choices
    part = sample.subsample(_MOST_ROWS, rng)
    for place, gram in part.each_kernel(part.X, part.X):
        merits[view_of[place]] = max(merits[view_of[place]], _alignment(gram, part))
    best = sorted(merits, key=lambda view: -merits[view])[:MOST_VIEWS]
    kept = [place for place, view in view_of.items() if view in best]
    return [np.intersect1d(choice, kept) for choice in choices]


def _alignment(gram: Floats, sample: Sample) -> float:
    """The centred alignment (Cortes, Mohri and Rostamizadeh, 2012), up to a factor.

    The diagonal is left out: a narrow kernel would otherwise align with any labels.
    """
    shares = sample.weights / sample.weights.sum()
    centred = centred_gram(gram, shares)
    np.fill_diagonal(centred, 0)
    labels = np.eye(sample.n_classes)[sample.codes]
    labels = (labels - shares @ labels) * np.sqrt(shares)[:, None]
    return float(np.vdot(labels, centred @ labels) / (np.linalg.norm(centred) or 1.0))
