"""From a model to its `Description`."""

from dataclasses import replace

import numpy as np

from mkl01.compact.machine import CompactMachine
from mkl01.exporting.description import Description, NetworkDescription, TreeDescription
from mkl01.exporting.encoding import encoding_of
from mkl01.exporting.kernel_description import describe_kernels
from mkl01.models.machine import KernelMachine
from mkl01.models.model import Model
from mkl01.models.network import NetworkMachine
from mkl01.models.preprocessing import Preprocessor
from mkl01.models.tree_units import in_column_units
from mkl01.models.trees import TreeMachine
from mkl01.models.written_numbers import unit_in_words
from mkl01.schemes import Scheme


def describe(model: Model) -> Description:
    """Describe a model that computes its scores from a row."""
    machine = model.machine
    if model.preprocessor is None:
        raise ValueError(
            "This model was trained on precomputed Gram matrices, so it cannot be exported: it "
            "does not know how to compute its kernels from a row. Train it on the features."
        )
    common = Description(
        columns=model.columns,
        units={name: unit_in_words(unit) for name, unit in model.units.items()},
        classes=model.written_classes,
        encoding=encoding_of(model.preprocessor),
        intercepts=np.empty(0),  # the machine's part has them
        has_probabilities=machine.has_probabilities,
        has_votes=isinstance(machine, TreeMachine) and machine.is_forest,
        flip_rate=float(machine.flip_rate) if isinstance(machine, CompactMachine) else 0.0,
        threshold=model.threshold,
        scheme=machine.scheme
        if isinstance(machine, KernelMachine)
        else Scheme(len(model.classes_)),
    )
    if isinstance(machine, TreeMachine):
        return _describe_trees(common, machine, model.preprocessor)
    if isinstance(machine, NetworkMachine):
        *hidden, (weights, biases) = machine.layers
        return NetworkDescription(
            **vars(replace(common, intercepts=biases)),
            hidden=hidden,
            activation=machine.activation,
            output_weights=weights,
        )
    assert isinstance(machine, KernelMachine)
    return describe_kernels(common, machine)


def _describe_trees(
    common: Description, machine: TreeMachine, preprocessor: Preprocessor
) -> Description:
    if machine.features.size == 0:
        any_row = np.zeros((1, preprocessor.sources.size))
        return common.constant(machine.predict(any_row).scores.ravel())

    # Scaling in single precision would round differently, and send some rows the other way.
    trees = in_column_units(machine, preprocessor)
    used, features = np.unique(trees.features, return_inverse=True)
    trees = replace(trees, features=features)
    unscaled = replace(
        preprocessor,
        centres=np.zeros_like(preprocessor.centres),
        scales=np.ones_like(preprocessor.scales),
        ranking=None,
    )
    encoding = encoding_of(unscaled).subset(used)
    encoding = replace(encoding, fills=np.where(np.isnan(encoding.levels), np.nan, encoding.fills))

    intercepts = trees.intercepts
    divisor = 1.0
    if trees.is_forest:
        # A score is 2 · votes / n_trees − 1. Computed in this order, a tie gives exactly 0.
        if len(common.classes) == 2:
            trees = replace(trees, leaves=trees.leaves[:, 1:])
        divisor = trees.roots.size / 2
        intercepts = np.full(trees.leaves.shape[1], -divisor)
    common = replace(common, encoding=encoding, intercepts=intercepts)
    return TreeDescription(**vars(common), trees=trees, divisor=divisor)
