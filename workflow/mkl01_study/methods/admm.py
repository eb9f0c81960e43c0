"""The 0/1 loss, by Shi and Zhu's ADMM."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mkl01.host.memory import admm_bytes, low_rank_bytes, run_bytes
from mkl01.kernels.ranks import is_exact, most_pivots
from mkl01.solvers.admm import CELLS_TOGETHER, Admm
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.low_rank import FactorFit
from mkl01_study.data.limits import MAX_TABLE_ROWS
from mkl01_study.methods.contract import Axis, Problem
from mkl01_study.methods.cost import Cost, Shape
from mkl01_study.methods.kernel_solver import SPARE_BYTES, KernelSolver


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
            measures["factor_rank"] = int(fit.factors.ranks.max())
            measures["factor_error"] = float(kernel_weights @ fit.factors.errors)
        return measures

    def _details(self, fit: KernelFit) -> dict[str, Any]:
        found = super()._details(fit)
        if history := fit.solutions[0].history:
            changes = [values for name, values in history.items() if name.startswith("change_")]
            found["trace"] = np.nan_to_num(np.max(changes, axis=0)).tolist()
        return found

    def cautions(self, config: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
        steps = {"last": "last step, as published", "best": "step with the lowest objective"}
        iterate = settings["iterate"]
        yield f"runs that do not converge return their {steps[iterate]} (iterate: {iterate})."

    def needs_whole_stack(self, settings: Mapping[str, Any]) -> bool:
        return settings.get("rank") is None

    def cells_together(self, settings: Mapping[str, Any], n_rows: int) -> int:
        return 1 if is_exact(settings.get("rank"), n_rows) else CELLS_TOGETHER

    def most_rows(self, settings: Mapping[str, Any]) -> int:
        return self.row_limit if self.needs_whole_stack(settings) else MAX_TABLE_ROWS

    def seconds(self, shape: Shape) -> float:
        max_iter = Admm(**shape.settings).n_steps(shape.n_rows)
        if is_exact(shape.settings.get("rank"), shape.n_rows):
            return super().seconds(shape) * max_iter / 1000
        n_pivots, n_columns = most_pivots(
            shape.settings["rank"], shape.n_rows, round(shape.n_kernels)
        )
        n_values = shape.n_rows * n_columns
        # Cells that advance together share the factorisation, and each step's reading of it.
        factorising = n_values * (1e-8 + 5e-11 * (n_pivots + shape.n_features))
        shared = factorising + max_iter * (1e-4 + 2e-10 * n_values)
        each_run = max_iter * (7e-11 * n_values + 3e-10 * n_columns**2)
        return shared / min(shape.n_cells, CELLS_TOGETHER) + shape.n_problems * each_run

    def working_bytes(self, shape: Shape) -> float:
        if not is_exact(shape.settings.get("rank"), shape.n_rows):
            _, n_columns = most_pivots(shape.settings["rank"], shape.n_rows, shape.n_stored)
            n_runs = min(shape.n_cells, CELLS_TOGETHER) * shape.n_problems
            solutions = n_runs * run_bytes(shape.n_rows)
            dtype = Admm(**shape.settings).dtype
            return SPARE_BYTES + low_rank_bytes(shape.n_rows, n_columns, dtype.itemsize) + solutions
        stack = 8 * shape.n_stored * shape.n_rows**2  # which both of these count
        return super().working_bytes(shape) + admm_bytes(shape.n_rows, shape.n_stored) - stack

    def solver_bytes(self, m: int) -> float:
        return 0  # it depends on the kernels too, so `working_bytes` counts it

    def warm_up(self) -> None:
        super().warm_up()
        self._warm_up_with({"rank": 8, "max_iter": 2})
