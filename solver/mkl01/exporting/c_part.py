"""The part of a C header that depends on the kind of machine, and those of networks and trees."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mkl01.arrays import Array, Ints
from mkl01.exporting.description import Description, NetworkDescription, TreeDescription
from mkl01.models.network import ACTIVATIONS

Constant = tuple[str, Array, str]  # an array's name, values and meaning


class Part:
    """A template, its constants, and its arithmetic replayed in NumPy. This one has no machine."""

    template = "header.h.j2"

    def __init__(self, model: Description) -> None:
        self.model: Any = model

    def constants(self) -> Iterator[Constant]:
        """The arrays that the template reads, besides the encoding and the intercepts."""
        yield from ()

    def outputs(self, features: Array) -> Array:
        """Shape (n_rows, n_outputs), in the precision of the features."""
        return np.tile(self.model.intercepts.astype(features.dtype), (len(features), 1))


class NetworkPart(Part):
    """Dense layers."""

    template = "network.h.j2"
    model: NetworkDescription

    def constants(self) -> Iterator[Constant]:
        for number, (weights, biases) in enumerate(self.model.layers, 1):
            yield f"weights_{number}", weights, f"The weights of layer {number}, by [input][unit]."
            if number <= len(self.model.hidden):
                yield f"biases_{number}", biases, f"The biases of layer {number}."

    def outputs(self, features: Array) -> Array:
        dtype = features.dtype
        inputs = features
        for weights, biases in self.model.layers:
            sums = np.tile(biases.astype(dtype), (len(inputs), 1))
            for values, unit_weights in zip(inputs.T, weights.astype(dtype), strict=True):
                sums += values[:, None] * unit_weights
            inputs = ACTIVATIONS[self.model.activation](sums)
        return sums


class TreePart(Part):
    """Trees whose nodes are numbered from 0: first all splits, and then the leaves."""

    template = "trees.h.j2"
    model: TreeDescription

    def constants(self) -> Iterator[Constant]:
        trees = self.model.trees
        yield "roots", self._numbered(trees.roots), "The first node of each tree."
        yield "features", trees.features, "The feature that each split compares."
        yield "thresholds", trees.thresholds, "Above this, a row goes to the second child."
        yield "children", self._numbered(trees.children), "The nodes that follow each split."
        bits = np.packbits(trees.missing_go_right, bitorder="little")
        yield "missing", bits, "A bit for each split: the child that a missing value goes to."
        yield "leaves", trees.leaves, "What each leaf adds to the outputs."

    def _numbered(self, nodes: Ints) -> Ints:
        return np.where(nodes >= 0, nodes, self.model.trees.features.size - 1 - nodes)

    def outputs(self, features: Array) -> Array:
        return self.model.outputs(features)
