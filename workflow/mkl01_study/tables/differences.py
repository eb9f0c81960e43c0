"""One method against another on the same splits. Each pair is tested here, once.

The leaderboard, the effects and the comparisons all take their rows from a `PairTests`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mkl01.arrays import Floats
from mkl01.tuning.metrics import Record
from mkl01_study.fitting.design import Design
from mkl01_study.tables import statistics
from mkl01_study.tables.statistics import Estimate

# One method on one data set: each column of its runs, in the order of the repeats.
Repeats = Mapping[str, NDArray[Any]]

_NUMERIC = [
    "n_train",
    "n_available",
    "n_test",
    "n_support",
    "n_numbers",
    "n_kernels",
    "fit_seconds",
    "predict_seconds",
    "smoothed_score",
    "smoothed_n_support",
]


@dataclass(frozen=True)
class Difference:
    """A method's score minus a baseline's, on one data set or over several.

    Attributes
    ----------
    test : the name of the test that gave `estimate` and `p_value`.
    estimate : behind the p-values and the plain intervals.
    with_rows : the same mean, with a variance that uses the paired test rows and their groups
        too. It is behind the simultaneous intervals.
    """

    test: str
    n_datasets: int
    n_repeats: int
    p_value: float
    estimate: Estimate
    with_rows: Estimate

    def reversed(self) -> "Difference":
        """The baseline's score minus the method's."""
        return replace(self, estimate=self.estimate.negated(), with_rows=self.with_rows.negated())


class PairTests:
    """The tests among the methods of one condition.

    Parameters
    ----------
    runs : one for each method, data set and repeat, with the `terms` of its test rows. A method
        has either all the repeats of a data set or none.
    designs : how each data set was split.
    n_comparisons : how many pairs are judged together. Wilcoxon's test is used once the data
        sets are enough for it to pass that correction.
    """

    def __init__(
        self, runs: pd.DataFrame, metric: str, designs: Mapping[str, Design], n_comparisons: int
    ) -> None:
        self.runs = runs
        self.metric = metric
        self.designs = designs
        self.n_comparisons = n_comparisons
        self._datasets = list(runs["dataset"].unique())
        self._repeats = _split_into_repeats(runs, metric)
        self._tested: dict[tuple[str, str, tuple[str, ...]], Difference] = {}

    def on(self, runs: pd.DataFrame) -> "PairTests":
        """Tests of the same kind on other runs."""
        return PairTests(runs, self.metric, self.designs, self.n_comparisons)

    def shared_datasets(self, method: str, baseline: str) -> list[str]:
        """The data sets that both methods finished."""
        return [
            name
            for name in self._datasets
            if (name, method) in self._repeats and (name, baseline) in self._repeats
        ]

    def datasets_with_equal_rows(self, method: str, baseline: str) -> list[str]:
        """The data sets on which both methods trained on the same rows."""
        # Samples of the training rows are nested, so equal counts mean equal rows.
        return [
            name
            for name in self.shared_datasets(method, baseline)
            if np.array_equal(
                self._repeats[name, method]["n_train"], self._repeats[name, baseline]["n_train"]
            )
        ]

    def on_dataset(self, method: str, baseline: str, dataset: str) -> Difference:
        """The difference on one of the `shared_datasets`."""
        return self.over(method, baseline, [dataset])

    def over(self, method: str, baseline: str, datasets: Sequence[str]) -> Difference:
        """The mean difference over some of the `shared_datasets`."""
        if method > baseline:  # so that both directions share one test
            return self.over(baseline, method, datasets).reversed()
        key = (method, baseline, tuple(datasets))
        if key not in self._tested:
            self._tested[key] = self._test(method, baseline, datasets)
        return self._tested[key]

    def _test(self, method: str, baseline: str, datasets: Sequence[str]) -> Difference:
        if len(datasets) > 1:
            parts = [self.on_dataset(method, baseline, name) for name in datasets]
            return _combine(parts, self.n_comparisons)
        (name,) = datasets
        design = self.designs[name]
        pair = (self._repeats[name, method], self._repeats[name, baseline])
        if design.kind == "fixed":
            return _test_on_fixed_rows(*pair)
        if design.unit is not None or _tests_single_groups(pair[0]):
            return _test_on_held_out(*pair)
        return _test_on_splits(*pair)

    def sizes(self, method: str, baseline: str, datasets: Sequence[str]) -> Record:
        """How the two methods' sizes and times compare. Ratios take the geometric mean."""
        rows = [
            _sizes(self._repeats[name, method], self._repeats[name, baseline]) for name in datasets
        ]
        if len(rows) == 1:
            return rows[0]
        return {
            name: np.exp(np.log(values).mean()) if str(name).endswith("_ratio") else values.mean()
            for name, values in pd.DataFrame(rows).items()
        }


def _split_into_repeats(runs: pd.DataFrame, metric: str) -> dict[tuple[str, str], Repeats]:
    """Plain arrays by data set and method, since pandas is slow on thousands of tiny tables."""
    runs = runs.sort_values("repeat", kind="stable")
    columns = {name: runs[name].to_numpy(float) for name in _NUMERIC}
    columns["score"] = runs[metric].to_numpy(float)
    columns["terms"] = runs["terms"].to_numpy()
    return {
        key: {name: values[rows] for name, values in columns.items()}
        for key, rows in runs.groupby(["dataset", "method"]).indices.items()
    }


def _test_on_splits(method: Repeats, baseline: Repeats) -> Difference:
    differences, row_variance, n_train, n_test = _paired_splits(method, baseline)
    estimate = statistics.corrected_t(differences, n_train, n_test)
    with_rows = statistics.corrected_t_with_rows(differences, row_variance, n_train, n_test)
    return Difference("corrected_t", 1, differences.size, estimate.p_value, estimate, with_rows)


def _test_on_held_out(method: Repeats, baseline: Repeats) -> Difference:
    """The groups or periods that were tested on are the sample."""
    differences, row_variance, n_train, n_test = _paired_splits(method, baseline)
    estimate = statistics.over_held_out(differences, row_variance, n_train, n_test)
    return Difference("held_out_t", 1, differences.size, estimate.p_value, estimate, estimate)


def _paired_splits(method: Repeats, baseline: Repeats) -> tuple[Floats, float, float, float]:
    """The differences, how much the test rows alone move one, and the training and test rows."""
    differences = method["score"] - baseline["score"]
    pairs = zip(method["terms"], baseline["terms"], strict=True)
    row_variances = [
        statistics.paired_rows(0, first.values - second.values, first.strata, first.groups).variance
        for first, second in pairs
    ]
    # Splits overlap in the rows that they offer, however few of those a method takes.
    n_train = method["n_available"].mean()
    return differences, float(np.mean(row_variances)), n_train, method["n_test"].mean()


def _tests_single_groups(runs: Repeats) -> bool:
    """Whether each split happens to test on one group, whose rows say nothing of other groups."""
    return all(terms.groups is not None and np.ptp(terms.groups) == 0 for terms in runs["terms"])


def _test_on_fixed_rows(method: Repeats, baseline: Repeats) -> Difference:
    """Repeats share the test rows here, so their spread says nothing about other rows."""
    differences = method["score"] - baseline["score"]
    pairs = zip(method["terms"], baseline["terms"], strict=True)
    terms = np.mean([first.values - second.values for first, second in pairs], axis=0, dtype=float)
    _, strata, groups = method["terms"][0]
    estimate = statistics.paired_rows(differences.mean(), terms, strata, groups)
    with_rows = statistics.with_spread_of_repeats(estimate, differences)
    return Difference("paired_rows", 1, differences.size, estimate.p_value, estimate, with_rows)


def _combine(parts: list[Difference], n_comparisons: int) -> Difference:
    """One pair's differences on several data sets, taken together."""
    estimates = [part.estimate for part in parts]
    n_repeats = min(part.n_repeats for part in parts)
    if statistics.wilcoxon_can_reject(len(parts), n_comparisons):
        # The spread between data sets already holds that between rows and between splits.
        estimate = statistics.across_datasets(estimates)
        p_value = statistics.wilcoxon_p([part.mean for part in estimates])
        return Difference("wilcoxon", len(parts), n_repeats, p_value, estimate, estimate)
    estimate = statistics.pooled(estimates)
    with_rows = statistics.pooled([part.with_rows for part in parts])
    return Difference(
        "pooled_corrected_t", len(parts), n_repeats, estimate.p_value, estimate, with_rows
    )


def _sizes(method: Repeats, baseline: Repeats) -> Record:
    def size_ratio(column: str, vectors: str) -> float:
        # A constant classifier has no vectors and wins nothing by it.
        sizes = np.where(method[vectors] == 0, baseline[column], method[column])
        return np.maximum(sizes.mean(), 1) / np.maximum(baseline[column].mean(), 1)

    def time_ratio(column: str) -> float:
        return np.median(method[column]) / np.median(baseline[column])

    return {
        "support_ratio": size_ratio("n_support", "n_support"),
        "numbers_ratio": size_ratio("n_numbers", "n_support"),
        "n_kernels": method["n_kernels"].mean(),
        "baseline_n_kernels": baseline["n_kernels"].mean(),
        "fit_time_ratio": time_ratio("fit_seconds"),
        "predict_time_ratio": time_ratio("predict_seconds"),
        "smoothed_difference": np.mean(method["smoothed_score"] - baseline["smoothed_score"]),
        "smoothed_support_ratio": size_ratio("smoothed_n_support", "smoothed_n_support"),
    }
