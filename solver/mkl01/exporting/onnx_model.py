"""The ONNX model: standard operators on plain tensors, for any number of rows."""

import json
from dataclasses import asdict
from functools import cached_property

import numpy as np
from onnx import ModelProto, TensorProto, helper
from onnx.reference import ReferenceEvaluator

from mkl01 import __version__
from mkl01.arrays import Array
from mkl01.exporting.description import Description, NetworkDescription, TreeDescription
from mkl01.exporting.encoding import Encoding
from mkl01.exporting.kernel_description import KernelDescription
from mkl01.exporting.onnx_graph import Graph
from mkl01.exporting.onnx_kernels import kernel_sums
from mkl01.exporting.onnx_trees import tree_sums
from mkl01.exporting.symbols import Symbol
from mkl01.exporting.target import Target
from mkl01.schemes import Scheme

# Old enough for the runtimes that people have installed.
_OPSETS = {"": 15, "ai.onnx.ml": 3}
_IR_VERSION = 8
_MOST_BYTES = 2**31 - 2**24  # an ONNX file holds 2 GB, its nodes included
_ACTIVATIONS = {"identity": "Identity", "logistic": "Sigmoid", "tanh": "Tanh", "relu": "Relu"}


class OnnxModel(Target):
    """One ONNX file, with the input X and the outputs label, scores and any probabilities."""

    def n_bytes(self) -> int:
        graph = self._proto.graph
        # Trees keep their numbers in their node, and not among the graph's constants.
        trees = [node for node in graph.node if node.op_type == "TreeEnsembleRegressor"]
        in_trees = sum(node.ByteSize() for node in trees)
        return in_trees + sum(len(tensor.raw_data) for tensor in graph.initializer)

    def scores(self, rows: Array) -> Array:
        model = self.description
        if isinstance(model, TreeDescription):  # the evaluator walks trees in Python, for minutes
            return model.scores_of(model.outputs(model.encoding.apply(rows, self.dtype)))
        evaluator = ReferenceEvaluator(self._proto)
        return np.asarray(evaluator.run(["scores"], {"X": rows}))[0]

    def content(self) -> bytes:
        return self._proto.SerializeToString()

    @cached_property
    def _proto(self) -> ModelProto:
        model = self.description
        graph = Graph(self.dtype)
        rows = graph.node("Cast", graph.symbol("X"), to=graph.float_type)
        _add_results(graph, model, _nan_for_infinite_rows(graph, _outputs(graph, model, rows)))
        if sum(len(tensor.raw_data) for tensor in graph.constants) > _MOST_BYTES:
            raise ValueError("This model is too large for an ONNX file, which holds 2 GB.")

        declare = helper.make_tensor_value_info
        inputs = [declare("X", TensorProto.FLOAT, ["n", len(model.columns)])]
        outputs = [
            declare("label", TensorProto.INT64, ["n"]),
            declare("scores", TensorProto.FLOAT, ["n", len(model.classes)]),
        ]
        if model.has_probabilities:
            outputs.append(declare("probabilities", TensorProto.FLOAT, ["n", len(model.classes)]))
        domains = sorted({node.domain for node in graph.nodes})
        proto = helper.make_model(
            graph.finish(self.name, inputs, outputs),
            opset_imports=[helper.make_opsetid(domain, _OPSETS[domain]) for domain in domains],
            ir_version=_IR_VERSION,
            producer_name="mkl01",
            producer_version=__version__,
            doc_string=(
                "X holds the metadata's columns: a category as its position in the column's list, "
                "-2 for an unknown category, NaN for a missing value, and a number as the "
                "metadata's units say. label is a position in the metadata's classes, or -1 if the "
                "row holds infinity or a missing value that the model cannot fill in."
            ),
        )
        metadata: dict[str, object] = {
            "columns": [column.name for column in model.columns],
            "categories": [column.categories for column in model.columns],
            "classes": model.classes,
            "units": [model.units.get(column.name) for column in model.columns],
        }
        if model.threshold is not None:
            metadata["threshold"] = asdict(model.threshold)
        texts = {key: json.dumps(value, ensure_ascii=False) for key, value in metadata.items()}
        helper.set_model_props(proto, texts)
        return proto


def _outputs(graph: Graph, model: Description, rows: Symbol) -> Symbol:
    """A column for each class, or one for two."""
    intercepts = graph.constant("intercepts", model.intercepts)
    if model.is_constant:
        return graph.zeros(rows, model.intercepts.size) + intercepts
    points = _encode(graph, model.encoding, rows)
    if isinstance(model, TreeDescription):
        return (tree_sums(graph, model, points) + intercepts) / model.divisor
    if isinstance(model, NetworkDescription):
        return _network_sums(graph, model, points) + intercepts
    assert isinstance(model, KernelDescription)
    outputs = kernel_sums(graph, model, points) + intercepts
    return _lowest_of_pairs(graph, model.scheme, outputs) if model.scheme.by_pairs else outputs


def _lowest_of_pairs(graph: Graph, scheme: Scheme, outputs: Symbol) -> Symbol:
    """`Scheme.class_outputs`. A runtime's minimum may turn a NaN into a number."""
    by_slot = graph.node("Gather", outputs, graph.constant("pairs", scheme.problems_of), axis=1)
    signed = by_slot * graph.constant("signs", scheme.signs)
    lowest = graph.node("ReduceMin", signed, axes=[2], keepdims=0)
    has_missing = _is_nan(graph, graph.node("ReduceL1", outputs, axes=[1]))
    return graph.node("Where", has_missing, graph.constant("nan", np.nan), lowest)


def _network_sums(graph: Graph, model: NetworkDescription, points: Symbol) -> Symbol:
    values = points
    for weights, biases in model.hidden:
        values = graph.node("MatMul", values, graph.constant("weights", weights))
        values = values + graph.constant("biases", biases)
        values = graph.node(_ACTIVATIONS[model.activation], values)
    sums = graph.node("MatMul", values, graph.constant("weights", model.output_weights))
    # A runtime's activation may turn a NaN into a number.
    has_missing = _is_nan(graph, graph.node("ReduceL1", points, axes=[1]))
    return graph.node("Where", has_missing, graph.constant("nan", np.nan), sums)


def _nan_for_infinite_rows(graph: Graph, outputs: Symbol) -> Symbol:
    is_infinite = graph.node("Cast", graph.node("IsInf", graph.symbol("X")), to=TensorProto.FLOAT)
    has_infinity = graph.node("ReduceMax", is_infinite, axes=[1])
    is_refused = graph.node("Cast", has_infinity, to=TensorProto.BOOL)
    return graph.node("Where", is_refused, graph.constant("nan", np.nan), outputs)


def _encode(graph: Graph, encoding: Encoding, rows: Symbol) -> Symbol:
    """Shape (n_rows, n_features)."""
    values = graph.node("Gather", rows, graph.constant("sources", encoding.sources), axis=1)
    if encoding.imputes:
        fills = graph.constant("fills", encoding.fills)
        values = graph.node("Where", _is_nan(graph, values), fills, values)
    if encoding.has_categories:
        is_level = graph.node("Equal", values, graph.constant("levels", encoding.levels))
        indicators = graph.node("Cast", is_level, to=graph.float_type)
        is_numeric = graph.constant("is_numeric", np.isnan(encoding.levels))
        values = graph.node("Where", is_numeric, values, indicators)
    if encoding.ranks:
        values = _ranks(graph, encoding, values)
    if encoding.standardises:
        values = values - graph.constant("centres", encoding.centres)
        values = values * graph.constant("factors", encoding.factors)
    if encoding.tames:
        tamed = _asinh(graph, values) * graph.constant("tail_factors", encoding.tail_factors)
        is_tamed = graph.constant("is_tamed", encoding.tail_factors != 0)
        values = graph.node("Where", is_tamed, tamed, values)
    return values


def _ranks(graph: Graph, encoding: Encoding, values: Symbol) -> Symbol:
    knots = [graph.constant("knots", knot) for knot in encoding.knots.T]
    ranks = graph.constant("first_ranks", encoding.first_ranks)
    for low, high, slopes in zip(knots[:-1], knots[1:], encoding.slopes.T, strict=True):
        inside = graph.node("Min", graph.node("Max", values, low), high)
        ranks = ranks + (inside - low) * graph.constant("slopes", slopes)
    return ranks


def _asinh(graph: Graph, values: Symbol) -> Symbol:
    if graph.dtype is np.float32:
        return graph.node("Asinh", values)
    # onnxruntime has no Asinh in double precision.
    sizes = graph.node("Log", abs(values) + graph.node("Sqrt", values**2 + 1.0))
    return graph.node("Sign", values) * sizes


def _add_results(graph: Graph, model: Description, outputs: Symbol) -> None:
    """Add label, scores and any probabilities."""
    scores = outputs
    if len(model.classes) == 2:  # the one output speaks for the second class
        scores = outputs * graph.constant("signs", np.array([-1.0, 1.0]))
    graph.node("Cast", scores, to=TensorProto.FLOAT, output="scores")

    first_score = graph.node("Gather", scores, graph.constant("first", np.array(0)), axis=1)
    no_label = graph.constant("no_label", np.array(-1))
    graph.node(
        "Where",
        _is_nan(graph, first_score),
        no_label,
        _labels(graph, model, scores),
        output="label",
    )

    if model.has_votes:
        graph.node("Cast", (scores + 1.0) * 0.5, to=TensorProto.FLOAT, output="probabilities")
    elif model.has_probabilities:
        # Of two scores, each is the whole log odds, so their difference is twice that.
        logits = scores * 0.5 if len(model.classes) == 2 else scores
        softmax = graph.node("Softmax", logits, axis=1)
        probabilities = softmax * model.softmax_share + model.least_probability
        graph.node("Cast", probabilities, to=TensorProto.FLOAT, output="probabilities")


def _labels(graph: Graph, model: Description, scores: Symbol) -> Symbol:
    if model.threshold is None:
        return graph.node("ArgMax", scores, axis=1, keepdims=0)
    positive = graph.constant("positive", np.array(model.threshold.positive))
    negative = graph.constant("negative", np.array(1 - model.threshold.positive))
    least_score = graph.constant("least_score", model.least_score)
    is_below = graph.node("Less", graph.node("Gather", scores, positive, axis=1), least_score)
    return graph.node("Where", is_below, negative, positive)


def _is_nan(graph: Graph, values: Symbol) -> Symbol:
    """Some runtimes have IsNaN for single precision only."""
    return graph.node("IsNaN", graph.node("Cast", values, to=TensorProto.FLOAT))
