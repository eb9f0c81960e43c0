"""What the commands print while they work."""

import sys
from collections.abc import Mapping
from typing import Any, NoReturn

from tqdm import tqdm

from mkl01_study.data.dataset import summary_line


def say_what_was_read(name: str, description: Mapping[str, Any]) -> None:
    """Rows, features and classes, and what was left out or assumed."""
    print(f"Read {name}: {summary_line(dict(description))}.")
    for note in description["notes"]:
        print(f"  {note}")


def progress_bar(unit: str, total: int | None = None) -> "tqdm[NoReturn]":
    """A bar with the time left, on standard error. In a log it is written seldom."""
    interval = 0.2 if sys.stderr.isatty() else 10
    shown = (
        "{percentage:3.0f}% |{bar}| {n:,} of {total_fmt} {unit}s, {elapsed} gone, {remaining} left"
    )
    return tqdm(
        total=total, unit=unit, mininterval=interval, delay=1, smoothing=0, bar_format=shown
    )
