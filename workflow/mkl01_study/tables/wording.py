"""Numbers, lists and outcomes as the tables and the report word them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from mkl01_study.fitting.noise import FLIP, Condition

_MOST_DIGITS = 5
_MOST_LISTED = 6
_NOISE_DEFINITIONS = {
    FLIP: "random training rows get the label of another class.",
    "cluster": "random training rows are replaced by a tight cloud far beyond one class, with the "
    "label of another.",
    "scatter": "random training rows keep their labels, but get widely scattered values.",
    "one_sided": "rows of the largest class get the label of another class.",
}


def number(value: float, digits: int = 0) -> str:
    """Such as "1,250"; nothing for a value that does not exist."""
    return "" if pd.isna(value) else f"{value:,.{digits}f}"


def percent(share: float) -> str:
    """A share in per cent, without the sign."""
    return number(100 * share, 1)


def with_spread(mean: float, std: float, scale: float = 1.0, digits: int = 1) -> str:
    """Such as "86.1 ± 2.0"; a single repeat has no spread."""
    if pd.isna(mean):
        return ""
    text = f"{mean * scale:.{digits}f}"
    return text if pd.isna(std) else f"{text} ± {std * scale:.{digits}f}"


def points(share: float, digits: int = 1) -> str:
    """A difference in percentage points, with its sign."""
    if pd.isna(share):
        return ""
    rounded = round(100 * share, digits)
    if rounded == 0:
        return f"{0:.{digits}f}"
    return f"{rounded:+.{digits}f}".replace("-", "−")


def times(ratio: float) -> str:
    """Such as "0.25×"; nothing for a ratio that does not exist."""
    return "" if pd.isna(ratio) else f"{ratio:.2f}×"


def listed(items: Iterable[str], most: int = _MOST_LISTED) -> str:
    """Such as "a, b and c". A long list ends in "and 9 more"."""
    texts = list(items)
    if len(texts) > most + 1:
        texts = [*texts[:most], f"{len(texts) - most} more"]
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"


def capitalised(text: str) -> str:
    """With a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]


def noise_name(kind: str) -> str:
    """Such as "flipped labels" or "cluster outliers"."""
    return "flipped labels" if kind == FLIP else f"{kind.replace('_', '-')} outliers"


def noise_definition(kind: str) -> str:
    """What a kind of noise does, as a sentence that starts in lower case."""
    return _NOISE_DEFINITIONS[kind]


def condition_name(condition: Condition) -> str:
    """Such as "10 % cluster outliers"."""
    if condition.share == 0:
        return "no added noise"
    return f"{100 * condition.share:g} % {noise_name(condition.kind)}"


def condition_of(row: Any) -> str:
    """`condition_name` for a row of a table."""
    return condition_name(Condition(row.noise_kind, row.label_noise))


def interval(row: Any, margin: float) -> str:
    """A row's simultaneous interval, in points. `margin` is a share, such as 0.01."""
    if pd.isna(row.simultaneous_low):
        return ""
    return f"{_bound(row.simultaneous_low, margin)} to {_bound(row.simultaneous_high, margin)}"


def _bound(share: float, margin: float) -> str:
    """An interval's end, with the digits that show which side of zero and the margin it is on."""

    share = min(max(share, -1), 1)  # no difference is larger, however little the splits can tell

    def sides(value: float) -> list[bool]:
        return [value < 0, value > 0, abs(value) < margin]

    for digits in range(1, _MOST_DIGITS):
        if sides(round(share, digits + 2)) == sides(share):
            return points(share, digits)
    return points(share, _MOST_DIGITS)


def outcome(row: Any, margin: float) -> str:
    """A row's conclusion. An undecided one says how much worse the method can be."""
    if pd.isna(row.conclusion):
        return ""
    if row.conclusion == "equal":
        return "practically equal"
    if row.conclusion == "undecided" and pd.notna(row.simultaneous_low):
        return f"undecided, at most {_bound(row.simultaneous_low, margin).lstrip('−')} worse"
    return row.conclusion
