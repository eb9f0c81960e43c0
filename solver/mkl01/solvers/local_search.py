"""Lower J by dropping support vectors, taking in violators, and swapping one for the other."""

import numpy as np

from mkl01.arrays import Floats, Ints
from mkl01.compiled import moves
from mkl01.compiled.active_set import ON_MARGIN
from mkl01.solvers.convex import SPARE_ROOM, ConvexMKL, Point
from mkl01.solvers.solution import VIOLATION

_ROUNDS = 4
_LONG_SHOTS = 12  # moves tried in a round even if no gain is predicted
_LARGE_SUPPORT = 100
_MOST_MOVES = 64
_MOST_PREDICTED = 400
_LARGE_ROWS, _WORTH_A_ROUND = 600, 0.02  # there, a round must gain this share of J to earn another
_REACH = 2.5
_SEARCH_GAP = 0.01
_FINAL_GAP = 1e-4


def objective(point: Point, costs: Floats) -> float:
    """J at a hard-margin solution, where the dual value is half the squared norm."""
    return point.value + float(costs @ (point.shortfalls > 10 * ON_MARGIN))


class LocalSearch:
    """Improves hard-margin points for one vector of costs. `effort` ≥ 1 scales the work."""

    def __init__(self, engine: ConvexMKL, costs: Floats, effort: int) -> None:
        self.engine, self.costs, self.effort = engine, costs, effort
        # Σ|w| is the squared norm, so a solution at this bound is worse than a constant one.
        self.hard = 2 * float(costs.sum())

    def improve(self, start: Point) -> Point:
        """Make moves until none helps or the rounds are spent."""
        engine = self.engine
        engine.restore(start)
        engine.harden(np.where(start.bounds > 0, self.hard, 0.0))
        large = self.costs.size >= _LARGE_ROWS
        for _ in range(_ROUNDS * self.effort):
            before = objective(engine.point(), self.costs) if large else np.inf
            samples = self._promising()
            if not (self._move(samples) or self._move_further(samples[: self.effort - 1])):
                break
            if large and objective(engine.point(), self.costs) > before * (1 - _WORTH_A_ROUND):
                break
        return engine.point()

    def finish(self, point: Point) -> Point:
        """Close the kernel gap, and put rows that all but reach the margin on it."""
        engine = self.engine
        engine.restore(point)
        engine.solve_svm()
        engine.solve_weights(_FINAL_GAP, max_steps=200)
        for _ in range(_ROUNDS):
            point = engine.point()
            if not ((point.shortfalls > 10 * ON_MARGIN) & (point.shortfalls <= VIOLATION)).any():
                break
            engine.harden(np.where(point.shortfalls <= VIOLATION, self.hard, 0.0))
            engine.solve_weights(_FINAL_GAP, max_steps=200)
            if objective(engine.point(), self.costs) >= objective(point, self.costs):
                return point
        return engine.point()

    def _promising(self) -> Ints:
        """Support vectors and near violators, by falling predicted gain."""
        engine, least = self.engine, _LONG_SHOTS * self.effort
        support = engine.dual.free[: engine.dual.free[-1]]
        given_up = (engine.bounds == 0).nonzero()[0]
        nearest = given_up[engine.shortfalls[given_up].argsort(kind="stable")]
        if support.size > _MOST_PREDICTED:
            heaviest = (-np.abs(engine.dual.w[support])).argsort(kind="stable")
            support = support[heaviest[: _MOST_PREDICTED**2 // support.size]]
        samples = np.concatenate([support, nearest[: max(support.size, least)]])
        gains = moves.predicted_gains(
            engine.source, engine.mixture, engine.dual, self.costs, samples
        )
        # With many support vectors a move costs much and changes J by little, so fewer are tried.
        size = max(int(engine.dual.free[-1]), 1)
        least = min(least, max(least * _LARGE_SUPPORT // size, 2))
        most = min(_MOST_MOVES, max(_MOST_MOVES * _MOST_PREDICTED**2 // size**2, 2))
        count = min(max(np.flatnonzero(gains > 0).size, least), most)
        return samples[(-gains).argsort(kind="stable")[:count]]

    def _move(self, samples: Ints) -> bool:
        """Keep those flips and swaps of `samples` that pay at the present kernel weights."""
        engine = self.engine
        engine.make_room(engine.dual.free[-1] + SPARE_ROOM)
        state = (engine.source, engine.mixture, engine.dual)
        saved = engine.blank_dual(engine.dual.ones.size)
        engine.n_solves += samples.size
        accepted = moves.try_moves(*state, saved, self.costs, samples, self.hard, _REACH)
        if accepted:
            engine.solve_weights(_SEARCH_GAP, max_steps=2)
        return accepted > 0

    def _move_further(self, samples: Ints) -> bool:
        """Find a flip that pays only once the kernel weights, or further moves, follow it."""
        engine = self.engine
        if samples.size == 0:
            return False
        engine.solve_weights(_SEARCH_GAP, max_steps=20)
        start = engine.point()
        to_beat = objective(start, self.costs) * (1 - 1e-3)
        for i in samples:
            bounds = start.bounds.copy()
            bounds[i] = self.hard - bounds[i]
            engine.harden(bounds)
            engine.solve_weights(_SEARCH_GAP, max_steps=10)
            # Two rows can hold the margin so that dropping either alone saves nothing.
            if bounds[i] == 0 and objective(engine.point(), self.costs) >= to_beat:
                others = self._promising()
                self._move(others[others != i])
            if objective(engine.point(), self.costs) < to_beat:
                return True
            engine.restore(start)
        return False
