"""Numbers and outcomes as the report words them."""

from typing import Any

import pandas as pd

_NEEDS = {"repeats": "more repeats may settle it", "data": "only more data would settle it"}


def points(share: float) -> str:
    """A difference in percentage points, with its sign."""
    return f"{round(100 * share, 1) + 0.0:+.1f}".replace("-", "−")


def times(ratio: float) -> str:
    """Such as "0.25×"; nothing for a ratio that does not exist."""
    return "" if pd.isna(ratio) else f"{ratio:.2f}×"


def counted(number: float, noun: str) -> str:
    """Such as "1 repeat" or "3 repeats"."""
    return f"{number:g} {noun}{'' if number == 1 else 's'}"


def p_text(p_value: float) -> str:
    """A p-value as "0.12" or "< 0.001"."""
    if pd.isna(p_value):
        return ""
    return "< 0.001" if p_value < 0.001 else f"{p_value:.{3 if p_value < 0.1 else 2}f}"


def noise_label(noise: float) -> str:
    """A heading for a noise level."""
    return f"{100 * noise:g} % of training labels flipped" if noise else "Clean labels"


def interval(row: Any) -> str:
    """A contrast's 95 % interval, in points."""
    return "" if pd.isna(row.ci_low) else f"{points(row.ci_low)} to {points(row.ci_high)}"


def outcome(row: Any, brief: bool = False) -> str:
    """A contrast's verdict, and unless `brief` what would settle an undecided one."""
    if pd.isna(row.verdict):
        return ""
    if row.verdict != "undecided" or brief:
        return "practically equal" if row.verdict == "equal" else row.verdict
    return f"undecided, {_NEEDS[row.needs]}"


def outcome_cell(row: Any) -> str:
    """`outcome`, short enough for a table."""
    return f"undecided: needs {row.needs}" if row.verdict == "undecided" else outcome(row)
