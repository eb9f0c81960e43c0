"""Tests and intervals for comparing classifiers, on SciPy's distributions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

from mkl01.arrays import Floats

ALPHA = 0.05
MIN_REPEATS = 3

# What the test rows add to the degrees of freedom when they explain all the spread between
# splits. They measure their own variance almost exactly, but a few splits that happen to agree
# can hide the variance of training, so they count as only a few. benchmarks/coverage.py checks it.
_ROW_DEGREES_OF_FREEDOM = 4
_MOST_ENUMERATED = 13  # differences for which every assignment of signs is tried


@dataclass(frozen=True)
class Estimate:
    """A mean difference with its uncertainty.

    Attributes
    ----------
    variance : of the mean.
    df : the degrees of freedom of that variance.
    """

    mean: float
    variance: float
    df: float

    def interval(self, n_intervals: int = 1) -> tuple[float, float]:
        """A 95 % interval. With Bonferroni's correction, `n_intervals` of them hold together."""
        quantile = special.stdtrit(self.df, 1 - ALPHA / (2 * n_intervals))
        half_width = quantile * np.sqrt(self.variance)
        return self.mean - half_width, self.mean + half_width

    @property
    def p_value(self) -> float:
        """Two-sided, against a difference of zero."""
        standard_error = np.sqrt(np.maximum(self.variance, 1e-30))
        return 2 * float(special.stdtr(self.df, -abs(self.mean) / standard_error))

    def negated(self) -> "Estimate":
        """The estimate of the opposite difference."""
        return replace(self, mean=-self.mean)


def corrected_t(differences: ArrayLike, n_train: float, n_test: float) -> Estimate:
    """Nadeau and Bengio's (2003) correction for the overlap between resampled training sets."""
    values = np.asarray(differences, float)
    if values.size < MIN_REPEATS:
        return Estimate(float(values.mean()), np.nan, np.nan)
    # Accuracies move in steps of 1/n_test, so repeats may agree by chance: floor the spread.
    spread = max(values.var(ddof=1), 1 / (6 * n_test**2))
    return _with_overlap(values, spread, values.size - 1, n_test / n_train)


def corrected_t_with_rows(
    differences: ArrayLike, row_variance: float, n_train: float, n_test: float
) -> Estimate:
    """`corrected_t`, helped by `row_variance`: how much the test rows alone move one difference.

    The spread between splits is taken to be at least what the rows alone would cause. The more of
    the spread they explain, the better it is known, and the more degrees of freedom it has. Where
    training explains most of it, this is `corrected_t` again.
    """
    values = np.asarray(differences, float)
    # Test sets drawn from one data set share rows, and so differ less than fresh ones would.
    from_rows = row_variance * n_train / (n_train + n_test)
    spread = from_rows
    if values.size > 1:
        spread = max(values.var(ddof=1), from_rows)
    df = values.size - 1 + _ROW_DEGREES_OF_FREEDOM * from_rows / spread
    return _with_overlap(values, spread, df, n_test / n_train)


def over_held_out(
    differences: ArrayLike, row_variance: float, n_train: float, n_test: float
) -> Estimate:
    """Student's estimate with the held-out groups or periods as the sample. It takes two of them.

    Their models share most training rows, so the overlap counts as in `corrected_t`. The rows
    only set a floor under the spread: however many they are, they add no degree of freedom.
    """
    values = np.asarray(differences, float)
    if values.size < 2:
        return Estimate(float(values.mean()), np.nan, np.nan)
    spread = max(values.var(ddof=1), row_variance)
    return _with_overlap(values, spread, values.size - 1, n_test / n_train)


def _with_overlap(values: Floats, spread: float, df: float, overlap: float) -> Estimate:
    variance = spread * (1 / values.size + overlap)
    return Estimate(float(values.mean()), float(variance), df)


def paired_rows(
    mean: float,
    terms: NDArray[np.floating],
    strata: NDArray[np.integer],
    groups: NDArray[np.integer] | None = None,
) -> Estimate:
    """A difference on one test set, from what each row adds to it. All arrays are (n_test,).

    For ROC AUC this is DeLong's test. The rows of a group vary together, so each group counts
    once. One row's worth is added to the variance, so that models which agree on a few rows
    prove nothing.
    """
    sizes = np.bincount(strata)
    stratum_means = np.bincount(strata, terms) / np.maximum(sizes, 1)
    residuals = terms - stratum_means[strata]
    if groups is None or np.ptp(groups) == 0:  # a single group has only its rows to vary
        # Each stratum has spent one degree of freedom on its mean.
        corrections = sizes / np.maximum(sizes - 1, 1)
        variance = float(np.bincount(strata, residuals**2) @ corrections)
        df = max(terms.size - int(np.count_nonzero(sizes)), 1)
    else:
        totals = np.bincount(np.unique(groups, return_inverse=True)[1], residuals)
        df = max(totals.size - 1, 1)
        variance = float(totals @ totals) * totals.size / df
    variance += 1 / terms.size**2
    return Estimate(float(mean), variance, df)


def with_spread_of_repeats(on_rows: Estimate, differences: ArrayLike) -> Estimate:
    """An estimate from a fixed test set, widened by how much its repeats differ."""
    values = np.asarray(differences, float)
    if values.size == 1:
        return on_rows
    variances = np.array([on_rows.variance, values.var(ddof=1) / values.size])
    df = _satterthwaite(variances, np.array([on_rows.df, values.size - 1]))
    return replace(on_rows, variance=float(variances.sum()), df=df)


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates. It speaks of their data sets, and of no others."""
    variances = np.array([estimate.variance for estimate in estimates])
    count = len(estimates)
    return Estimate(
        mean=float(np.mean([estimate.mean for estimate in estimates])),
        variance=variances.sum() / count**2,
        df=_satterthwaite(variances, np.array([estimate.df for estimate in estimates])),
    )


def _satterthwaite(variances: Floats, dfs: Floats) -> float:
    """The degrees of freedom of a sum of independent variance estimates."""
    return float(variances.sum() ** 2 / (variances**2 / dfs).sum())


def across_datasets(estimates: Sequence[Estimate]) -> Estimate:
    """Student's estimate with the data sets as the sample. It speaks of others like them."""
    means = np.array([estimate.mean for estimate in estimates])
    variance = means.var(ddof=1) / means.size
    return Estimate(float(means.mean()), float(variance), means.size - 1)


def wilcoxon_p(differences: ArrayLike) -> float:
    """The two-sided signed-rank test. Exact zeros carry no evidence and are dropped."""
    values = np.round(np.asarray(differences, float), 12)
    values = values[values != 0]
    if values.size == 0:
        return 1.0
    if values.size > _MOST_ENUMERATED or np.isnan(values).any():
        return float(stats.wilcoxon(values).pvalue)
    # With ties SciPy tries every assignment of signs too, but takes a second over it.
    ranks = stats.rankdata(np.abs(values))
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums + rank, sums - rank])
    return float(np.mean(np.abs(sums) >= abs(ranks @ np.sign(values))))


def wilcoxon_can_reject(n_datasets: int, n_comparisons: int) -> bool:
    """Whether even a clean sweep would survive Bonferroni's correction."""
    return n_comparisons * 2.0 ** (1 - n_datasets) < ALPHA


def friedman(scores: Floats) -> tuple[Floats, float, float]:
    """Mean ranks (1 is best), Friedman's p and Nemenyi's critical difference (Demšar, 2006).

    `scores` has shape (n_datasets, n_methods).
    """
    n_datasets, n_methods = scores.shape
    scores = scores.round(12)  # so that rounding breaks no tie
    ranks = stats.rankdata(-scores, axis=1).mean(axis=0)
    p_value = 1.0
    if np.ptp(scores, axis=1).any():
        p_value = float(stats.friedmanchisquare(*scores.T).pvalue)
    quantile = stats.studentized_range.ppf(1 - ALPHA, n_methods, np.inf) / np.sqrt(2)
    critical = quantile * np.sqrt(n_methods * (n_methods + 1) / (6 * n_datasets))
    return ranks, p_value, float(critical)
