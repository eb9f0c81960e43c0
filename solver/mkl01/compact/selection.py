"""Choosing the kernels' width, the scales, the kernel weights and C, all by the evidence."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.evidence import Evidence, maximise
from mkl01.compact.logistic import fit_binary, whitener
from mkl01.compact.objective import Sample, State
from mkl01.compact.views import views_of
from mkl01.compiled.layout import DOT, METRIC, PARAMETER, VIEW

_ROWS, _VECTORS, _CLASSES = 1500, 160, 6
_CS = 4.0 ** np.arange(-1, 8)
_CLEAR_RISE = 1.0  # nats; the evidence can be flat in C before it falls
_CHANCE_GAIN = 0.15  # nats a column, which free scales gain where all columns matter alike


class Choice(NamedTuple):
    """The positions of the kernels to keep, C, and a state with the scales and logits."""

    kernels: Ints
    C: float
    start: State
    each_column: bool  # whether each has a scale of its own


def subsample(sample: Sample, size: int, rng: np.random.Generator) -> Sample:
    """About `size` rows. Small classes give more than their share, and weigh less for it."""
    if len(sample.X) <= size:
        return sample
    sizes = np.bincount(sample.codes)
    least = size // (4 * sizes.size) + 1
    wanted = np.minimum(sizes, np.maximum(sizes * size // len(sample.X), least))
    picks = [rng.permutation(np.flatnonzero(sample.codes == c))[:n] for c, n in enumerate(wanted)]
    rows = np.sort(np.concatenate(picks))
    shares = (sizes / np.maximum(wanted, 1) * rows.size / len(sample.X))[sample.codes[rows]]
    weights, counts = sample.weights[rows] * shares, sample.counts[rows]
    return replace(
        sample, X=sample.X[rows], codes=sample.codes[rows], weights=weights, counts=counts
    )


def width_choices(sample: Sample) -> list[Ints]:
    """Sets of kernels with one width for each view and family, from wide to narrow."""
    if sample.kernels is None:
        assert sample.grams is not None
        return [np.arange(len(sample.grams))]
    table = sample.kernels.table
    ladders: dict[float, list[int]] = {}
    for place in table[:, PARAMETER].argsort(kind="stable").tolist():
        key = -1 - place if table[place, METRIC] >= DOT else table[place, VIEW]
        ladders.setdefault(key, []).append(place)
    height = max(map(len, ladders.values()))
    return [
        np.sort([own[rung * len(own) // height] for own in ladders.values()])
        for rung in range(height)
    ]


def with_kernels(sample: Sample, places: Ints) -> Sample:
    """The same rows, seen by these kernels alone."""
    return (
        sample if sample.kernels is None else replace(sample, kernels=sample.kernels.subset(places))
    )


def choose(
    sample: Sample,
    C: float | None,
    scaled: bool | None,
    rng: np.random.Generator,
    on_step: Callable[[], object],
) -> Choice:
    """Try each width; learn the scales and the kernel weights from the best; then settle C."""
    sample = subsample(sample, _ROWS, rng)
    landmarks, present = subsample(sample, _VECTORS, rng).X, np.unique(sample.codes)
    classes = present[1:] if present.size == 2 else rng.permutation(present)[:_CLASSES]

    def search(own: Sample, state: State, around: float | None = None) -> tuple[float, float]:
        on_step()
        gram = own.mixed(landmarks, landmarks, state.weights, state.scales)
        features = whitener(gram).T @ own.mixed(own.X, landmarks, state.weights, state.scales)
        size = float(np.diag(gram).mean() * own.weights.sum() / own.counts.sum()) or 1.0
        Cs = _CS / size if around is None else around * 2.0 ** np.arange(-2, 3)
        Cs = Cs if C is None else np.array([C])
        return _lowest(Cs, _path(np.vstack([features, np.ones(len(own.X))]), own, classes, Cs))

    found: list[tuple[float, float, Ints, State]] = []
    for places in width_choices(sample):  # all: a fine pattern shows in no wider kernel
        state = State(np.empty(0), np.empty(0), landmarks, np.empty(0), np.zeros(places.size))
        found.append((*search(with_kernels(sample, places), state), places, state))
    plain, first_C, places, state = min(found, key=lambda own: own[0])
    sample = with_kernels(sample, places)
    evidence, n_scales, each = Evidence(sample, classes, state), 0, bool(scaled)
    if sample.kernels is not None and scaled is not False:
        n_scales = sample.X.shape[1]
        views = {view.columns.tobytes() for view in views_of(sample.kernels)}
        # With several views, d says what matters; with few rows, free scales would fit noise.
        each = each or (len(views) == 1 and n_scales <= sample.counts.sum())
    state, own_C, value = maximise(evidence, first_C, C is None, n_scales, each, on_step)
    if each and not scaled and plain - value < _CHANCE_GAIN * n_scales:
        state, own_C, _ = maximise(evidence, first_C, C is None, n_scales, False, on_step)
    return Choice(places, search(sample, state, own_C)[1], state, each)


def _path(features: Floats, sample: Sample, classes: Ints, Cs: Floats) -> list[float]:
    """−log evidence of `classes`, each against the rest, at each C until it clearly rises."""
    betas, values = np.zeros((classes.size, len(features))), []
    for C in Cs:
        value = 0.0
        for beta, code in zip(betas, classes, strict=True):
            positive = 1.0 * (sample.codes == code)
            beta[:], factor, loss = fit_binary(features, positive, sample.weights, C, beta, 2e-3)
            value += loss + np.log(np.diag(factor)).sum() + (beta.size - 1) * np.log(C) / 2
        values.append(value)
        if len(values) > 2 and value > min(values) + _CLEAR_RISE:
            break
    return values


def _lowest(Cs: Floats, values: list[float]) -> tuple[float, float]:
    """The value and C at the vertex of a parabola in log C through the best three."""
    best = int(np.argmin(values))
    if not 0 < best < len(values) - 1:
        return values[best], float(Cs[best])
    left, middle, right = values[best - 1 : best + 2]
    shift = (left - right) / (2 * (left - 2 * middle + right))
    return middle - (left - right) * shift / 4, float(Cs[best] * (Cs[1] / Cs[0]) ** shift)
