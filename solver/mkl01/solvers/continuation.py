"""The continuation solver for the 0/1 loss: sharpen hinge solutions, and then search locally.

Choosing which rows to keep on the right side of the margin is the whole problem. Given that choice,
the rest is convex. docs/method.md explains the steps.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mkl01.arrays import Floats, Mask
from mkl01.kernels.grams import Grams
from mkl01.solvers.certificate import certify
from mkl01.solvers.local_search import LocalSearch
from mkl01.solvers.ramp import MANY_ROWS, sharpen
from mkl01.solvers.solution import Solution, Status, constant_solution
from mkl01.solvers.solver import Solve, Solver
from mkl01.solvers.svm import Point
from mkl01.solvers.trimming import trimmed_subsets, unbounded_kernels

# A start's slope is 2 to the power of log2(C), rounded, plus an offset.
_OFFSETS = (-1, 1, 0, 2, -2, 3, 5)  # for starts on all rows, tried in order as effort allows
_TRIMMED_OFFSETS = (-1, -1, -4)  # one for each trimmed subset
_SHALLOW_OFFSET = -5


class Continuation(Solver):
    """The continuation solver. It has no parameter but C."""

    has_zero_one_loss = True

    def bind(self, grams: Grams, y: Floats, weights: Floats) -> Solve:
        return _Starts(grams, y, weights).solve

    def advice(self, status: Status) -> str:
        return (
            "No model beat the constant classifier at this C. Raise C, add narrower kernels, or "
            "set class_weight='balanced' if one class is rare."
        )


class _Starts:
    """The starts on one binary problem, and the searches from them.

    Starting slopes are powers of two, and a start does not otherwise depend on C. Solving for
    several C therefore shares the starts, and each result is exactly what a fresh solver returns.

    Parameters
    ----------
    y : (m,) signs.
    weights : (m,) positive. Missing the margin at row i costs C · weights[i].
    """

    def __init__(self, grams: Grams, y: Floats, weights: Floats) -> None:
        self.grams = grams
        self.y = y
        self.weights = weights
        # One row is a larger share of J in a small problem, and a solve is cheaper.
        self._effort = max(1, 200 // y.size)
        # With many rows, a second and steeper start ends with a higher J.
        self._n_starts = 1 if y.size >= MANY_ROWS else self._effort + 1
        self._starts: dict[tuple[int, int | None], tuple[Point, int]] = {}

    def solve(self, C: float) -> Solution:
        """The best certified point found, or the constant classifier if none beats it."""
        costs = C * self.weights
        search = LocalSearch(self.grams, self.y, costs, self._effort)
        best = constant_solution(self.grams.n_kernels, self.y, costs, "constant", 0)
        best = self._best_certified(search, self._search_from_all_rows(search, C, best), best)
        if self._outliers_can_pull(best):
            point = search.improve(min(self._starts_for_outliers(search, C), key=search.objective))
            if search.objective(point) < best.objective(costs):
                best = self._best_certified(search, [point], best)
        return replace(best, n_iter=search.svm.n_solves)

    def _search_from_all_rows(
        self, search: LocalSearch, C: float, constant: Solution
    ) -> list[Point]:
        """Local minima from the best starts, and from one more if none beats the constant."""
        starts = sorted(self._starts_on_all_rows(search, C), key=search.objective)
        found = [search.improve(start) for start in starts[: self._effort]]
        if min(map(search.objective, found)) >= _to_beat(constant, search.costs):
            others = [start for start in starts[self._effort :] if not _is_constant(start)]
            if others:
                found.append(search.improve(others[0]))
        return found

    def _starts_on_all_rows(self, search: LocalSearch, C: float) -> list[Point]:
        """Starts that differ in the rows that they keep."""
        starts: dict[bytes, Point] = {}
        for n_tried, offset in enumerate(_OFFSETS):
            if n_tried >= self._n_starts:
                # A shallow slope often ends on the constant classifier. Steeper ones may not.
                if not all(map(_is_constant, starts.values())):
                    break
                if offset < 2 and n_tried > self._effort:
                    continue
            start = self._start(search, C, offset)
            starts.setdefault((start.bounds > 0).tobytes(), start)
        return list(starts.values())

    def _outliers_can_pull(self, solution: Solution) -> bool:
        """Whether the solution uses an unbounded kernel. A constant one counts as using all."""
        return bool(solution.d[self._unbounded].any())

    def _starts_for_outliers(self, search: LocalSearch, C: float) -> list[Point]:
        """Starts that give a far cluster up, and a shallow one in case fitting it costs less."""
        trimmed = [
            self._start(search, C, offset, subset) for subset, offset in enumerate(_TRIMMED_OFFSETS)
        ]
        return [*trimmed, self._start(search, C, _SHALLOW_OFFSET)]

    def _start(
        self, search: LocalSearch, C: float, offset: int, subset: int | None = None
    ) -> Point:
        """A sharpened hinge solution. Its solves count for `search` even if it was known."""
        exponent = round(float(np.log2(C))) + offset
        if (exponent, subset) not in self._starts:
            rows = None if subset is None else self._subsets[subset]
            self._starts[exponent, subset] = sharpen(
                self.grams, self.y, self.weights, 2.0**exponent, rows
            )
        start, n_solves = self._starts[exponent, subset]
        search.svm.n_solves += n_solves
        return start

    @cached_property
    def _unbounded(self) -> Mask:
        return unbounded_kernels(self.grams)

    @cached_property
    def _subsets(self) -> list[Mask]:
        return trimmed_subsets(self.grams, self.y, self.weights)

    def _best_certified(self, search: LocalSearch, points: list[Point], best: Solution) -> Solution:
        """The lowest of `points` that, once finished, is certified and beats `best`; or `best`."""
        costs = search.costs
        for point in sorted(points, key=search.objective):
            finished = search.finish(point)
            model = (finished.w, finished.b, finished.d)
            solution = Solution.of(self.grams, self.y, *model, "converged", 0)
            is_lower = solution.objective(costs) < _to_beat(best, costs)
            if is_lower and certify(self.grams, self.y, costs, *model):
                return solution
        return best


def _is_constant(point: Point) -> bool:
    return not point.value > 0


def _to_beat(solution: Solution, costs: Floats) -> float:
    """The solution's J, less what could be rounding."""
    return solution.objective(costs) * (1 - 1e-9)
