"""A machine of vectors and kernels, as the exports see it."""

from dataclasses import dataclass, replace

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.machine import CompactMachine
from mkl01.compact.shapes import Projection
from mkl01.compact.taming import Taming
from mkl01.exporting.description import Description, Operations
from mkl01.exporting.encoding import Encoding
from mkl01.exporting.symbols import Tally
from mkl01.kernels.fitted import SharedProximity
from mkl01.kernels.formulas import Gaussian
from mkl01.models.machine import KernelMachine

# Added to each squared length in a cosine, so that a row of zeros gives no NaN. It must not round
# to zero as a float even in double precision, or onnxruntime drops the addition.
LEAST_SQUARED_LENGTH = 1e-30


@dataclass(frozen=True)
class KernelDescription(Description):
    """Scores Σ_i coefficients[o, i] Σ_k weights[o, k] kernel_k(vector i, point) + intercepts[o].

    The point is a row's features, after the `projection` if there is one, and o is an output.

    Attributes
    ----------
    proximities : the kernels. Their places number the columns of `weights`.
    kernel_names : a name for each kernel.
    weights : (n_outputs, n_kernels), or one row for all outputs. They include each kernel's scale.
    vectors : (n_vectors, n_coordinates).
    term_weights : (n_vectors, n_coordinates) a factor on each term of a distance, or None.
    vector_factors : (n_vectors,) a factor on each vector's proximities, or None.
    coefficients : (n_outputs, n_vectors), or (n_outputs, n_kernels, n_vectors) if each kernel has
        its own. Then `weights` has a row for each output.
    group_sizes : how many vectors each class has, if the outputs are pairs. `weights` and
        `coefficients` then have a row for each slot, and the pairs' weights are in the latter.
        Otherwise all vectors are one group.
    """

    projection: Projection | None
    proximities: list[SharedProximity]
    kernel_names: tuple[str, ...]
    weights: Floats
    vectors: Floats
    term_weights: Floats | None
    vector_factors: Floats | None
    coefficients: Floats
    group_sizes: list[int]

    @property
    def has_coefficients_by_kernel(self) -> bool:
        """Whether each kernel has its own coefficients."""
        return self.coefficients.ndim == 3

    def count_operations(self) -> Operations:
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
        multiplications += self.encoding.n_multiplications
        if self.projection is not None:
            multiplications += self.projection.matrix.size
        return Operations(multiplications, exponentials * len(self.vectors))

    def with_vectors(self, groups: list[Ints]) -> "KernelDescription":
        """The same model with these vectors in each group."""
        places = np.concatenate(groups)
        return replace(
            self,
            vectors=self.vectors[places],
            term_weights=None if self.term_weights is None else self.term_weights[places],
            vector_factors=None if self.vector_factors is None else self.vector_factors[places],
            coefficients=self.coefficients[..., places],
            group_sizes=list(map(len, groups)),
        )

    @property
    def groups(self) -> list[Ints]:
        """The positions of each group's vectors."""
        return np.split(np.arange(len(self.vectors)), np.cumsum(self.group_sizes)[:-1])

    def padded(self, multiple: int) -> "KernelDescription":
        """Fill each group up to a multiple, with copies of a vector and coefficients of zero.

        No group stays empty, so that a NaN reaches every output.
        """
        sizes = [-(-max(size, 1) // multiple) * multiple for size in self.group_sizes]
        groups = [
            np.pad(group, (0, size - group.size), constant_values=-1)
            for group, size in zip(self.groups, sizes, strict=True)
        ]
        padded = self.with_vectors(groups)
        padded.coefficients[..., np.concatenate(groups) < 0] = 0.0
        return padded


def describe_kernels(common: Description, machine: KernelMachine) -> Description:
    """Add the machine, without the vectors, kernels and features that add nothing to a score."""
    if machine.scheme.by_pairs:
        machine = _with_weights_in_coefficients(machine)
    assert machine.kernels is not None
    is_in_use = np.asarray(machine.coefficients_by_kernel.any(axis=(0, 1)))
    kernels_in_use = np.flatnonzero(machine.weights.any(axis=0))
    if not is_in_use.any() or kernels_in_use.size == 0:
        return common.constant(machine.intercepts)
    kernels = machine.kernels.subset(kernels_in_use)
    proximities = kernels.shared_proximities()
    weights = machine.weights[:, kernels_in_use]
    coefficients = machine.coefficients
    if coefficients.ndim == 3:
        coefficients = coefficients[:, kernels_in_use]
    elif (weights == weights[0]).all():
        weights = weights[:1]
    description = KernelDescription(
        **vars(replace(common, intercepts=machine.intercepts)),
        projection=None,
        proximities=proximities,
        kernel_names=kernels.names,
        weights=_scaled_weights(weights, proximities),
        vectors=machine.vectors,
        term_weights=None,
        vector_factors=None,
        coefficients=coefficients,
        group_sizes=[vectors.stop - vectors.start for vectors, _ in machine.groups()],
    )
    if isinstance(machine, CompactMachine):
        description = _with_compact_parts(description, machine)
    description = description.with_vectors(
        [group[is_in_use[group]] for group in description.groups]
    )
    if description.projection is None:
        description = _without_unused_features(description)
    return description


def _with_weights_in_coefficients(machine: KernelMachine) -> KernelMachine:
    """A slot stands for another pair in each class, so it cannot have that pair's weights."""
    coefficients = np.array(machine.coefficients_by_kernel)
    weights = machine.weights
    if machine.coefficients.ndim == 2 and (weights == weights[0]).all():
        return machine
    for vectors, problems in machine.groups():
        coefficients[:, :, vectors] *= weights[problems, :, None]
    ones = np.ones(coefficients.shape[:2])
    return replace(machine, coefficients=coefficients, weights=ones)


def _with_compact_parts(
    description: KernelDescription, machine: CompactMachine
) -> KernelDescription:
    """Add the taming, and either the shapes or the feature scales."""
    encoding = description.encoding
    if machine.taming is not None:
        encoding = _with_taming(encoding, machine.taming)
    description = replace(description, encoding=encoding)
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


def _without_unused_features(description: KernelDescription) -> KernelDescription:
    is_used = np.zeros(description.encoding.sources.size, bool)
    for shared in description.proximities:
        is_used[shared.columns] = True
    new_positions = is_used.cumsum() - 1
    term_weights = description.term_weights
    return replace(
        description,
        encoding=description.encoding.subset(is_used),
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
