"""Tests for comparing classifiers, on SciPy's distributions."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from mkl01.arrays import Floats, Ints

ALPHA = 0.05
MIN_REPEATS = 3


@dataclass(frozen=True)
class Estimate:
    """A mean difference, the variance of that mean, and its degrees of freedom.

    `lasting` is the part of the variance that no number of repeats takes away.
    """

    mean: float
    variance: float
    df: float
    lasting: float

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval."""
        half = stats.t.ppf(1 - ALPHA / 2, self.df) * np.sqrt(self.variance)
        return self.mean - half, self.mean + half

    @property
    def p_value(self) -> float:
        """Two-sided, against a difference of zero."""
        return 2 * self._tail(abs(self.mean))

    def p_within(self, margin: float) -> float:
        """Schuirmann's (1987) two one-sided tests, against a difference of `margin` or more."""
        return self._tail(margin - abs(self.mean))

    def _tail(self, distance: float) -> float:
        return float(stats.t.sf(distance / np.sqrt(np.maximum(self.variance, 1e-30)), self.df))


def corrected_t(differences: ArrayLike, n_train: float, n_test: float) -> Estimate:
    """Nadeau and Bengio's (2003) correction for the overlap between resampled training sets."""
    values = np.asarray(differences, float)
    if values.size < MIN_REPEATS:
        return Estimate(float(values.mean()), np.nan, np.nan, np.nan)
    # Accuracies move in steps of 1/n_test, so repeats may agree by chance: floor the spread.
    variance = max(values.var(ddof=1), 1 / (6 * n_test**2))
    return Estimate(
        float(values.mean()),
        float(variance * (1 / values.size + n_test / n_train)),
        values.size - 1,
        float(variance * n_test / n_train),
    )


def paired_rows(mean: float, terms: Floats, strata: Ints) -> Estimate:
    """A difference on one fixed test set, from what each row adds to it.

    For ROC AUC this is DeLong's test. One row's worth is added to the variance, so that models
    which agree on a few rows prove nothing.
    """
    parts = [terms[strata == stratum] for stratum in np.unique(strata)]
    variance = sum(part.size * part.var(ddof=1) for part in parts if part.size > 1)
    df = max(terms.size - len(parts), 1)
    variance = float(variance + 1 / terms.size**2)
    return Estimate(mean, variance, df, variance)


def pooled(estimates: list[Estimate]) -> Estimate:
    """The mean of independent estimates, with Welch and Satterthwaite's degrees of freedom."""
    means, variances, dfs, lasting = np.array([astuple(estimate) for estimate in estimates]).T
    df = variances.sum() ** 2 / (variances**2 / dfs).sum()
    scale = means.size**2
    return Estimate(means.mean(), variances.sum() / scale, df, lasting.sum() / scale)


def wilcoxon_p(differences: ArrayLike) -> float:
    """The two-sided signed-rank test. Exact zeros carry no evidence and are dropped."""
    values = np.round(np.asarray(differences, float), 12)
    return float(stats.wilcoxon(values[values != 0]).pvalue) if values.any() else 1.0


def wilcoxon_can_reject(n_datasets: int, n_comparisons: int) -> bool:
    """Whether even a clean sweep would survive Holm's correction."""
    return n_comparisons * 2.0 ** (1 - n_datasets) < ALPHA


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjusted p-values. NaN stands for a test that was not made."""
    values = np.array(p_values, float)
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    values[order] = np.minimum(
        np.maximum.accumulate(values[order] * np.arange(order.size, 0, -1)), 1
    )
    return values


def friedman(scores: Floats) -> tuple[Floats, float, float]:
    """Mean ranks (1 is best), Friedman's p and Nemenyi's critical difference (Demšar, 2006).

    `scores` has a row for each data set and a column for each method.
    """
    (n, k), scores = scores.shape, scores.round(12)
    ranks = stats.rankdata(-scores, axis=1).mean(axis=0)
    p_value = (
        float(stats.friedmanchisquare(*scores.T).pvalue) if np.ptp(scores, axis=1).any() else 1.0
    )
    q = stats.studentized_range.ppf(1 - ALPHA, k, np.inf) / np.sqrt(2)
    return ranks, p_value, float(q * np.sqrt(k * (k + 1) / (6 * n)))
