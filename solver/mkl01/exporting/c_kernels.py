"""The part of a C header for vectors and kernels.

Vectors are stored in blocks, and the innermost loops run over the vectors of a block, its lanes.
Those loops have a fixed length and no sum across lanes, so compilers vectorise them at -O2 without
reordering any arithmetic.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mkl01.arrays import Array, Ints
from mkl01.exporting.c_part import Constant, Part
from mkl01.exporting.kernel_description import LEAST_SQUARED_LENGTH, KernelDescription
from mkl01.exporting.symbols import Symbol
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.formulas import NUMPY, Functions
from mkl01.kernels.proximities import Proximity

_LANE_CHOICES = (16, 8, 4, 2, 1)
_MOST_PADDING = 1 / 10  # of the vectors
_PROBED_VECTORS = 16


class _LessOne:
    """The `Functions` of a header that subtracts 1 from each exponential."""

    def decay(self, exponents: Array | Symbol) -> Array | Symbol:
        if isinstance(exponents, Symbol):
            return exponents.language.apply("decay_less_one", exponents)
        return np.expm1(np.minimum(exponents, 0))


class KernelPart(Part):
    """Vectors in blocks.

    A wide kernel's values are all near 1, so its large coefficients cancel and digits are lost.
    The header then computes exp(x) − 1, and the intercepts hold what the ones would add.
    """

    template = "kernels.h.j2"
    least_squared_length = LEAST_SQUARED_LENGTH
    model: KernelDescription

    def __init__(self, model: KernelDescription) -> None:
        self.n_vectors = len(model.vectors)
        self.lanes = next(
            lanes
            for lanes in _LANE_CHOICES
            if sum(-size % lanes for size in model.group_sizes) <= _MOST_PADDING * self.n_vectors
        )
        super().__init__(model.padded(self.lanes))
        self.coordinate_list, self.spans = _list_coordinates(model.proximities)
        self.subtracts_one = self._has_only_wide_kernels()
        if self.subtracts_one:
            intercepts = model.intercepts.astype(float)
            for group, problems in zip(model.groups, model.scheme.problems_of, strict=True):
                by_kernel = model.coefficients[..., group].sum(axis=-1).reshape(problems.size, -1)
                intercepts[problems] += (by_kernel * model.weights).sum(axis=1)
            self.model = replace(self.model, intercepts=intercepts)

    def functions(self, usual: Functions) -> Functions:
        """Those to compute the kernels with."""
        return _LessOne() if self.subtracts_one else usual

    def _has_only_wide_kernels(self) -> bool:
        """Whether all are exponentials, whose values between vectors are mostly nearer 1 than 0."""
        for shared in self.model.proximities:
            proximities = self._proximities(shared, self.model.vectors[:_PROBED_VECTORS])
            for formula in shared.formulas.values():
                if not formula.has_width() or np.median(formula.unscaled(proximities, NUMPY)) < 0.5:
                    return False
        return True

    @property
    def function_names(self) -> dict[type[Proximity], str]:
        """A name such as "squared_distance" for each kind of proximity in use."""
        kinds = [shared.kind for shared in self.model.proximities]
        return {kind: re.sub(r"(?<=.)(?=[A-Z])", "_", kind.__name__).lower() for kind in kinds}

    def constants(self) -> Iterator[Constant]:
        model = self.model
        if model.projection is not None:
            yield "origin", model.projection.centre, "The features that are projected to zero."
            yield "projection", model.projection.matrix, "The projection, by [feature][coordinate]."
        if self.coordinate_list is not None:
            yield "coordinate_list", self.coordinate_list, "The coordinates that kernels compare."
        if model.scheme.by_pairs:
            starts = np.cumsum([0, *model.group_sizes]) // self.lanes
            yield "first_blocks", starts, "The first block of each class, and the end of the last."
        yield "weights", model.weights, "The kernel weights, by [mixture][kernel]."
        axes = "[block][coordinate][lane]"
        yield "vectors", self._in_blocks(model.vectors), f"The vectors, by {axes}."
        if model.term_weights is not None:
            weights = self._in_blocks(model.term_weights)
            yield "term_weights", weights, f"The weights in a distance, by {axes}."
        if model.vector_factors is not None:
            factors = model.vector_factors.reshape(-1, self.lanes)
            yield "vector_factors", factors, "The factor on a vector's distances, by [block][lane]."
        coefficients = self._in_blocks(model.coefficients.T)
        axes = "[kernel][slot]" if model.has_coefficients_by_kernel else "[slot]"
        yield "coefficients", coefficients, f"The coefficients, by [block]{axes}[lane]."

    def _in_blocks(self, by_vector: Array) -> Array:
        """From the shape (n_vectors, ...) to (n_blocks, ..., lanes)."""
        return np.moveaxis(by_vector.reshape(-1, self.lanes, *by_vector.shape[1:]), 1, -1)

    def outputs(self, features: Array) -> Array:
        model = self.model
        dtype = features.dtype
        points = self._points(features)
        functions = self.functions(NUMPY)
        weights = model.weights.astype(dtype)
        coefficients = model.coefficients.astype(dtype)
        mixtures = np.zeros((len(points), len(weights), len(model.vectors)), dtype)
        for shared in model.proximities:
            proximities = self._proximities(shared, points)
            for place, formula in shared.formulas.items():
                factors = weights[:, place, None]
                if model.has_coefficients_by_kernel:
                    factors = factors * coefficients[:, place]
                mixtures += factors * formula.unscaled(proximities, functions)[:, None]
        terms = mixtures if model.has_coefficients_by_kernel else coefficients * mixtures
        outputs = np.tile(model.intercepts.astype(dtype), (len(points), 1))
        for group, problems in zip(model.groups, model.scheme.problems_of, strict=True):
            sums = np.zeros((len(points), len(coefficients), self.lanes), dtype)
            for start in group[:: self.lanes]:
                sums += terms[:, :, start : start + self.lanes]
            outputs[:, problems] += sums.cumsum(axis=2)[:, :, -1]  # which adds the lanes in turn
        return outputs

    def _points(self, features: Array) -> Array:
        """Shape (n_rows, n_coordinates)."""
        projection = self.model.projection
        if projection is None:
            return features
        values = features - projection.centre.astype(features.dtype)
        points = np.zeros((len(values), projection.matrix.shape[1]), features.dtype)
        for feature, directions in enumerate(projection.matrix.astype(features.dtype)):
            points += values[:, feature, None] * directions
        return points

    def _proximities(self, shared: SharedProximity, points: Array) -> Array:
        """Shape (n_rows, n_vectors)."""
        model = self.model
        dtype = points.dtype
        term = shared.kind.term
        totals = np.zeros((len(points), len(model.vectors)), dtype)
        row_squares = np.zeros_like(totals)
        vector_squares = np.zeros_like(totals)
        for coordinate in shared.columns:
            x = points[:, coordinate, None]
            z = model.vectors[:, coordinate].astype(dtype)
            if model.term_weights is None:
                totals += term(x, z)
            else:
                totals += model.term_weights[:, coordinate].astype(dtype) * term(x, z)
            if shared.kind.is_normalised:
                row_squares += term(x, x)
                vector_squares += term(z, z)
        if shared.kind.is_normalised:
            floor = shared.offset + LEAST_SQUARED_LENGTH
            lengths = np.sqrt(row_squares + floor) * np.sqrt(vector_squares + floor)
            totals = (totals + shared.offset) / lengths
        if model.vector_factors is not None:
            totals *= model.vector_factors.astype(dtype)
        return totals


def _list_coordinates(
    proximities: list[SharedProximity],
) -> tuple[Ints | None, list[tuple[int, int]]]:
    """A list of coordinates, and the start and stop of each proximity in it.

    If each compares consecutive coordinates, there is no list, and the spans are of the point.
    """
    if all((np.diff(shared.columns) == 1).all() for shared in proximities):
        return None, [(shared.columns[0], shared.columns[-1] + 1) for shared in proximities]
    stops = np.cumsum([shared.columns.size for shared in proximities]).tolist()
    spans = list(zip([0, *stops[:-1]], stops, strict=True))
    return np.concatenate([shared.columns for shared in proximities]), spans
