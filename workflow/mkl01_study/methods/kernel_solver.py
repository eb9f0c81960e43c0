"""The base of the methods that are thin around a `Solver`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.host.memory import DEFAULT_CACHE_MB
from mkl01.kernels.banks import gaussian_bank
from mkl01.solvers.fit import KernelFit
from mkl01.solvers.held_out import SMALL_BYTES, WIDE_BYTES, HeldOutScorer
from mkl01.solvers.solver import Solver
from mkl01.solvers.training import prepare_training
from mkl01_study.methods.contract import Axis, Fit, FitCell, Method, Problem
from mkl01_study.methods.cost import Cost, Shape

_CACHE_BYTES = DEFAULT_CACHE_MB * 2**20
SPARE_BYTES = 32 * 2**20  # for temporary arrays and the buffers of BLAS
PROBLEM_BYTES = 4000  # for the Python objects of each


class KernelSolver(Method):
    """A subclass's `options` are its solver's class."""

    axes: tuple[Axis, ...] = (Axis("C"),)
    options: type[Solver]
    compiled = True
    cost = Cost(0.003, 0.03)
    warm_up_rows = 500  # enough support vectors to reach the loops that small problems skip

    def solver(self, problem: Problem, parameters: Mapping[str, Any]) -> Solver:
        """The solver of one cell."""
        return self.options(**problem.settings, **parameters)

    def needs_whole_stack(self, settings: Mapping[str, Any]) -> bool:
        """Whether it stores every Gram matrix whole, however many rows there are."""
        return self.options.needs_stack

    def start(self, problem: Problem) -> FitCell:
        training = prepare_training(
            problem.X,
            problem.codes,
            problem.bank,
            sample_weight=problem.sample_weight,
            class_weight=problem.class_weight,
            dense=self.options.needs_stack,
            multi_class=problem.multi_class,
        )
        grid = [self.solver(problem, parameters) for parameters in problem.grid]
        scorer = HeldOutScorer(training)

        def fit_cell(places: Ints, parameters: Mapping[str, Any]) -> Fit:
            fit = self.solver(problem, parameters).fit(training, places, grid)
            if problem.validating:
                return Fit(partial(scorer.predict, fit), self._measures(fit))
            return self._whole_fit(fit)

        return fit_cell

    def _whole_fit(self, fit: KernelFit) -> Fit:
        """A cell's result with all that a test needs: its machine, kernel weights and details."""
        shares = fit.training.scheme.class_means(_weight_shares(fit))
        return Fit(
            fit.machine.predict,
            self._measures(fit),
            fit.machine,
            kernel_weights=shares.mean(axis=0),
            details=partial(self._details, fit),
            class_kernel_weights=shares if len(shares) > 1 else None,
        )

    def _measures(self, fit: KernelFit) -> dict[str, Any]:
        return {
            **fit.sizes(),
            "objective": fit.zero_one_objective,
            "status": fit.status,
            "n_iter": max(solution.n_iter for solution in fit.solutions),
        }

    def _details(self, fit: KernelFit) -> dict[str, Any]:
        """The certificate and the rows given up, which only the 0/1 loss has."""
        if not self.options.has_zero_one_loss:
            return {}
        given_up, _ = fit.outliers()
        return {"certified": all(fit.certificates()), "given_up": given_up}

    def seconds(self, shape: Shape) -> float:
        n_sets, each = shape.split()
        return n_sets * self.seconds_on_all_rows(each)

    def seconds_on_all_rows(self, shape: Shape) -> float:
        """The time of a fit in which every problem has all the rows."""
        for_distances = 1e-11 * shape.n_rows**2 * shape.n_features / shape.n_cells
        # Costs are stated for four kernels, and 24 more double them.
        return super().seconds(shape.narrowed()) * (20 + shape.n_kernels) / 24 + for_distances

    def working_bytes(self, shape: Shape) -> float:
        n_sets, each = shape.split()
        stack = 8 * shape.n_stored * n_sets * each.n_rows**2
        # Kernels or distances are stored up to the cache's size, unless the solver needs them all.
        training = stack if self.options.needs_stack else min(stack, _CACHE_BYTES)
        held_out = min(stack, WIDE_BYTES if shape.n_features >= shape.n_rows else SMALL_BYTES)
        solutions = n_sets * (PROBLEM_BYTES + 512 * each.n_rows * each.n_problems)
        solver = self.solver_bytes(shape.n_rows)
        if shape.by_pairs:  # the largest pair's work, and what all pairs may keep
            share = sum(sorted(shape.class_shares)[-2:])
            solver = self.solver_bytes(round(share * shape.n_rows)) + min(stack, _CACHE_BYTES)
        return SPARE_BYTES + training + held_out + solutions + solver

    def solver_bytes(self, m: int) -> float:
        """What the solver holds for m rows, however many classes there are.

        That is cached rows of the kernel, and a factor with two copies, if all rows are vectors.
        """
        return min(8 * m * m, 0.75 * _CACHE_BYTES) + 24 * m * m

    def warm_up(self) -> None:
        self._warm_up_with({})

    def _warm_up_with(self, changed_settings: Mapping[str, Any]) -> None:
        X = np.random.default_rng(0).normal(size=(self.warm_up_rows, 6))
        codes = (X[:, 0] > 0).astype(np.int64)
        bank = gaussian_bank([0.3, 1], relative=True)
        settings = {**self.settings, **changed_settings}
        fit_cell = self.start(Problem(X, codes, np.ones(2), bank, settings, seed=0))
        parameters = {axis.name: axis.default[0] if axis.default else 16 for axis in self.axes}
        fit_cell(np.arange(len(bank)), parameters).predict(X)


def _weight_shares(fit: KernelFit) -> Floats:
    """Each kernel's share of the weight, for each problem. A constant one has none."""
    shares = np.zeros((len(fit.solutions), fit.places.size))
    for problem, solution in enumerate(fit.solutions):
        if not solution.is_constant:
            shares[problem] = solution.d / solution.d.sum()
    return shares
