"""The 0/1 loss, by Shi and Zhu's ADMM."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import admm_bytes, low_rank_bytes, require_admm_memory, run_bytes
from mkl01.kernels.grams import Grams
from mkl01.kernels.ranks import is_exact, most_pivots
from mkl01.solvers.defaults import (
    ADMM_ITERATE,
    ADMM_ITERATES,
    ADMM_MAX_ITER,
    ADMM_TOL,
    factor_dtype,
)
from mkl01.solvers.path import KernelFit, Solver
from mkl01.solvers.training import TrainingSet
from mkl01_study.data.limits import MAX_TABLE_ROWS
from mkl01_study.methods.contract import (
    COUNT,
    OR_AUTO,
    POSITIVE,
    Axis,
    Fit,
    FitCell,
    Problem,
    Setting,
    Shape,
)
from mkl01_study.methods.cost import Cost
from mkl01_study.methods.kernel_solver import SPARE_BYTES, KernelSolver, training_set

# So many cells of a grid advance together on factors. The groups are the same in every job, since a
# cell's rounding errors depend on its group, and the way that work is cut must change no result.
_CELLS_TOGETHER = 12


class AdmmMethod(KernelSolver):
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
    settings = (
        Setting("tol", ADMM_TOL, POSITIVE),
        Setting("max_iter", ADMM_MAX_ITER, COUNT),
        Setting("iterate", ADMM_ITERATE, {"enum": list(ADMM_ITERATES)}),
        Setting("rank", None, COUNT | {"type": ["integer", "string", "null"]} | OR_AUTO),
        Setting("factor_max_iter", None, COUNT | {"type": ["integer", "null"]}),
    )
    rule = "best"  # its scores fall off a cliff at C = 2ρ, which smoothing would smear
    figures = ("admm_surface", "admm_traces")
    dense = True
    warm_up_rows = 60
    cost = Cost(0.008, 1.3, row_power=2.8, class_power=0.75, doubling_columns=500)

    def solver(self, grams: Grams, y: Floats, weights: Floats, **parameters: Any) -> Solver:
        from mkl01.solvers.admm import Admm

        return Admm(grams, y, weights, **parameters)

    def prepare(self, problem: Problem) -> TrainingSet:
        n_kernels = problem.X.shape[2] if problem.bank is None else len(problem.bank)
        require_admm_memory(len(problem.X), n_kernels)
        return super().prepare(problem)

    def solver_settings(self, problem: Problem) -> Mapping[str, Any]:
        return {
            "tol": problem.settings["tol"],
            "max_iter": _max_iter(problem.settings, len(problem.X)),
            "iterate": problem.settings["iterate"],
            "record_history": problem.detailed,
        }

    def start(self, problem: Problem) -> FitCell:
        if is_exact(problem.settings.get("rank"), len(problem.X)):
            return super().start(problem)
        return self._start_on_factors(problem)

    def _start_on_factors(self, problem: Problem) -> FitCell:
        from mkl01.solvers.low_rank import AdmmCell, LowRankAdmm

        training = training_set(problem, cache_mb=0)  # which stores no kernel values
        settings = self.solver_settings(problem)
        admm = LowRankAdmm(training, problem.settings["rank"], verbose=problem.detailed, **settings)
        grid = [AdmmCell(**parameters) for parameters in problem.grid]
        # The fits of the latest group, by their kernels and cell.
        fits: dict[tuple[bytes, AdmmCell], Fit] = {}

        def fit_cell(places: Ints, parameters: Mapping[str, Any]) -> Fit:
            wanted = AdmmCell(**parameters)
            kernels = places.tobytes()
            if (kernels, wanted) not in fits:
                fits.clear()
                group = [wanted]
                if wanted in grid:
                    first = grid.index(wanted) // _CELLS_TOGETHER * _CELLS_TOGETHER
                    group = grid[first : first + _CELLS_TOGETHER]
                for cell, fit in zip(group, admm.fit(group, places), strict=True):
                    fits[kernels, cell] = self._whole_fit(fit)
            return fits[kernels, wanted]

        return fit_cell

    def _measures(self, fit: KernelFit) -> dict[str, Any]:
        from mkl01.solvers.low_rank import FactorFit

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
        return 1 if is_exact(settings.get("rank"), n_rows) else _CELLS_TOGETHER

    def most_rows(self, settings: Mapping[str, Any]) -> int:
        return self.row_limit if self.needs_whole_stack(settings) else MAX_TABLE_ROWS

    def seconds(self, shape: Shape) -> float:
        max_iter = _max_iter(shape.settings, shape.n_rows)
        if is_exact(shape.settings.get("rank"), shape.n_rows):
            return super().seconds(shape) * max_iter / ADMM_MAX_ITER
        n_pivots, n_columns = most_pivots(
            shape.settings["rank"], shape.n_rows, round(shape.n_kernels)
        )
        n_values = shape.n_rows * n_columns
        # Cells that advance together share the factorisation, and each step's reading of it.
        factorising = n_values * (1e-8 + 5e-11 * (n_pivots + shape.n_features))
        shared = factorising + max_iter * (1e-4 + 2e-10 * n_values)
        each_run = max_iter * (7e-11 * n_values + 3e-10 * n_columns**2)
        return shared / min(shape.n_cells, _CELLS_TOGETHER) + shape.n_problems * each_run

    def working_bytes(self, shape: Shape) -> float:
        if not is_exact(shape.settings.get("rank"), shape.n_rows):
            _, n_columns = most_pivots(shape.settings["rank"], shape.n_rows, shape.n_stored)
            n_runs = min(shape.n_cells, _CELLS_TOGETHER) * shape.n_problems
            solutions = n_runs * run_bytes(shape.n_rows)
            dtype = factor_dtype(shape.settings["tol"])
            return SPARE_BYTES + low_rank_bytes(shape.n_rows, n_columns, dtype.itemsize) + solutions
        stack = 8 * shape.n_stored * shape.n_rows**2  # which both of these count
        return super().working_bytes(shape) + admm_bytes(shape.n_rows, shape.n_stored) - stack

    def solver_bytes(self, m: int) -> float:
        return 0  # it depends on the kernels too, so `working_bytes` counts it

    def warm_up(self) -> None:
        super().warm_up()
        self._warm_up_with({"rank": 8, "max_iter": 2})


def _max_iter(settings: Mapping[str, Any], n_rows: int) -> int:
    """On factors the best step comes early, so a config may allow fewer steps there."""
    if is_exact(settings.get("rank"), n_rows):
        return int(settings["max_iter"])
    return int(settings.get("factor_max_iter") or settings["max_iter"])


METHOD = AdmmMethod()
