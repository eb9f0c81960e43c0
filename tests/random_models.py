"""Seeded models with every part that a model can have, made without training."""

from dataclasses import replace

import numpy as np

from mkl01.compact.machine import CompactMachine
from mkl01.compact.shapes import Projection, ShapedGaussians
from mkl01.compact.taming import Taming
from mkl01.kernels.banks import kernel_bank
from mkl01.kernels.fitted import fit_kernels
from mkl01.kernels.formulas import FAMILIES
from mkl01.models.machine import KernelMachine
from mkl01.models.model import Model
from mkl01.models.preprocessing import Column, Preprocessor

KINDS = ["svm", "compact", "tamed", "widths", "scales", "projected", "by kernel", "ranked"]
KINDS += ["pairs", "pairs by kernel", "pairs of one mixture"]
COLUMNS = [
    Column("size"),
    Column("colour", ("blue", "green", "red")),
    Column("income"),
    Column("age"),
    Column("sex", ("f", "m")),
]


def random_rows(rng, n_rows):
    """Rows of COLUMNS that single precision holds exactly, with some values missing."""
    rows = np.column_stack(
        [
            rng.normal(size=n_rows),
            rng.integers(3, size=n_rows),
            1000 * rng.lognormal(size=n_rows),
            rng.normal(40, 10, size=n_rows),
            rng.integers(2, size=n_rows),
        ]
    )
    rows[rng.random(rows.shape) < 0.05] = np.nan
    return rows.astype(np.float32).astype(float)


def random_bank(rng, n_features):
    """A kernel or two of every family, on all features, on each, or on views."""
    bank = []
    for family in FAMILIES:
        views = {"a": rng.permutation(n_features)[:3].tolist(), "b": [2, 3]}
        bank += kernel_bank(
            family,
            [1] if family == "linear" else rng.permutation([1, 2, 3, 5])[:2].tolist(),
            offset=float(rng.integers(2)),
            relative=True,
            features=["all", "each", views][rng.integers(3)],
            unit_trace=family == "polynomial",
            unit_diagonal=bool(rng.integers(2)),
        )
    return bank


def random_model(kind, seed, n_classes=None):
    """A model of COLUMNS. `kind` is one of KINDS; from "widths" to "projected" they have shaped
    Gaussians, and "by kernel" has coefficients for each kernel. "ranked" is "tamed" after ranks.
    """
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n_classes = n_classes or [3 if kind.startswith("pairs") else 2, 4][seed % 2]
    n_outputs = 1 if n_classes == 2 else n_classes
    n_vectors = int(rng.choice([1, 3, 7, 15, 23, 47]))
    training = random_rows(rng, 60)
    preprocessor = Preprocessor.fit(COLUMNS, training)
    if kind == "ranked":
        preprocessor = preprocessor.with_ranks(training)
        kind = "tamed"
    features = preprocessor.transform(training)
    kernels = fit_kernels(random_bank(rng, features.shape[1]), features, compiled=False)
    weights = rng.random((n_outputs, len(kernels))) * (rng.random(len(kernels)) < 0.7)
    machine = KernelMachine(
        support=np.arange(n_vectors),
        vectors=features[:n_vectors],
        coefficients=rng.normal(size=(n_outputs, n_vectors)),
        intercepts=rng.normal(0, 0.1, size=n_outputs),
        active=np.arange(len(kernels)),
        weights=weights / weights.sum(axis=1, keepdims=True),
        kernels=kernels,
    )
    if kind.startswith("pairs"):
        machine = machine if n_classes == 2 else _by_pairs(machine, kind, rng)
    elif kind == "by kernel":
        coefficients = rng.normal(size=(n_outputs, len(kernels), n_vectors))
        machine = replace(machine, coefficients=coefficients)
    elif kind != "svm":
        machine = _compact(machine, kind, rng)
    return Model(np.array(list("abcd")[:n_classes]), preprocessor, machine)


def _by_pairs(machine, kind, rng):
    """A class may get no vectors."""
    n_classes, n_vectors = machine.coefficients.shape
    n_pairs = n_classes * (n_classes - 1) // 2
    n_mixtures = 1 if kind == "pairs of one mixture" else n_classes
    middle = machine.active.shape if kind == "pairs by kernel" else ()
    return replace(
        machine,
        coefficients=rng.normal(size=(n_classes - 1, *middle, n_vectors)),
        intercepts=rng.normal(0, 0.1, size=n_pairs),
        weights=machine.weights[rng.integers(n_mixtures, size=n_pairs)],
        class_sizes=rng.multinomial(n_vectors, np.full(n_classes, 1 / n_classes)),
    )


def _compact(machine, kind, rng):
    n_vectors, n_features = machine.vectors.shape
    machine = CompactMachine(
        **vars(replace(machine, weights=machine.weights[[0] * len(machine.weights)])),
        feature_scales=rng.uniform(0.3, 1.2, size=n_features),
        flip_rate=rng.choice([0, 0.1]),
    )
    if kind in ("tamed", "scales", "projected"):
        taming = Taming(np.array([0, 4]), rng.normal(0, 0.3, size=2), rng.uniform(0.2, 2, size=2))
        machine = replace(machine, taming=taming)
    if kind in ("compact", "tamed"):
        return machine

    points = machine.tamed(machine.vectors)
    projection = None
    if kind == "projected":
        projection = Projection(rng.normal(size=n_features), rng.normal(0, 0.4, (n_features, 3)))
        points = projection.apply(points)
    n_scales = 1 if kind == "widths" else points.shape[1]
    shapes = ShapedGaussians(points, rng.uniform(0.1, 0.8, (n_vectors, n_scales)), projection)
    vectors = shapes.vectors if machine.taming is None else machine.taming.invert(shapes.vectors)
    return replace(machine, shapes=shapes, vectors=vectors, feature_scales=shapes.feature_scales)
