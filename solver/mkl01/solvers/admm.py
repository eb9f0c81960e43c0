"""The ADMM of Shi and Zhu (arXiv 2303.04445). docs/method.md lists the departures from print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled.admm_steps import ITERATES
from mkl01.host.memory import require_admm_memory
from mkl01.kernels.grams import Grams
from mkl01.kernels.ranks import Rank, is_exact
from mkl01.parameters import COUNT, POSITIVE, one_of, parameter
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.solution import Status
from mkl01.solvers.solver import Solve, Solver
from mkl01.solvers.training import TrainingSet

# So many cells of a grid advance together on factors. The groups are the same in every job, since a
# cell's rounding errors depend on its group, and the way that work is cut must change no result.
CELLS_TOGETHER = 12
_PAPER_STEPS = 1000
_MEAN_STEPS = 100  # more steps make the mean no more accurate
_MEAN_STEPS_ON_FACTORS = (20, 60)  # more rows take longer to settle
_MOST_FOR_SINGLE = 500
_STEPS_PER_FIT = 50  # on exact kernels, so many take as long as one fit of the continuation
_PENALTIES = replace(POSITIVE, wanted="a positive number, or three of them", length=3)


@dataclass(frozen=True, kw_only=True)
class Admm(Solver):
    """`MKL01Classifier` explains the parameters. On factors, `factor_max_iter` comes first."""

    rho: float | tuple[float, float, float] = parameter(1.0, _PENALTIES)
    tol: float = parameter(1e-3, POSITIVE)
    max_iter: int | None = parameter(None, COUNT.or_one_of(None))
    iterate: str = parameter("mean", one_of(*ITERATES))
    rank: Rank = parameter(None, COUNT.or_one_of("auto", None))
    factor_max_iter: int | None = parameter(None, COUNT.or_one_of(None))
    record_history: bool = False
    verbose: bool = False

    needs_stack = True
    has_zero_one_loss = True

    @cached_property
    def penalties(self) -> Floats:
        """(ρ₁, ρ₂, ρ₃)."""
        return np.array(np.broadcast_to(self.rho, 3), float)

    def dtype(self, kernel_size: float) -> np.dtype[np.floating]:
        """The precision of the factors, for kernels whose diagonal reaches this size.

        Single precision is faster, but cannot meet a small `tol`. It also loses 10⁻⁵ of a kernel,
        which must be little beside the ridge 1 / ρ₁.
        """
        is_enough = self.tol >= Admm.tol and kernel_size * self.penalties[0] <= _MOST_FOR_SINGLE
        return np.dtype(np.float32 if is_enough else np.float64)

    def n_steps(self, factor_rows: float | None = None) -> int:
        """The most steps of a run on exact kernels, or on the factors of problems of this size."""
        if given := (factor_rows and self.factor_max_iter) or self.max_iter:
            return int(given)
        if self.iterate != "mean":
            return _PAPER_STEPS
        if factor_rows is None:
            return _MEAN_STEPS
        return round(np.clip(np.sqrt(factor_rows) / 2, *_MEAN_STEPS_ON_FACTORS))

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        from mkl01.solvers.admm_exact import ExactRuns

        return ExactRuns(self, grams, y, weights).solve

    def _fit(self, training: TrainingSet, places: Ints, grid: Sequence[Self]) -> KernelFit:
        from mkl01.solvers.low_rank import fit_on_factors

        if is_exact(self.rank, training.merged.size):
            if "bound" not in training.shared:
                require_admm_memory(training.rows.size, training.n_gram_values, training.n_kernels)
            return super()._fit(training, places, grid)
        group = [self]
        if self in grid:
            first = grid.index(self) // CELLS_TOGETHER * CELLS_TOGETHER
            group = list(grid[first : first + CELLS_TOGETHER])
        return fit_on_factors(self, group, training, places)

    def effort(self, n_rows: int) -> float:
        return is_exact(self.rank, n_rows) * self.n_steps() / _STEPS_PER_FIT

    def advice(self, status: Status) -> str:
        rho = self.penalties[0]
        other = "or use solver='continuation'."
        if status == "max_iter" and self.iterate == "mean":
            return ""  # that is what the mean is for
        if status == "max_iter":
            return (
                "The ADMM did not settle; it can cycle where classes overlap. Raise max_iter, "
                f"change rho, set iterate='mean', {other}"
            )
        if status == "diverged":
            return (
                "The ADMM's kernel weights collapsed or its iterates overflowed, so its last "
                f"model is constant. Scale the features, raise rho, {other}"
            )
        if 2 * rho > self.C:
            return (
                f"With C < 2·rho ({self.C:g} < {2 * rho:g}) the ADMM cannot leave its constant "
                f"start. Raise C to {2 * rho:g} or more, lower rho, {other}"
            )
        return f"The ADMM gave up every row of one class. Raise C or lower rho, {other}"
