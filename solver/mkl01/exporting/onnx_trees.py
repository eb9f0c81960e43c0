"""Trees as ONNX's TreeEnsembleRegressor, which lists every node and every value of a leaf."""

import numpy as np
from onnx import TensorProto, numpy_helper

from mkl01.arrays import Floats, Ints
from mkl01.exporting.description import TreeDescription
from mkl01.exporting.onnx_graph import Graph
from mkl01.exporting.symbols import Symbol
from mkl01.models.trees import TreeMachine


def tree_sums(graph: Graph, model: TreeDescription, points: Symbol) -> Symbol:
    """The sums of the leaves that a batch of features reaches, of shape (n_rows, n_outputs)."""
    trees = model.trees
    nodes, tree_of_node, ids, children = _listed_nodes(trees)
    is_split = nodes >= 0
    splits = np.where(is_split, nodes, 0)  # a leaf's entries are not read, but must be there

    values = trees.leaves[-1 - nodes[~is_split]]
    is_listed = values != 0
    is_listed[:, 0] = True  # no leaf may be without a value
    leaf, column = np.nonzero(is_listed)
    owners = np.flatnonzero(~is_split)[leaf]
    outputs = (tree_of_node[owners] * values.shape[1] + column) % model.intercepts.size

    def tensor(numbers: Floats) -> TensorProto:
        return numpy_helper.from_array(numbers.astype(graph.dtype))

    sums = graph.node(
        "TreeEnsembleRegressor",
        points,
        domain="ai.onnx.ml",
        n_targets=model.intercepts.size,
        nodes_treeids=tree_of_node.tolist(),
        nodes_nodeids=ids.tolist(),
        nodes_modes=np.where(is_split, "BRANCH_LEQ", "LEAF").tolist(),
        nodes_featureids=trees.features[splits].tolist(),
        nodes_values_as_tensor=tensor(trees.thresholds[splits]),
        nodes_truenodeids=children[:, 0].tolist(),
        nodes_falsenodeids=children[:, 1].tolist(),
        nodes_missing_value_tracks_true=np.where(trees.missing_go_right[splits], 0, 1).tolist(),
        target_treeids=tree_of_node[owners].tolist(),
        target_nodeids=ids[owners].tolist(),
        target_ids=outputs.tolist(),
        target_weights_as_tensor=tensor(values[is_listed]),
    )
    return graph.node("Cast", sums, to=graph.float_type)


def _listed_nodes(trees: TreeMachine) -> tuple[Ints, Ints, Ints, Ints]:
    """All nodes, tree by tree, with a leaf of its own for each split that shares one.

    Also returns each node's tree, its number in that tree, and those of its two children.
    """
    n_trees = trees.roots.size
    tree_of_split = np.empty(trees.features.size, np.int64)
    for splits, of_level in trees.levels():
        tree_of_split[splits] = of_level
    # Every node is a root or one split's child. Split s has the children n_trees + 2s and the next.
    nodes = np.concatenate([trees.roots, trees.children.ravel()])
    tree_of_node = np.concatenate([np.arange(n_trees), tree_of_split.repeat(2)])
    order = np.argsort(tree_of_node, kind="stable")
    ids = np.empty_like(order)
    ids[order] = np.arange(order.size) - tree_of_node[order].searchsorted(tree_of_node[order])
    children = np.zeros((nodes.size, 2), np.int64)
    children[nodes >= 0] = ids[n_trees:].reshape(-1, 2)[nodes[nodes >= 0]]
    return nodes[order], tree_of_node[order], ids[order], children[order]
