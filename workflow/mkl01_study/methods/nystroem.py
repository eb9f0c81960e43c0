"""Fixed k-means centres under a ridge logistic fit: the simplest small model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mkl01.arrays import Ints
from mkl01.parameters import COUNT, POSITIVE
from mkl01_study.methods.contract import BUDGET, Axis, Fit, FitCell, Method, Problem
from mkl01_study.methods.cost import Cost, Shape


class NystroemMethod(Method):
    label = "Nyström"
    colour = "#44AA99"
    marker = "p"
    description = (
        "logistic regression on the kernel values at fixed k-means centres, the simplest small "
        "kernel model (Williams and Seeger, 2001)."
    )
    axes = (
        Axis(BUDGET, [2, 4, 8, 16, 32, 64], COUNT.schema),
        Axis("C", [1, 10, 100, 1000, 10_000], POSITIVE.schema),
    )
    cost = Cost(0.001, 0.002, row_power=1, doubling_columns=100)
    figures = ("calibration",)

    def start(self, problem: Problem) -> FitCell:
        from mkl01.compact.centres import FixedCentres
        from mkl01.compact.sample import make_sample

        sample = make_sample(
            problem.X, problem.codes, problem.bank, problem.class_weight, problem.sample_weight
        )
        centres = FixedCentres(sample, problem.seed)

        def fit(places: Ints, parameters: Mapping[str, Any]) -> Fit:
            machine = centres.fit(places, parameters[BUDGET], parameters["C"])
            measures = {"n_support": machine.support.size, "n_kernels": places.size}
            return Fit(machine.predict, measures, machine, np.full(places.size, 1 / places.size))

        return fit

    def seconds(self, shape: Shape) -> float:
        for_centres = 5e-9 * shape.n_rows * shape.n_features
        return super().seconds(shape.narrowed()) + for_centres

    def warm_up(self) -> None:
        import mkl01.compact.centres  # noqa: F401
