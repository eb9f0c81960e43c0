"""The ONNX nodes for vectors and kernels.

No tensor has an entry for each row, vector and feature at once, so large batches fit in memory.
"""

import numpy as np
from onnx import ValueInfoProto, helper

from mkl01.arrays import Floats
from mkl01.exporting.kernel_description import LEAST_SQUARED_LENGTH, KernelDescription
from mkl01.exporting.onnx_graph import Graph
from mkl01.exporting.symbols import Symbol
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.proximities import Cosine, DotProduct, Proximity, SquaredDistance


def kernel_sums(graph: Graph, model: KernelDescription, points: Symbol) -> Symbol:
    """The outputs without their intercepts, from a batch of features."""
    if model.projection is not None:
        points = points - graph.constant("origin", model.projection.centre)
        points = graph.node("MatMul", points, graph.constant("projection", model.projection.matrix))
    model = model.padded(1)
    by_kernel = model.has_coefficients_by_kernel
    if not by_kernel:
        coefficients = _by_group(graph, model, model.coefficients)
    one_mixture = len(model.weights) == 1 and not by_kernel
    total = None
    for shared in model.proximities:
        proximities = _proximities(graph, model, shared, points)
        for place, formula in shared.formulas.items():
            values = formula.unscaled(proximities, graph)
            if by_kernel:
                coefficients = _by_group(graph, model, model.coefficients[:, place])
            weights = model.weights[None, :, place]
            if not one_mixture:  # each output weighs the kernels in its own way
                values = _sums(graph, model, values, coefficients)
                weights = np.tile(weights, len(coefficients))
            # As a matrix: onnxruntime would fold a scalar into a product, in single precision.
            term = values * graph.constant("weights", weights)
            total = term if total is None else total + term
    assert total is not None
    if one_mixture:
        total = _sums(graph, model, total, coefficients)
    if not model.scheme.by_pairs:
        return total
    # A pair's output has a slot in each of its two classes.
    first, second = model.scheme.problems_of.ravel().argsort(kind="stable").reshape(-1, 2).T
    of_first = graph.node("Gather", total, graph.constant("slots", first), axis=1)
    return of_first + graph.node("Gather", total, graph.constant("slots", second), axis=1)


def _by_group(graph: Graph, model: KernelDescription, coefficients: Floats) -> list[Symbol]:
    return [graph.constant("coefficients", coefficients[:, group].T) for group in model.groups]


def _sums(
    graph: Graph, model: KernelDescription, values: Symbol, coefficients: list[Symbol]
) -> Symbol:
    """What each group of vectors adds to each of its slots. Shape (n_rows, n_groups · n_slots)."""
    if len(coefficients) == 1:
        return graph.node("MatMul", values, *coefficients)
    parts = []
    for group, own in zip(model.groups, coefficients, strict=True):
        limits = [graph.constant("limit", [limit]) for limit in (group[0], group[-1] + 1, 1)]
        parts.append(graph.node("MatMul", graph.node("Slice", values, *limits), own))
    return graph.node("Concat", *parts, axis=1)


def _proximities(
    graph: Graph, model: KernelDescription, shared: SharedProximity, points: Symbol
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
        graph.zeros(points, len(vectors)),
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
