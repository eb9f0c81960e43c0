"""The C header: the constant arrays for `header.h.j2`, and its arithmetic replayed in NumPy.

Vectors are stored in blocks, and the innermost loops run over the vectors of a block, its lanes.
Those loops have a fixed length and no sum across lanes, so compilers vectorise them at -O2 without
reordering any arithmetic.
"""

import hashlib
import re
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from mkl01 import __version__
from mkl01.arrays import Array, Ints
from mkl01.exporting import c_text
from mkl01.exporting.description import LEAST_SQUARED_LENGTH, Description
from mkl01.exporting.target import Target
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.formulas import NUMPY
from mkl01.kernels.proximities import Proximity

_LANE_CHOICES = (16, 8, 4, 2, 1)
_MOST_PADDING = 1 / 10  # of the vectors


class CHeader(Target):
    """One C99 header."""

    def __init__(self, description: Description, name: str, dtype: type[np.floating[Any]]) -> None:
        self.n_vectors = len(description.vectors)
        self.lanes = next(
            lanes
            for lanes in _LANE_CHOICES
            if -self.n_vectors % lanes <= _MOST_PADDING * self.n_vectors
        )
        super().__init__(_padded(description, self.lanes), name, dtype)
        self.coordinate_list, self.spans = _list_coordinates(description.proximities)

    def n_bytes(self) -> int:
        return sum(values.nbytes for values, _ in self._arrays().values())

    def content(self) -> bytes:
        environment = jinja2.Environment(
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            undefined=jinja2.StrictUndefined,
        )
        expressions = c_text.CExpressions(self.name, self.dtype)
        environment.filters["commented"] = c_text.in_comment
        environment.filters["quoted"] = c_text.quoted_in_comment
        environment.filters["string_literal"] = c_text.string_literal
        environment.filters["number"] = expressions.write_number
        environment.filters["expression"] = lambda symbol: c_text.bare(symbol.text)
        environment.filters["function_name"] = _function_name
        template = files(__package__).joinpath("header.h.j2").read_text(encoding="utf-8")
        arrays = self._arrays()
        declarations = [
            (meaning, c_text.declaration(f"{self.name}_{key}", values))
            for key, (values, meaning) in arrays.items()
        ]
        model = self.description
        # With the contents in the include guard, two models of one name fail to compile together.
        # Otherwise the second would silently be left out.
        contents = repr((declarations, [shared.formulas for shared in model.proximities]))
        text = environment.from_string(template).render(
            header=self,
            model=model,
            name=self.name,
            NAME=self.name.upper(),
            version=__version__,
            digest=hashlib.sha256(contents.encode()).hexdigest()[:8].upper(),
            arrays=arrays,
            declarations=declarations,
            kinds=list(dict.fromkeys(shared.kind for shared in model.proximities)),
            expressions=expressions,
            f="f" if self.dtype is np.float32 else "",
            least_squared_length=LEAST_SQUARED_LENGTH,
        )
        return text.encode()

    def _arrays(self) -> dict[str, tuple[Array, str]]:
        """Each constant array and its meaning, by name. What would change nothing is left out."""
        model = self.description
        encoding = model.encoding
        arrays: dict[str, tuple[Array, str]] = {}

        def add(key: str, values: Array, meaning: str) -> None:
            dtype = self.dtype if values.dtype.kind == "f" else np.min_scalar_type(values.max())
            arrays[key] = (values.astype(dtype), meaning)

        add("intercepts", model.intercepts, "The constant term of each output.")
        if model.is_constant:
            return arrays
        if not np.array_equal(encoding.sources, np.arange(encoding.sources.size)):
            add("sources", encoding.sources, "The column behind each feature.")
        if encoding.imputes:
            add("fills", encoding.fills, "What stands in for a missing value.")
        if encoding.has_categories:
            add("levels", encoding.levels, "The category that a feature indicates, or NAN.")
        if encoding.ranks:
            add("first_ranks", encoding.first_ranks, "The rank of each feature's lowest knot.")
            add("knots", encoding.knots, "Where a rank's slope changes, by [feature][knot].")
            add("slopes", encoding.slopes, "A rank's slope after a knot, by [feature][knot].")
        if encoding.standardises:
            add("centres", encoding.centres, "What is subtracted from each feature.")
            add("factors", encoding.factors, "What each feature is then multiplied by.")
        if encoding.tames:
            add("tail_factors", encoding.tail_factors, "The factor on asinh(feature); 0 for none.")
        if model.projection is not None:
            add("origin", model.projection.centre, "The features that the projection maps to zero.")
            add("projection", model.projection.matrix, "The projection, by [feature][coordinate].")
        if self.coordinate_list is not None:
            add(
                "coordinate_list", self.coordinate_list, "The coordinates that the kernels compare."
            )
        add("weights", model.weights, "The kernel weights, by [mixture][kernel].")
        add("vectors", self._in_blocks(model.vectors), "The vectors, by [block][coordinate][lane].")
        if model.term_weights is not None:
            weights = self._in_blocks(model.term_weights)
            add("term_weights", weights, "The weights in a distance, by [block][coordinate][lane].")
        if model.vector_factors is not None:
            factors = model.vector_factors.reshape(-1, self.lanes)
            add("vector_factors", factors, "The factor on a vector's distances, by [block][lane].")
        coefficients = self._in_blocks(model.coefficients.T)
        axes = "[kernel][output]" if model.has_coefficients_by_kernel else "[output]"
        add("coefficients", coefficients, f"The coefficients, by [block]{axes}[lane].")
        return arrays

    def _in_blocks(self, by_vector: Array) -> Array:
        """From the shape (n_vectors, ...) to (n_blocks, ..., lanes)."""
        return np.moveaxis(by_vector.reshape(-1, self.lanes, *by_vector.shape[1:]), 1, -1)

    def scores(self, rows: Array) -> Array:
        model = self.description
        points = self._points(rows)
        weights = model.weights.astype(self.dtype)
        coefficients = model.coefficients.astype(self.dtype)
        mixtures = np.zeros((len(rows), len(weights), len(model.vectors)), self.dtype)
        for shared in model.proximities:
            proximities = self._proximities(shared, points)
            for place, formula in shared.formulas.items():
                factors = weights[:, place, None]
                if model.has_coefficients_by_kernel:
                    factors = factors * coefficients[:, place]
                mixtures += factors * formula.unscaled(proximities, NUMPY)[:, None]
        terms = mixtures if model.has_coefficients_by_kernel else coefficients * mixtures
        sums = np.zeros((len(rows), len(coefficients), self.lanes), self.dtype)
        for start in range(0, len(model.vectors), self.lanes):
            sums += terms[:, :, start : start + self.lanes]
        outputs = np.tile(model.intercepts.astype(self.dtype), (len(rows), 1))
        for lane in range(self.lanes):
            outputs += sums[:, :, lane]
        return np.hstack([-outputs, outputs]) if len(model.classes) == 2 else outputs

    def _points(self, rows: Array) -> Array:
        """Shape (n_rows, n_coordinates)."""
        encoding = self.description.encoding
        values = rows[:, encoding.sources].astype(self.dtype)
        values = np.where(np.isnan(values), encoding.fills.astype(self.dtype), values)
        values = np.where(np.isnan(encoding.levels), values, values == encoding.levels)
        if encoding.ranks:
            knots = encoding.knots.T.astype(self.dtype)
            ranks = encoding.first_ranks.astype(self.dtype)
            for knot, slopes in enumerate(encoding.slopes.T.astype(self.dtype)):
                ranks = ranks + slopes * (values.clip(knots[knot], knots[knot + 1]) - knots[knot])
            values = ranks
        values -= encoding.centres.astype(self.dtype)
        values *= encoding.factors.astype(self.dtype)
        tail_factors = encoding.tail_factors.astype(self.dtype)
        asinh = np.copysign(np.log(np.abs(values) + np.hypot(values, 1)), values)
        values = np.where(tail_factors != 0, tail_factors * asinh, values)
        projection = self.description.projection
        if projection is None:
            return values
        values -= projection.centre.astype(self.dtype)
        points = np.zeros((len(rows), projection.matrix.shape[1]), self.dtype)
        for feature, directions in enumerate(projection.matrix.astype(self.dtype)):
            points += values[:, feature, None] * directions
        return points

    def _proximities(self, shared: SharedProximity, points: Array) -> Array:
        """Shape (n_rows, n_vectors)."""
        model = self.description
        term = shared.kind.term
        totals = np.zeros((len(points), len(model.vectors)), self.dtype)
        row_squares = np.zeros_like(totals)
        vector_squares = np.zeros_like(totals)
        for coordinate in shared.columns:
            x = points[:, coordinate, None]
            z = model.vectors[:, coordinate].astype(self.dtype)
            if model.term_weights is None:
                totals += term(x, z)
            else:
                totals += model.term_weights[:, coordinate].astype(self.dtype) * term(x, z)
            if shared.kind.is_normalised:
                row_squares += term(x, x)
                vector_squares += term(z, z)
        if shared.kind.is_normalised:
            floor = shared.offset + LEAST_SQUARED_LENGTH
            lengths = np.sqrt(row_squares + floor) * np.sqrt(vector_squares + floor)
            totals = (totals + shared.offset) / lengths
        if model.vector_factors is not None:
            totals *= model.vector_factors.astype(self.dtype)
        return totals


def _padded(description: Description, lanes: int) -> Description:
    """Fill the last block with copies of the first vector, whose coefficients are zero."""
    n_vectors = len(description.vectors)
    padded = description.with_vectors(np.pad(np.arange(n_vectors), (0, -n_vectors % lanes)))
    padded.coefficients[..., n_vectors:] = 0.0
    return padded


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


def _function_name(kind: type[Proximity]) -> str:
    """Such as "squared_distance"."""
    return re.sub(r"(?<=.)(?=[A-Z])", "_", kind.__name__).lower()
