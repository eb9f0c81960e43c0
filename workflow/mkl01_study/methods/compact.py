"""A few movable vectors under a smoothed 0/1 loss. It tunes itself within each fit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mkl01.arrays import Ints
from mkl01.compact.options import (
    BUDGETS,
    GROWTH_ROWS,
    MOST_VIEWS,
    Options,
    are_few_outside_the_largest_class,
)
from mkl01_study.data.limits import MAX_TABLE_ROWS
from mkl01_study.methods.contract import BUDGET, Axis, Fit, FitCell, Method, Problem
from mkl01_study.methods.cost import Cost, Shape

# Training on all rows at once. The time follows the vectors that a table turns out to need, so on
# thousands of rows it can be a third of this, or three times as much.
_FULL_BATCH_COST = Cost(0.15, 1.1, row_power=1, class_power=0.35, doubling_columns=1500)
_FEW_VECTORS_COST = Cost(0.2, 0.12, row_power=1, class_power=0.35, doubling_columns=200)
_MINI_BATCH_COST = Cost(0, 0.7, row_power=0.45, class_power=0.3, doubling_columns=200)


class CompactMethod(Method):
    label = "Compact 0/1"
    colour = "#332288"
    marker = "*"
    description = (
        "a few movable vectors that all classes share, trained under a bounded, smoothed 0/1 "
        "loss; it tunes itself, and extends the model of Shi and Zhu (2023) in more than the loss."
    )
    role = "extension"
    learns_weights = True
    axes = (Axis(BUDGET, ["auto"], BUDGETS.schema),)
    options = Options
    rule = "best"
    bank_use = "whole"
    figures = ("calibration",)
    row_limit = MAX_TABLE_ROWS

    def start(self, problem: Problem) -> FitCell:
        from mkl01.compact.fitting import CompactFitter

        fitter = CompactFitter(
            problem.X,
            problem.codes,
            problem.bank,
            Options(**problem.settings),
            class_weight=problem.class_weight,
            sample_weight=problem.sample_weight,
            seed=problem.seed,
            verbose=problem.detailed,
        )

        def fit_cell(places: Ints, parameters: Mapping[str, Any]) -> Fit:
            fit = fitter.fit(parameters[BUDGET])
            machine = fit.machine
            measures = {
                "n_support": machine.support.size,
                "n_kernels": machine.active.size,
                "C": fit.C,
            }
            return Fit(
                machine.predict,
                measures,
                machine,
                fit.kernel_weights(places.size),
                lambda: {"importances": fit.importances()},
            )

        return fit_cell

    def seconds(self, shape: Shape) -> float:
        class_sizes = [share * shape.n_rows for share in shape.class_shares]
        options = Options(**shape.settings)
        if options.trains_by_mini_batches(shape.bank, class_sizes, shape.n_features):
            return _MINI_BATCH_COST.seconds(shape)
        is_linear = {kernel.family for kernel in shape.bank} == {"linear"}
        needs_few_vectors = is_linear or are_few_outside_the_largest_class(class_sizes)
        cost = _FEW_VECTORS_COST if needs_few_vectors else _FULL_BATCH_COST
        # Further rows are seen only by the last of about ten descents.
        n_rows = min(shape.n_rows, GROWTH_ROWS) + max(shape.n_rows - GROWTH_ROWS, 0) // 10
        n_views = np.clip(len({kernel.columns for kernel in shape.bank}), 1, MOST_VIEWS)
        return cost.seconds(shape._replace(n_rows=n_rows)) * (10 + n_views) / 11

    def working_bytes(self, shape: Shape) -> float:
        kernel_values = 8 * min(shape.n_rows, 3000) * 700 * (4 + min(shape.n_stored, 100))
        copies_of_the_rows = 5 * 8 * shape.n_rows * (shape.n_features + shape.n_problems + 4)
        return kernel_values + copies_of_the_rows

    def warm_up(self) -> None:
        import mkl01.compact.fitting  # noqa: F401

    def cautions(self, config: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
        yield (
            "is not Shi and Zhu's model, and its fit is not checked to be a local minimum. Its "
            "vectors are not training rows, and it tunes itself within each fit."
        )
