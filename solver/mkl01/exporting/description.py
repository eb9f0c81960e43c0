"""A model as the exports see it: the steps from a row to its scores, and only what they need."""

from dataclasses import dataclass, replace

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.machine import CompactMachine
from mkl01.compact.shapes import Projection
from mkl01.compact.taming import Taming
from mkl01.exporting.symbols import Tally
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.formulas import Gaussian
from mkl01.models.model import Model
from mkl01.models.preprocessing import Column, Preprocessor
from mkl01.models.written_numbers import unit_in_words

# Added to each squared length in a cosine, so that a row of zeros gives no NaN. It must not round
# to zero as a float even in double precision, or onnxruntime drops the addition.
LEAST_SQUARED_LENGTH = 1e-30


@dataclass(frozen=True)
class Encoding:
    """How a row becomes features. Each array has an entry for each feature.

    Attributes
    ----------
    sources : the column that it is read from.
    fills : what stands in for a missing value; NaN if the model learned nothing for that.
    levels : the category that it indicates; NaN for a numeric column.
    knots, slopes, first_ranks : a number becomes its first rank, plus each slope times the part
        of the number that lies between two knots. Their shapes are (n_features, n_knots),
        (n_features, n_knots − 1) and (n_features,). Without ranks, there are no knots.
    centres, factors : the feature is (value − centre) · factor.
    tail_factors : where this is not zero, the feature then becomes tail_factor · asinh(feature).
    """

    sources: Ints
    fills: Floats
    levels: Floats
    knots: Floats
    slopes: Floats
    first_ranks: Floats
    centres: Floats
    factors: Floats
    tail_factors: Floats

    @property
    def imputes(self) -> bool:
        """Whether any missing value has a stand-in."""
        return not np.isnan(self.fills).all()

    @property
    def has_categories(self) -> bool:
        """Whether any feature indicates a category."""
        return not np.isnan(self.levels).all()

    @property
    def ranks(self) -> bool:
        """Whether numbers become ranks."""
        return self.knots.size > 0

    @property
    def standardises(self) -> bool:
        """Whether the centres and factors change anything."""
        return bool(self.centres.any() or (self.factors != 1).any())

    @property
    def tames(self) -> bool:
        """Whether any feature goes through asinh."""
        return bool(self.tail_factors.any())


@dataclass(frozen=True)
class Description:
    """Scores Σ_i coefficients[o, i] Σ_k weights[o, k] kernel_k(vector i, point) + intercepts[o].

    The point is a row's features, after the `projection` if there is one. Two classes have one
    output o, which is positive for the second class. More classes have one each.

    Attributes
    ----------
    units : how to give the numbers of each column that had a unit in training, by its name.
    proximities : the kernels. Their places number the columns of `weights`.
    kernel_names : a name for each kernel.
    weights : (n_outputs, n_kernels), or one row for all outputs. They include each kernel's scale.
    vectors : (n_vectors, n_coordinates).
    term_weights : (n_vectors, n_coordinates) a factor on each term of a distance, or None.
    vector_factors : (n_vectors,) a factor on each vector's proximities, or None.
    coefficients : (n_outputs, n_vectors), or (n_outputs, n_kernels, n_vectors) if each kernel has
        its own. Then `weights` has a row for each output.
    flip_rate : the share of labels taken to be wrong; None if there are no probabilities.
    """

    columns: tuple[Column, ...]
    units: dict[str, str]
    classes: list[object]
    encoding: Encoding
    projection: Projection | None
    proximities: list[SharedProximity]
    kernel_names: tuple[str, ...]
    weights: Floats
    vectors: Floats
    term_weights: Floats | None
    vector_factors: Floats | None
    coefficients: Floats
    intercepts: Floats
    flip_rate: float | None

    @property
    def is_constant(self) -> bool:
        """Whether the scores are the intercepts, whatever the row."""
        return not self.proximities

    @property
    def has_coefficients_by_kernel(self) -> bool:
        """Whether each kernel has its own coefficients."""
        return self.coefficients.ndim == 3

    @property
    def least_probability(self) -> float:
        """A probability is this, plus the softmax of the scores times `softmax_share`."""
        return (self.flip_rate or 0.0) / (len(self.classes) - 1)

    @property
    def softmax_share(self) -> float:
        """What is left once every class has its least probability."""
        return 1 - len(self.classes) * self.least_probability

    def count_operations(self) -> tuple[int, int]:
        """The multiplications and the exponentials that one row's scores take."""
        if self.is_constant:
            return 0, 0
        multiplications = self.weights.size + self.coefficients[..., 0].size
        exponentials = 0
        for shared in self.proximities:
            term = Tally()
            shared.kind.term(term.symbol("row"), term.symbol("vector"))
            for_each_column = term.n_multiplications
            if self.term_weights is not None:
                for_each_column += 1
            if shared.kind.is_normalised:
                for_each_column *= 3  # the dot product and both lengths
                multiplications += 2
            multiplications += for_each_column * shared.columns.size
            if self.vector_factors is not None:
                multiplications += 1
            formulas = Tally()
            for formula in shared.formulas.values():
                formula.unscaled(formulas.symbol("proximity"), formulas)
            multiplications += formulas.n_multiplications
            exponentials += formulas.counts["decay"]
        multiplications *= len(self.vectors)
        multiplications += self.encoding.slopes.size
        if self.encoding.standardises:
            multiplications += self.encoding.factors.size
        multiplications += int(np.count_nonzero(self.encoding.tail_factors))
        if self.projection is not None:
            multiplications += self.projection.matrix.size
        return multiplications, exponentials * len(self.vectors)

    def with_vectors(self, places: Ints) -> "Description":
        """The same model with the vectors at `places`."""
        return replace(
            self,
            vectors=self.vectors[places],
            term_weights=None if self.term_weights is None else self.term_weights[places],
            vector_factors=None if self.vector_factors is None else self.vector_factors[places],
            coefficients=self.coefficients[..., places],
        )


def describe(model: Model) -> Description:
    """Describe a model, without the vectors, kernels and features that add nothing to a score."""
    machine = model.machine
    if model.preprocessor is None or machine.kernels is None:
        raise ValueError(
            "This model was trained on precomputed Gram matrices, so it cannot be exported: it "
            "does not know how to compute its kernels from a row. Train it on the features."
        )
    kernels_in_use = np.flatnonzero(machine.weights.any(axis=0))
    kernels = machine.kernels.subset(kernels_in_use)
    proximities = kernels.shared_proximities()
    weights = machine.weights[:, kernels_in_use]
    coefficients = machine.coefficients
    if coefficients.ndim == 3:
        coefficients = coefficients[:, kernels_in_use]
    elif (weights == weights[0]).all():
        weights = weights[:1]
    description = Description(
        columns=model.columns,
        units={name: unit_in_words(unit) for name, unit in model.units.items()},
        classes=model.written_classes,
        encoding=_encoding(model.preprocessor),
        projection=None,
        proximities=proximities,
        kernel_names=kernels.names,
        weights=_scaled_weights(weights, proximities),
        vectors=machine.vectors,
        term_weights=None,
        vector_factors=None,
        coefficients=coefficients,
        intercepts=machine.intercepts,
        flip_rate=None,
    )
    if isinstance(machine, CompactMachine):
        description = _with_compact_parts(description, machine)
    vectors_in_use = np.flatnonzero(machine.coefficients_by_kernel.any(axis=(0, 1)))
    description = description.with_vectors(vectors_in_use)
    if len(description.vectors) == 0:
        description = replace(description, proximities=[])
    if description.projection is None:
        description = _without_unused_features(description)
    return description


def _encoding(preprocessor: Preprocessor) -> Encoding:
    n_features = preprocessor.sources.size
    knots = np.empty((n_features, 0))
    slopes = np.empty((n_features, 0))
    first_ranks = np.zeros(n_features)
    if (ranking := preprocessor.ranking) is not None:
        # An indicator passes through the line from (0, 0) to (1, 1), and stays as it is.
        knots = np.ones((n_features, ranking.knots.shape[1]))
        knots[:, 0] = 0
        slopes = np.diff(knots)
        knots[ranking.features] = ranking.knots
        slopes[ranking.features] = ranking.slopes
        first_ranks[ranking.features] = ranking.ranks[:, 0]
    return Encoding(
        sources=preprocessor.sources,
        fills=preprocessor.fills[preprocessor.sources],
        levels=preprocessor.levels,
        knots=knots,
        slopes=slopes,
        first_ranks=first_ranks,
        centres=preprocessor.centres,
        factors=1 / preprocessor.scales,
        tail_factors=np.zeros(n_features),
    )


def _with_compact_parts(description: Description, machine: CompactMachine) -> Description:
    """Add the probabilities, the taming, and either the shapes or the feature scales."""
    encoding = description.encoding
    if machine.taming is not None:
        encoding = _with_taming(encoding, machine.taming)
    description = replace(description, encoding=encoding, flip_rate=float(machine.flip_rate))
    shapes = machine.shapes
    if shapes is None:
        scales = machine.feature_scales
        is_tamed = encoding.tail_factors != 0
        encoding = replace(
            encoding,
            factors=np.where(is_tamed, encoding.factors, encoding.factors * scales),
            tail_factors=encoding.tail_factors * scales,
        )
        vectors = machine.tamed(machine.vectors) * scales
        return replace(description, encoding=encoding, vectors=vectors)

    coordinates = np.arange(shapes.points.shape[1])
    gaussian = SharedProximity(0, Gaussian.proximity, coordinates, 0.0, {0: Gaussian(1.0)})
    has_one_width = shapes.scales.shape[1] == 1
    return replace(
        description,
        projection=shapes.projection,
        proximities=[gaussian],
        kernel_names=("gaussian",),
        weights=np.ones((1, 1)),
        vectors=shapes.points,
        term_weights=None if has_one_width else shapes.scales**2,
        vector_factors=shapes.scales[:, 0] ** 2 if has_one_width else None,
    )


def _with_taming(encoding: Encoding, taming: Taming) -> Encoding:
    """Taming begins by standardising again, which merges with the first time."""
    centres = np.array(encoding.centres, float)
    factors = encoding.factors.copy()
    tail_factors = encoding.tail_factors.copy()
    centres[taming.features] += taming.centres / factors[taming.features]
    factors[taming.features] /= taming.widths
    tail_factors[taming.features] = taming.widths
    return replace(encoding, centres=centres, factors=factors, tail_factors=tail_factors)


def _without_unused_features(description: Description) -> Description:
    is_used = np.zeros(description.encoding.sources.size, bool)
    for shared in description.proximities:
        is_used[shared.columns] = True
    new_positions = is_used.cumsum() - 1
    arrays = {name: values[is_used] for name, values in vars(description.encoding).items()}
    term_weights = description.term_weights
    return replace(
        description,
        encoding=Encoding(**arrays),
        proximities=[replace(p, columns=new_positions[p.columns]) for p in description.proximities],
        vectors=description.vectors[:, is_used],
        term_weights=None if term_weights is None else term_weights[:, is_used],
    )


def _scaled_weights(weights: Floats, proximities: list[SharedProximity]) -> Floats:
    """The kernel weights times the kernels' scales."""
    scaled = np.array(weights)
    for shared in proximities:
        for place, formula in shared.formulas.items():
            scaled[:, place] *= formula.scale
    return scaled
