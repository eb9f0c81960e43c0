"""Columns that are kept only for compatibility: two further verdicts, from p-values.

The report reads none of them. It goes by `conclusion`, which `verdicts.py` takes from intervals.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mkl01.tuning.search import Record
from mkl01_study.tables.differences import Difference
from mkl01_study.tables.statistics import ALPHA, holm


def verdict_columns(family: Sequence[Difference], margin: float) -> list[Record]:
    """Each difference's `verdict`, and the p-values behind it, with Holm's correction."""
    p_different = holm([difference.p_value for difference in family])
    p_equal = holm([difference.estimate.p_within(margin) for difference in family])
    rows = []
    for place, difference in enumerate(family):
        row: Record = {"p_different": p_different[place], "p_equal": p_equal[place], "needs": None}
        if p_equal[place] < ALPHA:
            row["verdict"] = "equal"
        elif p_different[place] < ALPHA:
            row["verdict"] = "better" if difference.estimate.mean > 0 else "worse"
        else:
            row["verdict"] = "undecided"
            row["needs"] = _needs(difference, margin, len(family))
        rows.append(row)
    return rows


def _needs(difference: Difference, margin: float, n_comparisons: int) -> str:
    """Whether endless "repeats" would settle a difference of this size, or it needs "data"."""
    estimate = difference.estimate
    if np.isnan(estimate.irreducible):
        return "repeats"
    limit = replace(estimate, variance=estimate.irreducible)
    if difference.test in ("corrected_t", "pooled_corrected_t"):
        limit = replace(limit, df=np.inf)
    settled = n_comparisons * min(limit.p_value, limit.p_within(margin)) < ALPHA
    return "repeats" if settled and limit != estimate else "data"


def outcome_columns(family: Sequence[Difference]) -> list[Record]:
    """Each difference's `outcome`, and the p-value behind it, with Holm's correction."""
    p_values = holm([difference.p_value for difference in family])
    rows = []
    for difference, p_holm in zip(family, p_values, strict=True):
        if np.isnan(p_holm):
            outcome = "too_few_repeats"
        elif p_holm >= ALPHA:
            outcome = "no_difference"
        else:
            outcome = "win" if difference.estimate.mean > 0 else "loss"
        rows.append({"p_holm": p_holm, "outcome": outcome})
    return rows
