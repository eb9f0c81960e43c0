"""The low-rank factors of each binary problem, at the rank that the problem needs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import low_rank_bytes, require_memory
from mkl01.kernels.factors import Basis, Factors, factorise, gain_of_later_columns
from mkl01.kernels.pivots import ClassPivots, KernelValues, independent_rows
from mkl01.kernels.ranks import HIGHEST_LEVEL, Rank, first_level, most_columns, next_level, rank_at
from mkl01.solvers.training import BinaryProblem, TrainingSet

_ROUNDING_MARGIN = 100  # a residual of fewer machine epsilons than this is rounding error
_TRIALS = 12
_READY_BYTES = 128 * 2**20  # of tried factors, which are kept for the fit
_RIDGE = 0.1  # of the classifier that tries a level, for a kernel with ones on its diagonal
_EASIER = 0.1  # a kernel ends where it misses this share of what the hardest one misses

Problems = list[BinaryProblem]


class Factoring:
    """Factorises the bank's kernels at `places`, on pivots that all problems of a class share."""

    def __init__(
        self, training: TrainingSet, places: Ints, rank: Rank, dtype: np.dtype[np.floating]
    ) -> None:
        self._training = training
        self._rank = rank
        self._dtype = dtype
        self._checked_bytes = 0
        self._tolerance = _ROUNDING_MARGIN * float(np.finfo(dtype).eps)
        self._kernels = [training.kernel_values(place) for place in places]
        self.diagonals = training.diagonals[places]
        self._lengths = np.sqrt(np.where(self.diagonals > 0, self.diagonals, 1.0))
        self._sizes = self.diagonals @ training.weights / training.weights.sum()
        self._place_of = np.empty(training.rows.size, np.int64)  # among one problem's rows
        correlations = partial(_mean_correlations, self._kernels, self._lengths)
        self._pivots = [
            ClassPivots(rows, training.weights[rows], correlations, self._tolerance / places.size)
            for rows in training.of_class
        ]

    def each_factors(self, sets: list[Problems]) -> Iterator[tuple[Problems, Factors]]:
        """The factors for each set of problems that have the same rows.

        A few of the sets are tried at rising levels, as long as the later half of their columns
        saves enough errors. All others get the level at which that ends.
        """
        sizes = np.array([problems[0].rows.size for problems in sets])
        steps = (np.arange(_TRIALS) + 0.5) * sizes.sum() / _TRIALS  # through the rows of all sets
        tried = sizes.cumsum().searchsorted(steps).tolist()
        ready: dict[int, Factors] = {}
        level = first = first_level(self._training.rows.size)
        while any(self._can_grow(sets[k], level) for k in tried):
            gains = {}
            for k in dict.fromkeys(tried):
                if sum(factors.G.nbytes for factors in ready.values()) > _READY_BYTES:
                    if level > 1:  # trying all would take as long as the fit
                        break
                    ready.clear()
                ready[k] = self._factors(sets[k], level)
                gains[k] = self._gain(sets[k], ready[k])
            tried = sorted((k for k in tried if k in gains), key=gains.__getitem__, reverse=True)
            higher = next_level(level, float(np.mean([gains[k] for k in tried])), first)
            if higher == level:
                break
            level = higher
            ready.clear()
        for k in dict.fromkeys([*ready, *range(len(sets))]):
            yield sets[k], ready.pop(k) if k in ready else self._factors(sets[k], level)

    def _can_grow(self, problems: Problems, level: float) -> bool:
        return self._rank_of(problems, HIGHEST_LEVEL) > self._rank_of(problems, level)

    def _class_sizes(self, problems: Problems) -> Ints:
        return np.bincount(self._training.codes[problems[0].rows])

    def _rank_of(self, problems: Problems, level: float) -> int:
        sizes = self._class_sizes(problems)
        X = self._training.X
        n_features = np.inf if X is None else X.shape[1]
        return rank_at(level, self._rank, sizes[sizes > 0].tolist(), n_features)

    def _factors(self, problems: Problems, level: float) -> Factors:
        rows, weights = problems[0].rows, problems[0].weights
        rank = self._rank_of(problems, level)
        n_columns = most_columns(self._rank, rank, rows.size, len(self._kernels))
        self._require_memory(rows.size, n_columns)
        pivots = self._pivots_of(self._class_sizes(problems), rank)
        self._place_of[rows] = np.arange(rows.size)
        bases = self._bases(pivots, self._place_of[pivots], n_columns)
        return factorise(self._kernels, bases, rows, weights, self._dtype)

    def _gain(self, problems: Problems, factors: Factors) -> float:
        weights = problems[0].weights
        ridge = _RIDGE * min(self._sizes.max(), 1) * weights.mean()
        y = np.array([problem.y for problem in problems])
        return gain_of_later_columns(factors, y, weights, ridge)

    def _require_memory(self, n_rows: int, n_columns: int) -> None:
        needed = low_rank_bytes(n_rows, n_columns, self._dtype.itemsize)
        if needed > self._checked_bytes:
            self._checked_bytes = needed
            require_memory(
                needed,
                f"The ADMM on {n_rows:,} rows, with factors of up to {n_columns:,} columns,",
                "Give it a smaller rank, or fewer rows or kernels.",
            )

    def _pivots_of(self, class_sizes: Ints, rank: int) -> Ints:
        """`rank` pivots of these classes. They take turns, a larger one a little more often."""
        classes = np.flatnonzero(class_sizes)
        sizes = class_sizes[classes]
        offered = np.minimum(sizes, rank)
        owners = np.arange(classes.size).repeat(offered)
        places = np.arange(owners.size) - (offered.cumsum() - offered)[owners]
        turns = (places + 0.5) / (sizes**0.25)[owners]
        taken = turns.argsort(kind="stable")[:rank]
        counts = np.bincount(owners[taken], minlength=classes.size).tolist()
        lists = [self._pivots[code].first(n) for code, n in zip(classes, counts, strict=True)]
        starts = offered.cumsum() - offered
        own_turns = [turns[start:][: each.size] for start, each in zip(starts, lists, strict=True)]
        return np.concatenate(lists)[np.concatenate(own_turns).argsort(kind="stable")]

    def _bases(self, pivots: Ints, places: Ints, n_columns: int) -> list[Basis]:
        """Each kernel's share of the pivots, which have these `places` among the problem's rows."""
        pivots = pivots[: 2 * n_columns // len(self._kernels)]
        bases = []
        residuals = []  # what the earlier pivots miss of each, where 1 is a Gaussian's all
        for kernel, lengths, size in zip(
            self._kernels, self._lengths[:, pivots], self._sizes, strict=True
        ):
            gram = kernel(pivots, pivots, float) / lengths / lengths[:, None]
            chosen, triangle = independent_rows(gram, self._tolerance)
            bases.append(Basis(places[chosen], triangle * lengths[chosen, None]))
            residuals.append(triangle.diagonal() ** 2 * max(size, 1))
        if self._rank != "auto" or len(bases) == 1:
            return bases
        hardest = max(np.median(each) if 2 * each.size > pivots.size else 0 for each in residuals)
        counts = np.array([np.sum(each >= _EASIER * min(hardest, 1)) for each in residuals])
        counts = np.ceil(counts * min(n_columns / max(counts.sum(), 1), 1)).astype(int)
        return [
            Basis(basis.pivots[:count], basis.triangle[:count, :count])
            for basis, count in zip(bases, counts, strict=True)
        ]


def _mean_correlations(
    kernels: list[KernelValues], lengths: Floats, rows: Ints, others: Ints
) -> Floats:
    total = np.zeros((rows.size, others.size))
    for kernel, own in zip(kernels, lengths, strict=True):
        total += kernel(rows, others, float) / (len(kernels) * own[others]) / own[rows, None]
    return total
