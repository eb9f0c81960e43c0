"""The 0/1 loss, by Shi and Zhu's ADMM."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mkl01.host.memory import admm_bytes, low_rank_bytes
from mkl01.kernels.ranks import HIGHEST_LEVEL, first_level, is_exact, most_columns, rank_at
from mkl01.solvers.admm import CELLS_TOGETHER, Admm
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.low_rank import FactorFit
from mkl01_study.data.limits import MAX_TABLE_ROWS
from mkl01_study.methods.contract import Axis, Problem
from mkl01_study.methods.cost import Cost, Shape
from mkl01_study.methods.kernel_solver import PROBLEM_BYTES, SPARE_BYTES, KernelSolver

_USUAL_LEVEL = 1.7


class AdmmMethod(KernelSolver):
    options = Admm
    label = "0/1 ADMM"
    description = (
        "Shi and Zhu's (2023) algorithm for a multiple-kernel SVM with the 0/1 loss, in which "
        "every row that misses the margin costs the same."
    )
    colour = "#CC79A7"
    marker = "D"
    role = "zero_one"
    learns_weights = True
    axes = (Axis("rho", [0.5, 4], symbol="ρ"), Axis("C", [2, 16, 128]))
    rule = "best"  # its scores fall off a cliff at C = 2ρ, which smoothing would smear
    figures = ("admm_surface", "admm_traces")
    warm_up_rows = 60
    cost = Cost(0.008, 1.3, row_power=2.8, class_power=0.75, doubling_columns=500)

    def solver(self, problem: Problem, parameters: Mapping[str, Any]) -> Admm:
        detailed = problem.detailed
        return Admm(**problem.settings, **parameters, record_history=detailed, verbose=detailed)

    def _measures(self, fit: KernelFit) -> dict[str, Any]:
        measures = super()._measures(fit)
        if isinstance(fit, FactorFit):
            kernel_weights = np.mean([solution.d for solution in fit.solutions], axis=0)
            measures["factor_rank"] = int(fit.ranks.max())
            measures["factor_error"] = float(kernel_weights @ fit.errors)
        return measures

    def _details(self, fit: KernelFit) -> dict[str, Any]:
        found = super()._details(fit)
        if history := fit.solutions[0].history:
            changes = [values for name, values in history.items() if name.startswith("change_")]
            found["trace"] = np.nan_to_num(np.max(changes, axis=0)).tolist()
        return found

    def cautions(self, config: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
        returned = {
            "mean": "the mean of their later steps. That is no local minimum of the 0/1 objective, "
            "and every row or pivot is one of its vectors",
            "last": "their last step, as published",
            "best": "their step with the lowest objective",
        }
        iterate = settings["iterate"]
        yield f"runs that do not converge return {returned[iterate]} (iterate: {iterate})."

    def needs_whole_stack(self, settings: Mapping[str, Any]) -> bool:
        return settings["rank"] is None

    def cells_together(self, settings: Mapping[str, Any], n_rows: int) -> int:
        return 1 if is_exact(settings["rank"], n_rows) else CELLS_TOGETHER

    def most_rows(self, settings: Mapping[str, Any]) -> int:
        return self.row_limit if self.needs_whole_stack(settings) else MAX_TABLE_ROWS

    def seconds(self, shape: Shape) -> float:
        admm = Admm(**shape.settings)
        if is_exact(admm.rank, shape.n_rows):
            return super().seconds(shape) * (50 + admm.n_steps()) / 1050
        n_sets, each = shape.split()
        n_columns = _likely_columns(shape, round(shape.n_kernels), _USUAL_LEVEL)
        n_values = each.n_rows * n_columns
        n_steps = admm.n_steps(each.n_rows)
        # Cells that advance together share the factorisation, and each step's reading of it.
        factorising = 1e-3 + n_values * (3e-9 + 2e-11 * n_columns + 4e-11 * shape.n_features)
        shared = factorising + n_steps * 1e-10 * n_values
        each_step = 1e-5 + 2e-11 * n_values + 2e-10 * n_columns**2
        each_run = 1e-4 + 1e-11 * n_columns**3 + n_steps * each_step
        return n_sets * (shared / min(shape.n_cells, CELLS_TOGETHER) + each.n_problems * each_run)

    def working_bytes(self, shape: Shape) -> float:
        admm = Admm(**shape.settings)
        n_sets, each = shape.split()
        if is_exact(admm.rank, shape.n_rows):
            stack = 8 * shape.n_stored * each.n_rows**2  # which both of these count
            own = admm_bytes(each.n_rows, shape.n_stored) - stack
            return super().working_bytes(shape) + n_sets * own
        n_columns = _likely_columns(shape, shape.n_stored, HIGHEST_LEVEL)
        factors = low_rank_bytes(each.n_rows, n_columns, admm.dtype(kernel_size=1).itemsize)
        n_runs = min(shape.n_cells, CELLS_TOGETHER) * n_sets * each.n_problems
        solutions = n_runs * (PROBLEM_BYTES + 16 * each.n_rows + 8 * n_columns)
        return SPARE_BYTES + factors + solutions

    def solver_bytes(self, m: int) -> float:
        return 0  # it depends on the kernels too, so `working_bytes` counts it

    def warm_up(self) -> None:
        super().warm_up()
        self._warm_up_with({"rank": 8, "max_iter": 2})


def _likely_columns(shape: Shape, n_kernels: int, level: float) -> int:
    """The columns of one problem's factors, if its rank grows to this level."""
    _, each = shape.split()
    rank = shape.settings["rank"]
    sizes = [share * each.n_rows for share in each.class_shares if share]
    level = max(level, first_level(shape.n_rows))
    pivots = rank_at(level, rank, sizes, shape.n_features)
    return most_columns(rank, pivots, each.n_rows, n_kernels)
