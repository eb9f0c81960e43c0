"""A bank fitted to training rows: columns resolved, widths and traces fixed.

Numba is imported only by the functions that run compiled loops, so the compact model needs none.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from numbers import Integral

import numpy as np

from mkl01.arrays import Array, Floats, Ints, Mask
from mkl01.compiled.layout import CODE, OFFSET, PARAMETER, POLYNOMIAL, PROXIMITY, SCALE, START, STOP
from mkl01.kernels.banks import Kernel
from mkl01.kernels.formulas import Formula, formula_of
from mkl01.kernels.medians import MEDIAN_ROWS, is_wide, median_width, nonzero_median
from mkl01.kernels.proximities import Distance, Proximity

_MOST_KEPT_MATRICES = 32

# Matrices of proximities between all training rows, by `SharedProximity.number`.
KnownProximities = dict[int, Floats]


@dataclass(frozen=True)
class SharedProximity:
    """A distance or dot product on some columns, and the kernels that are functions of it.

    Attributes
    ----------
    number : what the kernel table calls it.
    kind : its class, such as `SquaredDistance`.
    columns : the positions of the features that it compares.
    offset : the polynomial's offset, which a cosine needs.
    formulas : each kernel's formula, by the kernel's position in its `FittedKernels`.
    """

    number: int
    kind: type[Proximity]
    columns: Ints
    offset: float
    formulas: dict[int, Formula]

    @property
    def is_distance(self) -> bool:
        """Whether its kernels have widths. A larger `Formula.parameter` is then narrower."""
        return issubclass(self.kind, Distance)

    @property
    def is_wide(self) -> bool:
        """Whether NumPy computes it faster than the compiled loops do."""
        return is_wide(self.kind, self.columns.size)

    def select(self, features: Array) -> Array:
        """Its columns of rows, vectors or scales. The result may share their memory."""
        return _select_columns(features, self.columns)

    def prepare(self, X: Array) -> Proximity:
        """The proximity, ready to compare the rows X with `select(vectors)`."""
        return self.kind(self.select(X), self.offset)

    def between(self, vectors: Floats, X: Floats) -> Floats:
        """The accurate proximities, of shape (len(vectors), len(X))."""
        rows = self.select(X)
        chosen = rows if vectors is X else self.select(vectors)
        return self.kind(rows, self.offset).accurately_to(chosen)


@dataclass(frozen=True)
class FittedKernels:
    """Kernels ready to evaluate.

    Attributes
    ----------
    table : (n_kernels, TABLE_WIDTH), as `mkl01.compiled.layout` describes. Read it through
        `shared_proximities`.
    columns : the feature positions of every proximity, one list after another.
    names : a name for each kernel.
    """

    table: Floats
    columns: Ints
    names: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.names)

    @property
    def n_proximities(self) -> int:
        """How many different distances or dot products the bank needs."""
        return int(self.table[:, PROXIMITY].max()) + 1

    @cached_property
    def wide(self) -> Mask:
        """Which kernels see so many columns that NumPy computes their proximity."""
        rows = self.table.tolist()
        flags = [is_wide(formula_of(row[CODE]).proximity, row[STOP] - row[START]) for row in rows]
        return np.array(flags, bool)

    @cached_property
    def seen_features(self) -> Ints:
        """The positions of the features that any kernel sees, in rising order."""
        return np.unique(np.concatenate([shared.columns for shared in self.shared_proximities()]))

    @property
    def are_linear(self) -> bool:
        """Whether every kernel is a plain dot product."""
        return bool((self.table[:, [CODE, PARAMETER, OFFSET]] == [POLYNOMIAL, 1, 0]).all())

    def linear_parts(self) -> Iterator[tuple[int, Ints, float]]:
        """The position, the features and the scale of each kernel, if they `are_linear`."""
        for shared in self.shared_proximities():
            for place, formula in shared.formulas.items():
                yield place, shared.columns, formula.scale

    def subset(self, places: Ints) -> "FittedKernels":
        """The kernels at `places`."""
        return FittedKernels(self.table[places], self.columns, tuple(self.names[k] for k in places))

    def shared_proximities(self) -> list[SharedProximity]:
        """The kernels as typed records, grouped by the proximity that they share."""
        found: dict[int, SharedProximity] = {}
        for place, row in enumerate(self.table.tolist()):
            formula = formula_of(row[CODE])(row[PARAMETER], row[OFFSET], row[SCALE])
            number = int(row[PROXIMITY])
            if number not in found:
                columns = self.columns[int(row[START]) : int(row[STOP])]
                found[number] = SharedProximity(number, formula.proximity, columns, row[OFFSET], {})
            found[number].formulas[place] = formula
        return list(found.values())

    def each_kernel(
        self, X: Array, vectors: Array, scales: Array | None = None
    ) -> Iterator[tuple[int, Array]]:
        """Each kernel's position and its values, of shape (len(vectors), len(X)), by NumPy alone.

        `scales` multiplies the features, as `mkl01.kernels.proximities` describes.
        """
        for shared in self.shared_proximities():
            chosen_scales = None if scales is None else shared.select(scales)
            proximities = shared.prepare(X).to(shared.select(vectors), chosen_scales)
            for place, formula in shared.formulas.items():
                yield place, formula.values(proximities)

    def wide_proximities(
        self, X: Floats, Z: Floats, known: KnownProximities | None = None
    ) -> Iterator[tuple[SharedProximity, Floats]]:
        """Each wide proximity, with its matrix of shape (len(X), len(Z))."""
        if not self.wide.any():
            return
        for shared in self.shared_proximities():
            if known and shared.number in known:
                yield shared, known[shared.number]
            elif shared.is_wide:
                yield shared, shared.between(X, Z)

    def stack(self, X: Floats, Z: Floats, known: KnownProximities | None = None) -> Floats:
        """Every kernel between the rows of X and Z, shape (n_kernels, len(X), len(Z))."""
        from mkl01.compiled.kernel_values import add_kernel, gram_stack

        stack = np.zeros((len(self), len(X), len(Z)))
        table = np.array(self.table)  # Numba would compile again for a read-only array
        for shared, proximities in self.wide_proximities(X, Z, known):
            for place in shared.formulas:
                add_kernel(table[place], proximities.ravel(), 1.0, stack[place].ravel())
        narrow = np.flatnonzero(~self.wide)
        if narrow.size:
            rows = np.array(X, float, order="C")
            points = np.array(Z.T, float, order="C")
            gram_stack(table, narrow, self.columns, rows, points, stack)
        return stack

    def diagonals(self, X: Floats) -> Floats:
        """k(x, x) for every kernel and row, shape (n_kernels, len(X))."""
        diagonals = np.repeat(self.table[:, SCALE, None], len(X), axis=1)
        for shared in self.shared_proximities():
            if shared.is_distance:
                continue  # at distance zero, a kernel's value is its scale
            with np.errstate(over="ignore"):
                proximities = shared.prepare(X).diagonal()
                for place, formula in shared.formulas.items():
                    diagonals[place] = formula.values(proximities)
        return diagonals


def fit_kernels(
    bank: Sequence[Kernel],
    X: Floats,
    counts: Floats | None = None,
    feature_names: Sequence[str] | None = None,
    known: KnownProximities | None = None,
    compiled: bool = True,
) -> FittedKernels:
    """Fit `bank` to the training rows X, of which row i stands for `counts[i]` samples.

    Distances between all rows that were computed for a median are left in `known`. Without
    `compiled`, Numba is not used.
    """
    expanded = expand_bank(bank, X.shape[1], feature_names)
    kernels = _lay_out(expanded)
    medians: dict[int, float] = {}
    for row, (kernel, columns) in zip(kernels.table, expanded, strict=True):
        width_or_degree = float(kernel.parameter)
        if kernel.has_width and kernel.relative:
            number = int(row[PROXIMITY])
            if number not in medians:
                features = _select_columns(X, np.array(columns))
                medians[number] = _median(kernel.code, features, number, known, compiled)
            width_or_degree *= medians[number]
        row[PARAMETER] = formula_of(kernel.code).parameter_for(width_or_degree)

    traces = kernels.diagonals(X) @ (np.ones(len(X)) if counts is None else counts)
    if not np.isfinite(traces).all():
        name = kernels.names[int(np.argmin(np.isfinite(traces)))]
        raise ValueError(f"The kernel {name!r} overflows on this data; scale the features first.")
    rescaled = np.array([kernel.unit_trace for kernel, _ in expanded]) & (traces > 0)
    kernels.table[rescaled, SCALE] = 1.0 / traces[rescaled]
    return kernels


def _lay_out(expanded: list[tuple[Kernel, tuple[int, ...]]]) -> FittedKernels:
    """The table of these kernels, with a parameter and a scale of 1 in every row."""
    # Each proximity's number, start and stop, by all that makes it differ from the others.
    proximities: dict[tuple[int, float, tuple[int, ...]], tuple[int, int, int]] = {}
    all_columns: list[int] = []
    rows = []
    for kernel, columns in expanded:
        offset_matters = formula_of(kernel.code).proximity.is_normalised
        key = (kernel.code, kernel.offset if offset_matters else 0.0, columns)
        if key not in proximities:
            start = len(all_columns)
            all_columns.extend(columns)
            proximities[key] = (len(proximities), start, len(all_columns))
        rows.append((kernel.code, 1.0, kernel.offset, 1.0, *proximities[key]))
    names = tuple(kernel.name for kernel, _ in expanded)
    return FittedKernels(np.array(rows, float), np.array(all_columns, np.int64), names)


def _median(
    code: int, features: Floats, number: int, known: KnownProximities | None, compiled: bool
) -> float:
    """The median distance. If it takes a whole wide matrix, that is kept in `known`."""
    distance = formula_of(code).proximity
    if not is_wide(distance, features.shape[1]) or len(features) > MEDIAN_ROWS:
        return median_width(code, features, compiled)
    proximities = distance(features).accurately_to(features)
    if known is not None and len(known) < _MOST_KEPT_MATRICES:
        known[number] = proximities
    return nonzero_median(proximities.ravel(), distance.power)


def _select_columns(features: Array, columns: Ints) -> Array:
    """These positions of the last axis, without a copy if they are consecutive."""
    if (columns[1:] - columns[:-1] == 1).all():
        return features[..., columns[0] : columns[-1] + 1]
    return features[..., columns]


def expand_bank(
    bank: Sequence[Kernel], n_features: int, feature_names: Sequence[str] | None
) -> list[tuple[Kernel, tuple[int, ...]]]:
    """Each kernel with its column positions, in the order of the kernel weights."""
    if not isinstance(bank, Sequence) or not bank or not all(isinstance(k, Kernel) for k in bank):
        raise ValueError(
            "kernels must be None, 'precomputed' or a non-empty bank such as "
            f"gaussian_bank([1, 2]), got {bank!r}."
        )
    expanded: list[tuple[Kernel, tuple[int, ...]]] = []
    for columns, neighbours in groupby(bank, key=lambda kernel: kernel.columns):
        kernels = list(neighbours)
        if columns == "each":
            # Column by column, so that the kernels that share a distance stay together.
            for j in range(n_features):
                name = feature_names[j] if feature_names else f"x{j}"
                expanded += [(replace(kernel, group=name), (j,)) for kernel in kernels]
            continue
        if columns == "all":
            positions = tuple(range(n_features))
        else:
            view = kernels[0].group
            positions = tuple(_position(c, view, n_features, feature_names) for c in columns)
        expanded += [(kernel, positions) for kernel in kernels]
    return expanded


def _position(column: int | str, view: str, n_features: int, names: Sequence[str] | None) -> int:
    if isinstance(column, str):
        if names is not None and column in names:
            return names.index(column)
        reason = "X has no column names" if names is None else "X has no such column"
    elif isinstance(column, int | Integral) and 0 <= column < n_features:
        return int(column)
    else:
        reason = f"X has columns 0 to {n_features - 1}"
    raise ValueError(f"The column group {view!r} asks for column {column!r}, but {reason}.")
