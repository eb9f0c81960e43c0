"""Growing a model in one space: double the vectors, train, and score on held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mkl01.arrays import Array, Floats, Ints
from mkl01.compact.loss import constant_scores, loss_and_gradient, softmax
from mkl01.compact.mini_batch.adam import Labels, train
from mkl01.compact.mini_batch.parameters import ForwardPass, Parameters, scores_of
from mkl01.compact.mini_batch.spaces import Space

_FEWEST_VECTORS = 4
_FIRST_SHARPNESS = 1.5  # at first, a kernel's exponent at a row's typical distance from the centre
_NARROWING = 0.5  # added to a new vector's log scales: it is there for what the others miss
_PICKING_ROWS = 8000
# Steps on 4,000 rows or fewer. They grow with the fourth root of the rows.
_STAGE_STEPS = 450
_FINAL_STEPS = 3000
_REFERENCE_ROWS = 4000
_TEMPERINGS = (0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 2.0)  # factors on the scores


@dataclass(frozen=True)
class Stage:
    """A model that was trained without the held-out rows.

    Attributes
    ----------
    error : the root mean square error of its probabilities on those rows, at the best tempering.
    tempering : the factor on its scores that gives the lowest loss there.
    """

    parameters: Parameters
    error: float
    tempering: float

    @property
    def n_numbers(self) -> int:
        """About how many numbers the model stores."""
        return sum(part.size for part in self.parameters)


class Growth:
    """The models of one space at every size. Each starts from that of the power of two below."""

    def __init__(
        self,
        space: Space,
        labels: Labels,
        training_rows: Ints,
        held_out_rows: Ints,
        seed: int,
        on_step: Callable[[str], object],
    ) -> None:
        self.space = space
        self._labels = labels
        self._training_rows = training_rows
        self._held_out_rows = held_out_rows
        self._seed = seed
        self._on_step = on_step
        self._stages: dict[int, Stage] = {}
        n_classes = labels.floors.size
        self.first_size = max(_FEWEST_VECTORS, 2 ** (n_classes - 1).bit_length())

        intercepts = constant_scores(labels.codes, labels.weights, n_classes)
        n_coordinates = space.first_projection.shape[1] or space.inputs.shape[1]
        constant = Parameters(
            coefficients=np.empty((0, intercepts.size)),
            intercepts=intercepts,
            points=np.empty((0, n_coordinates)),
            shared_log_scales=np.zeros(space.n_scales),
            vector_log_scales=np.empty((0, space.n_scales)),
            projection=space.first_projection,
        )
        some = space.inputs[:: len(space.inputs) // _PICKING_ROWS + 1]
        total_variance = float(constant.coordinates(some).var(axis=0).sum()) or 1.0
        self._first_log_scale = np.log(_FIRST_SHARPNESS / total_variance) / 2
        constant.shared_log_scales[:] = self._first_log_scale
        self._constant = constant

    def stage(self, size: int) -> Stage:
        """The model with `size` vectors."""
        if size not in self._stages:
            previous = self._constant
            if size > self.first_size:
                previous = self.stage(2 ** ((size - 1).bit_length() - 1)).parameters
            rng = np.random.default_rng([self._seed, size])
            start = self._with_more_vectors(previous, size - len(previous.points), rng)
            trained = self._train(self._training_rows, start, _STAGE_STEPS, 0.5, rng)
            self._stages[size] = self._scored(trained)
        return self._stages[size]

    def finish(self, size: int) -> Parameters:
        """Train that model for longer on all rows, and temper its scores."""
        stage = self.stage(size)
        rng = np.random.default_rng([self._seed, size, 1])
        all_rows = np.arange(len(self.space.inputs))
        trained = self._train(all_rows, stage.parameters, _FINAL_STEPS, 1.0, rng)
        # Longer training makes scores no smaller, so only overconfidence is carried over.
        tempering = min(stage.tempering, 1.0)
        return trained._replace(
            coefficients=tempering * trained.coefficients, intercepts=tempering * trained.intercepts
        )

    def _train(
        self,
        rows: Ints,
        start: Parameters,
        base_steps: int,
        decay_share: float,
        rng: np.random.Generator,
    ) -> Parameters:
        more_rows = max(1, len(self.space.inputs) / _REFERENCE_ROWS)
        n_steps = int(base_steps * more_rows**0.25)
        return train(
            self.space,
            self._labels,
            rows,
            start,
            self._first_log_scale,
            n_steps,
            decay_share,
            rng,
            lambda: self._on_step(f"{len(start.points)} vectors on {rows.size:,} rows"),
        )

    def _with_more_vectors(
        self, parameters: Parameters, count: int, rng: np.random.Generator
    ) -> Parameters:
        """The same model with `count` more vectors, whose coefficients are zero."""
        if len(parameters.points) == 0:
            inputs = self.space.inputs[self._rows_of_every_class(count, rng)]
            log_scales = np.zeros((count, self.space.n_scales))
        else:
            inputs = self.space.inputs[self._hard_rows(parameters, count, rng)]
            # Each takes the shape of the vector that counts most where it starts.
            strengths = np.abs(parameters.coefficients).max(axis=1, keepdims=True)
            influences = strengths * ForwardPass(parameters, inputs).values
            log_scales = parameters.vector_log_scales[influences.argmax(axis=0)] + _NARROWING
        return parameters._replace(
            coefficients=np.pad(parameters.coefficients, ((0, count), (0, 0))),
            points=np.vstack([parameters.points, parameters.coordinates(inputs)]),
            vector_log_scales=np.vstack([parameters.vector_log_scales, log_scales]),
        )

    def _rows_of_every_class(self, count: int, rng: np.random.Generator) -> Ints:
        """Random rows, of the classes in turn from the largest to the smallest."""
        codes = self._labels.codes[self._training_rows]
        classes, sizes = np.unique(codes, return_counts=True)
        turns = np.resize(classes[np.argsort(-sizes, kind="stable")], count)
        return np.array([rng.choice(self._training_rows[codes == code]) for code in turns])

    def _hard_rows(self, parameters: Parameters, count: int, rng: np.random.Generator) -> Ints:
        """Random rows, likelier if the model gets them wrong or if their class is small."""
        rows = self._training_rows
        codes = self._labels.codes[rows]
        chances = 1 / np.sqrt(np.bincount(codes)[codes])
        if rows.size > _PICKING_ROWS:
            offered = rng.choice(rows.size, _PICKING_ROWS, replace=False, p=chances / chances.sum())
            rows = rows[offered]
            codes = codes[offered]
            chances = np.ones(rows.size)
        probabilities = softmax(scores_of(parameters, self.space.inputs[rows]))
        chances *= 1.001 - probabilities[codes, np.arange(rows.size)]
        return rng.choice(rows, count, replace=count > rows.size, p=chances / chances.sum())

    def _scored(self, parameters: Parameters) -> Stage:
        labels = self._labels
        codes = labels.codes[self._held_out_rows]
        weights = labels.weights[self._held_out_rows]
        scores = scores_of(parameters, self.space.inputs[self._held_out_rows])
        error = min(_root_brier_score(factor * scores, codes, weights) for factor in _TEMPERINGS)
        tempering = min(
            _TEMPERINGS,
            key=lambda factor: loss_and_gradient(factor * scores, codes, weights, labels.floors)[0],
        )
        return Stage(parameters, error, tempering)


def _root_brier_score(scores: Array, codes: Ints, weights: Floats) -> float:
    """It follows accuracy more closely than the log loss does, and varies less than accuracy."""
    errors = softmax(scores)
    errors[codes, np.arange(codes.size)] -= 1
    return float(np.sqrt(np.average(np.square(errors).sum(axis=0), weights=weights)))
