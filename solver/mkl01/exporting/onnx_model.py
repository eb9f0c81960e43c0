"""The ONNX model: standard operators on plain tensors, for any number of rows.

No tensor has an entry for each row, vector and feature at once, so large batches fit in memory.
"""

import json
from functools import cached_property

import numpy as np
from onnx import ModelProto, TensorProto, ValueInfoProto, helper
from onnx.reference import ReferenceEvaluator

from mkl01 import __version__
from mkl01.arrays import Array, Floats
from mkl01.exporting.description import LEAST_SQUARED_LENGTH, Description, Encoding
from mkl01.exporting.onnx_graph import Graph
from mkl01.exporting.symbols import Symbol
from mkl01.exporting.target import Target
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.proximities import Cosine, DotProduct, Proximity, SquaredDistance

# Old enough for the runtimes that people have installed.
_OPSET = 15
_IR_VERSION = 8
_MOST_BYTES = 2**31 - 2**24  # an ONNX file holds 2 GB, its nodes included


class OnnxModel(Target):
    """One ONNX file, with the input X and the outputs label, scores and any probabilities."""

    def n_bytes(self) -> int:
        return sum(len(tensor.raw_data) for tensor in self._proto.graph.initializer)

    def scores(self, rows: Array) -> Array:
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
        if model.flip_rate is not None:
            outputs.append(declare("probabilities", TensorProto.FLOAT, ["n", len(model.classes)]))
        proto = helper.make_model(
            graph.finish(self.name, inputs, outputs),
            opset_imports=[helper.make_opsetid("", _OPSET)],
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
        metadata = {
            "columns": [column.name for column in model.columns],
            "categories": [column.categories for column in model.columns],
            "classes": model.classes,
            "units": [model.units.get(column.name) for column in model.columns],
        }
        texts = {key: json.dumps(value, ensure_ascii=False) for key, value in metadata.items()}
        helper.set_model_props(proto, texts)
        return proto


def _outputs(graph: Graph, model: Description, rows: Symbol) -> Symbol:
    """Shape (n_rows, n_outputs)."""
    intercepts = graph.constant("intercepts", model.intercepts)
    if model.is_constant:
        return _zeros(graph, rows, model.intercepts.size) + intercepts
    points = _encode(graph, model.encoding, rows)
    if model.projection is not None:
        points = points - graph.constant("origin", model.projection.centre)
        points = graph.node("MatMul", points, graph.constant("projection", model.projection.matrix))
    by_kernel = model.has_coefficients_by_kernel
    if not by_kernel:
        coefficients = graph.constant("coefficients", model.coefficients.T)
    one_mixture = len(model.weights) == 1 and not by_kernel
    total = None
    for shared in model.proximities:
        proximities = _proximities(graph, model, shared, points)
        for place, formula in shared.formulas.items():
            values = formula.unscaled(proximities, graph)
            if by_kernel:
                coefficients = graph.constant("coefficients", model.coefficients[:, place].T)
            if not one_mixture:  # each output weighs the kernels in its own way
                values = graph.node("MatMul", values, coefficients)
            # As a matrix: onnxruntime would fold a scalar into a product, in single precision.
            term = values * graph.constant("weights", model.weights[None, :, place])
            total = term if total is None else total + term
    assert total is not None
    if one_mixture:
        total = graph.node("MatMul", total, coefficients)
    return total + intercepts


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


def _proximities(
    graph: Graph, model: Description, shared: SharedProximity, points: Symbol
) -> Symbol:
    """Shape (n_rows, n_vectors). Matrix products are used where they can be, as they are faster."""
    if not np.array_equal(shared.columns, np.arange(model.vectors.shape[1])):
        points = graph.node("Gather", points, graph.constant("view", shared.columns), axis=1)
    vectors = shared.select(model.vectors)
    if model.term_weights is not None or model.vector_factors is not None:
        # A vector's own kernel can be so narrow that a square, multiplied out, loses its digits.
        weights = None if model.term_weights is None else shared.select(model.term_weights)
        proximities = _sum_of_terms(graph, shared.kind, points, vectors, weights)
    elif shared.kind is SquaredDistance:
        proximities = _squared_distances(graph, points, vectors)
    elif shared.kind is DotProduct:
        proximities = _dot_products(graph, points, vectors)
    elif shared.kind is Cosine:
        proximities = _cosines(graph, points, vectors, shared.offset)
    else:
        proximities = _sum_of_terms(graph, shared.kind, points, vectors)
    if model.vector_factors is not None:
        proximities = proximities * graph.constant("vector_factors", model.vector_factors)
    return proximities


def _dot_products(graph: Graph, points: Symbol, vectors: Floats) -> Symbol:
    return graph.node("MatMul", points, graph.constant("vectors", vectors.T))


def _squared_lengths(graph: Graph, points: Symbol) -> Symbol:
    """Shape (n_rows, 1)."""
    return graph.node("ReduceSumSquare", points, axes=[1])


def _squared_distances(graph: Graph, points: Symbol, vectors: Floats) -> Symbol:
    """x·x − 2 x·z + z·z, measured from the vectors' median so that less of it cancels."""
    centre = np.median(vectors, axis=0).astype(graph.dtype)
    points = points - graph.constant("centre", centre)
    vectors = vectors - centre
    distances = _dot_products(graph, points, -2 * vectors) + _squared_lengths(graph, points)
    return distances + graph.constant("vector_squares", np.square(vectors).sum(axis=1))


def _cosines(graph: Graph, points: Symbol, vectors: Floats, offset: float) -> Symbol:
    shift = offset + LEAST_SQUARED_LENGTH
    dots = _dot_products(graph, points, vectors) + offset
    point_lengths = graph.node("Sqrt", _squared_lengths(graph, points) + shift)
    vector_lengths = np.sqrt(np.square(vectors).sum(axis=1) + shift)
    return dots / point_lengths / graph.constant("vector_lengths", vector_lengths)


def _sum_of_terms(
    graph: Graph,
    kind: type[Proximity],
    points: Symbol,
    vectors: Floats,
    weights: Floats | None = None,
) -> Symbol:
    """Any proximity that is a sum over the coordinates, by a loop that takes one at a time."""
    by_coordinate = graph.node("Transpose", points, perm=[1, 0])
    inputs = [
        _zeros(graph, points, len(vectors)),
        graph.node("Unsqueeze", by_coordinate, graph.constant("axes", [2])),
        graph.constant("vectors", vectors.T),
    ]
    body = graph.inner()
    total = body.new_symbol("total")
    x = body.new_symbol("x")
    z = body.new_symbol("z")
    body_inputs = [total, x, z]
    term = kind.term(x, z)
    if weights is not None:
        inputs.append(graph.constant("term_weights", weights.T))
        weight = body.new_symbol("weight")
        body_inputs.append(weight)
        term = term * weight
    new_total = total + term

    def declare(tensors: list[Symbol]) -> list[ValueInfoProto]:
        return [helper.make_tensor_value_info(t.text, graph.float_type, None) for t in tensors]

    step = body.finish("add_one_term", declare(body_inputs), declare([new_total]))
    return graph.node("Scan", *inputs, body=step, num_scan_inputs=len(inputs) - 1)


def _add_results(graph: Graph, model: Description, outputs: Symbol) -> None:
    """Add label, scores and any probabilities."""
    scores = outputs
    if len(model.classes) == 2:  # the one output speaks for the second class
        scores = outputs * graph.constant("signs", np.array([-1.0, 1.0]))
    graph.node("Cast", scores, to=TensorProto.FLOAT, output="scores")

    first_score = graph.node("Gather", scores, graph.constant("first", np.array(0)), axis=1)
    best = graph.node("ArgMax", scores, axis=1, keepdims=0)
    no_label = graph.constant("no_label", np.array(-1))
    graph.node("Where", _is_nan(graph, first_score), no_label, best, output="label")

    if model.flip_rate is not None:
        # Of two scores, each is the whole log odds, so their difference is twice that.
        logits = scores * 0.5 if len(model.classes) == 2 else scores
        softmax = graph.node("Softmax", logits, axis=1)
        probabilities = softmax * model.softmax_share + model.least_probability
        graph.node("Cast", probabilities, to=TensorProto.FLOAT, output="probabilities")


def _zeros(graph: Graph, rows: Symbol, n_columns: int) -> Symbol:
    """Shape (len(rows), n_columns)."""
    n_rows = graph.node("Shape", rows, start=0, end=1)
    shape = graph.node("Concat", n_rows, graph.constant("n_columns", [n_columns]), axis=0)
    return graph.node("Expand", graph.constant("zero", 0.0), shape)


def _is_nan(graph: Graph, values: Symbol) -> Symbol:
    """Some runtimes have IsNaN for single precision only."""
    return graph.node("IsNaN", graph.node("Cast", values, to=TensorProto.FLOAT))
