"""How a data set is tested and tuned, as planning, the tables and the report know it.

It follows from the config and from the description of the data set, which holds the `survey` of
`splits.py`. It needs no rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from mkl01_study.data.checks.classes import fewest_for_splits


@dataclass(frozen=True)
class Design:
    """The splits of one data set.

    Attributes
    ----------
    kind : each repeat tests on "random" rows or groups, on the "fixed" test set, on one of a few
        "groups", or on one of the last "periods".
    held_out : with "groups" and "periods", the name of what each repeat tests on.
    """

    kind: Literal["random", "fixed", "groups", "periods"]
    n_repeats: int
    held_out: list[str] = field(default_factory=list)

    @property
    def unit(self) -> str | None:
        """What each repeat tests on, if that is one "group" or one "period" in turn."""
        return {"groups": "group", "periods": "period"}.get(self.kind)


def design_of(
    config: Mapping[str, Any], spec: Mapping[str, Any], description: Mapping[str, Any]
) -> Design:
    """The design for the data set with the config entry `spec`."""
    n_repeats: int = config["repeats"]
    if description["n_test"]:
        return Design("fixed", n_repeats)
    survey = description.get("survey", {})  # the results of earlier releases have none
    if "periods" in survey:
        periods = survey["periods"][:n_repeats]
        return Design("periods", len(periods), periods)
    if "groups" in survey:
        groups = survey["groups"]
        test_fraction = spec.get("test_fraction", config["test_fraction"])
        are_too_few_for_folds = len(groups) < fewest_for_splits(config["folds"], test_fraction)
        would_recur = survey["n_unrepeated"] < n_repeats or survey["are_drawn_singly"]
        if are_too_few_for_folds or (would_recur and len(groups) <= n_repeats):
            return Design("groups", len(groups), groups)
    return Design("random", min(n_repeats, survey.get("n_distinct") or n_repeats))


def designs_in(manifest: Mapping[str, Any]) -> dict[str, Design]:
    """The design of each data set of a study's manifest."""
    config = manifest["config"]
    specs = {spec["name"]: spec for spec in config["datasets"]}
    return {
        name: design_of(config, specs.get(name, {}), description)
        for name, description in manifest["datasets"].items()
    }


def n_tuning_folds(wanted: int, description: Mapping[str, Any], holds_one_out: bool) -> int:
    """The `wanted` folds, or one for each group that is left for training if those are fewer."""
    if description["n_subjects"] is None or description["order_by"] is not None:
        return wanted
    n_groups: int = description["n_subjects"] - holds_one_out
    # A single group cannot be held out, so its rows are.
    return wanted if n_groups == 1 else min(wanted, n_groups)


def how_folded(n_folds: str, description: Mapping[str, Any]) -> str:
    """Such as "by 5-fold cross-validation". `n_folds` may be a range."""
    if description.get("order_by") is None:
        return f"by {n_folds}-fold cross-validation"
    return f"by {n_folds}-fold validation forward in time"


def notes_on_splits(
    config: Mapping[str, Any], spec: Mapping[str, Any], description: Mapping[str, Any]
) -> list[str]:
    """A sentence for each way in which the splits are not the random ones that were asked for."""
    design = design_of(config, spec, description)
    n_groups = description["n_subjects"]
    notes = []
    if design.kind == "groups":
        notes.append(f"There are only {n_groups} groups, so each is held out once.")
    elif design.kind == "periods":
        periods = "; ".join(reversed(design.held_out))
        notes.append(
            f"Each split tests on one period, and trains on the rows before it: {periods}."
        )
        if n_groups:
            notes.append("A group with rows both before and within a period loses one of the two.")
    elif design.kind == "fixed" and description["order_by"] is not None:
        notes.append("Only the tuning follows the order in time. The test set is used as it is.")
    elif design.n_repeats < config["repeats"]:
        notes.append(f"There are only {design.n_repeats} different splits, and each is used once.")
    holds_one_out = design.kind == "groups"
    n_folds = n_tuning_folds(config["folds"], description, holds_one_out)
    if n_folds < config["folds"]:
        notes.append(f"With {n_folds} groups to train on, tuning uses {n_folds} folds.")
    elif n_groups == 1 + holds_one_out:
        notes.append("With one group to train on, the tuning folds divide that group's rows.")
    return notes
