"""The whole mini-batch fit: grow a model in each space, and finish the one that does best.

The projection overfits more easily than the features do, so it must lead clearly.
"""

from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compact.importances import IMPORTANCE_ROWS, shares_of_sensitivity, winning_coefficients
from mkl01.compact.machine import CompactFit, CompactMachine
from mkl01.compact.mini_batch.adam import C, Labels
from mkl01.compact.mini_batch.growth import Growth
from mkl01.compact.mini_batch.spaces import FeatureSpace, ProjectedSpace, Space, Standardised
from mkl01.compact.options import Options
from mkl01.compact.runner import Runner
from mkl01.compact.sample import Sample
from mkl01.compact.taming import Taming
from mkl01.sampling import stratified_sample

_HELD_OUT_SHARE = 0.2
_MOST_HELD_OUT = 5000
_ROWS_A_VECTOR = 8  # growth ends when there are fewer
# The held-out error that a larger model must remove: for each doubling of its stored numbers, and
# for each of them, which tells only once there are thousands.
_DOUBLING_PRICE = 0.004
_NUMBER_PRICE = 1.2e-6
# A projection overfits more in the longer final training, so it must lead by more than the held-out
# error's own noise. This is that lead, times the root of the held-out rows.
_PROJECTION_HANDICAP = 0.3
_PATIENT_SIZE = 32  # up to this many vectors, one doubling that does not pay is forgiven
# A space is dropped when its cost is this far behind the best.
_EARLY_LAG = 0.025  # with fewer vectors than _PATIENT_SIZE
_LATE_LAG = 0.01  # with that many or more
_FIRST_FAIR_SIZE = 4  # with so few vectors, a lag says little about larger models


class MiniBatchTrainer:
    """Fits of one sample at any number of vectors, which share their growth."""

    def __init__(
        self,
        sample: Sample,
        options: Options,
        seed: int,
        runner: Runner,
        taming: Taming | None,
    ) -> None:
        self._sample = sample
        self._flip_rate = options.flip_rate
        self._runner = runner
        rng = np.random.default_rng(seed)
        training_rows, held_out_rows = _hold_out(sample.codes, rng)
        self._projection_handicap = _PROJECTION_HANDICAP / np.sqrt(held_out_rows.size)
        labels = Labels(sample.codes, sample.weights, sample.floors(options.flip_rate))
        standardised = Standardised(sample.X, taming)
        spaces: list[Space] = [
            FeatureSpace(standardised),
            ProjectedSpace(standardised, sample.codes, training_rows),
        ]
        if taming is not None:  # taming bends a rule that is linear in the features as they are
            spaces.append(ProjectedSpace(Standardised(sample.X, None), sample.codes, training_rows))
        self._growths = [
            Growth(
                space, labels, training_rows, held_out_rows, int(rng.integers(2**32)), runner.step
            )
            for space in spaces
        ]

    def fit(self, n_vectors: int | None) -> CompactFit:
        """The model with this many vectors, or with as many as pay."""
        if n_vectors is None:
            growth, size = self._best_growth_and_size
        else:
            size = min(n_vectors, len(self._sample))
            growth = min(self._growths, key=lambda growth: self._cost(growth, size))
        machine = self._machine(growth, size)
        squared_norm = float(np.square(machine.coefficients).sum())
        return CompactFit(machine, C, squared_norm, lambda: self._importances(machine))

    def _cost(self, growth: Growth, size: int) -> float:
        """The held-out error, plus a price on the model's size."""
        stage = growth.stage(size)
        price = _DOUBLING_PRICE * np.log2(stage.n_numbers) + _NUMBER_PRICE * stage.n_numbers
        if isinstance(growth.space, ProjectedSpace):
            price += self._projection_handicap
        return stage.error + price

    @cached_property
    def _best_growth_and_size(self) -> tuple[Growth, int]:
        """Double the vectors in every space, for as long as that pays there."""
        size = self._growths[0].first_size
        best_sizes = dict.fromkeys(self._growths, size)

        def best_cost(growth: Growth) -> float:
            return self._cost(growth, best_sizes[growth])

        growing = self._growths
        while growing:
            for growth in growing:
                if self._cost(growth, size) < best_cost(growth):
                    best_sizes[growth] = size
            if size <= _PATIENT_SIZE:
                growing = [growth for growth in growing if 2 * best_sizes[growth] >= size]
            else:
                growing = [growth for growth in growing if best_sizes[growth] == size]
            lag = _EARLY_LAG if size < _PATIENT_SIZE else _LATE_LAG
            if size > _FIRST_FAIR_SIZE:
                limit = min(map(best_cost, self._growths)) + lag
                growing = [growth for growth in growing if self._cost(growth, size) < limit]
            size *= 2
            if size * _ROWS_A_VECTOR > len(self._sample):
                break
        winner = min(self._growths, key=best_cost)
        return winner, best_sizes[winner]

    def _machine(self, growth: Growth, size: int) -> CompactMachine:
        parameters = growth.finish(size)
        shapes = growth.space.shapes(
            parameters.points.astype(float),
            parameters.scales.astype(float),
            parameters.projection.astype(float),
        )
        taming = growth.space.standardised.taming
        feature_scales = shapes.feature_scales
        # The bank's kernels differ only in width, so the nearest one names the model.
        assert self._sample.kernels is not None
        (shared,) = self._sample.kernels.shared_proximities()
        variances = np.square(growth.space.standardised.spreads)
        rate = np.average(np.square(feature_scales), weights=variances) + 1e-300
        gaps = {k: abs(np.log(formula.parameter / rate)) for k, formula in shared.formulas.items()}
        active = np.array([min(gaps, key=gaps.__getitem__)])
        return CompactMachine(
            support=np.full(size, -1),
            vectors=shapes.vectors if taming is None else taming.invert(shapes.vectors),
            coefficients=np.ascontiguousarray(parameters.coefficients.T, float),
            intercepts=parameters.intercepts.astype(float),
            active=active,
            weights=np.ones((parameters.intercepts.size, 1)),
            kernels=self._sample.kernels.subset(active),
            feature_scales=feature_scales,
            flip_rate=self._flip_rate,
            taming=taming,
            shapes=shapes,
        )

    def _importances(self, machine: CompactMachine) -> Floats:
        assert machine.shapes is not None
        X = machine.tamed(self._sample.X[:: len(self._sample) // IMPORTANCE_ROWS + 1])
        values = machine.shapes.values(X)
        in_values = winning_coefficients(values, machine.coefficients.T, machine.intercepts)
        return shares_of_sensitivity(machine.shapes.slopes(X, in_values), X)


def _hold_out(codes: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Training rows, among which is every class, and held-out rows."""
    n_training = codes.size - min(int(_HELD_OUT_SHARE * codes.size), _MOST_HELD_OUT)
    training = stratified_sample(codes, n_training, 1, rng)
    return training, np.delete(np.arange(codes.size), training)
