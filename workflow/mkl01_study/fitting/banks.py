"""From an entry of the config's `banks` to kernels.

An entry with `narrowest` stands for several nested banks, each without the narrower kernels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mkl01.kernels.banks import Kernel, kernel_bank, no_narrower_than
from mkl01.models.preprocessing import Preprocessor
from mkl01_study.errors import StudyError

# The entries that a study supplies itself: for a Gram stack, for a method without kernels, for a
# data set with column groups, and for one with a file for each view.
PRECOMPUTED_BANK = {"name": "precomputed", "kernels": []}
NO_BANK = {"name": "none", "kernels": []}
GROUPS_BANK = {
    "name": "groups",
    "kernels": [{"family": "gaussian", "widths": [1], "relative": True, "features": "groups"}],
}
VIEWS_BANK = {
    "name": "views",
    "kernels": [
        {"family": "gaussian", "widths": [0.5, 1, 2], "relative": True, "features": "groups"}
    ],
    "narrowest": [0.5, 1, 2],
}
SELECTED = "selected"  # in tables, the bank of the rows in which tuning chose the bank too
ALL_COLUMNS = "all columns"  # in place of a view's name, for a kernel that sees every column


def build_kernels(
    bank: Mapping[str, Any], columns: Sequence[str], groups: Mapping[str, Sequence[str]]
) -> list[Kernel]:
    """The entry's kernels for a data set with these columns and column groups, given by name."""
    features: dict[str, Any] = {
        "all": "all",
        "each": {name: [name] for name in columns},
        "groups": groups,
    }
    kernels = []
    for entry in bank["kernels"]:
        kernels += kernel_bank(
            entry["family"],
            entry.get("widths", entry.get("degrees", [1])),
            offset=entry.get("offset", 1.0) if "degrees" in entry else 0.0,
            relative=entry.get("relative", False),
            features=features[entry.get("features", "all")],
            unit_trace=bank.get("unit_trace", False),
            unit_diagonal=bank.get("unit_diagonal", False),
        )
    return kernels


def on_features(kernels: Sequence[Kernel], preprocessor: Preprocessor) -> dict[int, Kernel]:
    """The kernels by their positions, with feature positions in place of column names.

    A categorical column has several features. A kernel is left out if the preprocessor reads none
    of its columns.
    """
    features_of: dict[int | str, list[int]] = {}
    for feature, source in enumerate(preprocessor.sources.tolist()):
        features_of.setdefault(preprocessor.columns[source].name, []).append(feature)
    placed = {}
    for position, kernel in enumerate(kernels):
        if isinstance(kernel.columns, str):  # "all"
            placed[position] = kernel
        elif features := [k for column in kernel.columns for k in features_of.get(column, ())]:
            placed[position] = replace(kernel, columns=tuple(features))
    return placed


def nested_banks(bank: Mapping[str, Any], kernels: Sequence[Kernel]) -> dict[str, list[int]]:
    """The name and the kernel positions of each bank that the entry stands for, narrowest first."""
    if "narrowest" not in bank:
        return {bank["name"]: list(range(len(kernels)))}
    return {
        f"{bank['name']}-{width:g}": no_narrower_than(kernels, width)
        for width in sorted(bank["narrowest"])
    }


def uses_groups(bank: Mapping[str, Any]) -> bool:
    """Whether the entry has kernels on a data set's column groups."""
    return any(entry.get("features") == "groups" for entry in bank["kernels"])


def weighed_unit(bank: Mapping[str, Any]) -> str | None:
    """What the kernel weights tell apart: "view", "column", or None if all see every column."""
    if bank == PRECOMPUTED_BANK or uses_groups(bank):
        return "view"
    if any(entry.get("features") == "each" for entry in bank["kernels"]):
        return "column"
    return None


def competes(bank: Mapping[str, Any]) -> bool:
    """Whether a task on this entry may be selected. Otherwise it only scores each view alone."""
    return not bank.get("alone")


def check_bank(bank: Mapping[str, Any]) -> None:
    """Raise `StudyError` for faults of an entry that the config's schema cannot express."""
    where = f"Config key 'banks', bank {bank['name']!r}"
    if bank["name"] == SELECTED:
        raise StudyError(f"{where}: that name is kept for the bank that cross-validation selects.")
    try:
        for entry in bank["kernels"]:
            _check_keys(entry)
        # The kernels check their parameters themselves, whatever columns they are given.
        kernels = build_kernels(bank, ["x"], {"group": ["x"]})
    except ValueError as error:
        raise StudyError(f"{where}: {error}") from None
    if not all(nested_banks(bank, kernels).values()):
        raise StudyError(f"{where}: a value of 'narrowest' is above every width.")


def _check_keys(entry: Mapping[str, Any]) -> None:
    """Raise `ValueError` unless an item of `kernels` has the keys that its family takes."""
    family = entry["family"]
    needed: set[str] = set()
    allowed = {"family", "features"}
    if Kernel(family).has_width:
        needed = {"widths"}
        allowed |= {"widths", "relative"}
    elif family == "polynomial":
        needed = {"degrees"}
        allowed |= {"degrees", "offset"}
    if absent := needed - set(entry):
        raise ValueError(f"a {family} kernel needs {min(absent)!r}.")
    if extra := set(entry) - allowed:
        raise ValueError(f"{min(extra)!r} does not apply to a {family} kernel.")
