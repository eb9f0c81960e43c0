"""From tested differences to the columns that judge them, corrected for how many there are."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mkl01.tuning.metrics import Record
from mkl01_study.tables.differences import Difference

# The report shows the last three. Their interval holds for all rows of a family at once.
JUDGED_COLUMNS = [
    "test",
    "difference",
    "ci_low",
    "ci_high",
    "p_value",
    "simultaneous_low",
    "simultaneous_high",
    "conclusion",
]


class Contrast(NamedTuple):
    """A row in the making, and the difference that it is about."""

    row: Record
    difference: Difference


def margin_of(config: Mapping[str, Any]) -> float:
    """The difference that does not matter, as a share. A config gives it in points."""
    return config["verdict"]["margin"] / 100


def judge(family: Sequence[Difference], margin: float) -> list[Record]:
    """Each difference's columns.

    `conclusion` follows from the simultaneous interval, so the chance that any of a family's is
    wrong is at most about 5 %.
    """
    rows = []
    for difference in family:
        ci_low, ci_high = difference.estimate.interval()
        low, high = difference.with_rows.interval(len(family))
        rows.append(
            {
                "test": difference.test,
                "n_datasets": difference.n_datasets,
                "n_repeats": difference.n_repeats,
                "difference": difference.estimate.mean,
                "ci_low": ci_low,
                "ci_high": ci_high,
                "p_value": difference.p_value,
                "simultaneous_low": low,
                "simultaneous_high": high,
                "conclusion": conclusion(low, high, margin),
            }
        )
    return rows


def judged_rows(
    families: Mapping[str, Sequence[Contrast]], column: str, margin: float
) -> list[Record]:
    """The finished rows of each family, with its name in `column`."""
    rows = []
    for name, family in families.items():
        verdicts = judge([contrast.difference for contrast in family], margin)
        for contrast, verdict in zip(family, verdicts, strict=True):
            rows.append({column: name} | contrast.row | verdict)
    return rows


def conclusion(low: float, high: float, margin: float) -> str:
    """What an interval shows. A difference that is real but within the margin is "equal"."""
    if -margin < low and high < margin:
        return "equal"
    if low > 0:
        return "better"
    if high < 0:
        return "worse"
    return "undecided"
