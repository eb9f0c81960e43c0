"""How a data set is tested and tuned, as planning, the tables and the report know it.

It follows from the config and from the description of the data set, which holds the `survey` of
`splits.py`. It needs no rows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from mkl01.models.columns import listed
from mkl01_study.data.checks.classes import fewest_for_splits
from mkl01_study.errors import StudyError


@dataclass(frozen=True)
class Design:
    """The splits of one data set.

    Attributes
    ----------
    kind : each repeat tests on "random" rows or groups, on the "fixed" test set, on one of a few
        "groups", or on one of the last "periods".
    held_out : with "groups" and "periods", the name of what each repeat tests on.
    turns : for each possible repeat, the position of that in the survey.
    skipped : the groups or periods that are not tested on, since the metric needs two classes.
    """

    kind: Literal["random", "fixed", "groups", "periods"]
    n_repeats: int
    held_out: list[str] = field(default_factory=list)
    turns: list[int] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def unit(self) -> str | None:
        """What each repeat tests on, if that is one "group" or one "period" in turn."""
        return {"groups": "group", "periods": "period"}.get(self.kind)

    @property
    def note_on_skipped(self) -> str:
        """A sentence for the user, if any are `skipped`."""
        return (
            f"The metric needs two classes, so {self.kind} with only one are not tested on: "
            f"{'; '.join(self.skipped)}."
        )


def design_of(
    config: Mapping[str, Any], spec: Mapping[str, Any], description: Mapping[str, Any]
) -> Design:
    """The design for the data set with the config entry `spec`."""
    n_repeats: int = config["repeats"]
    if description["n_test"]:
        return Design("fixed", n_repeats)
    survey = description.get("survey", {})  # `mkl01 fit` tests on nothing, and has none
    n_distinct = survey.get("n_distinct", math.inf)
    if "periods" in survey:
        return _in_turn("periods", survey, config["selection"]["metric"], n_repeats)
    if "groups" in survey:
        n_groups = len(survey["groups"])
        test_fraction = spec.get("test_fraction", config["test_fraction"])
        if (
            n_groups < fewest_for_splits(config["folds"], test_fraction)
            or n_distinct < n_repeats
            or n_distinct == n_groups == n_repeats  # the random splits are these very ones
        ):
            return _in_turn("groups", survey, config["selection"]["metric"], n_groups)
    return Design("random", min(n_repeats, n_distinct))


def _in_turn(
    kind: Literal["groups", "periods"], survey: Mapping[str, Any], metric: str, most: int
) -> Design:
    """Rows of one class have no ROC AUC, and their balanced accuracy is only one recall."""
    names = survey[kind]
    fewest_classes = 1 if metric == "accuracy" else 2
    turns = [turn for turn, count in enumerate(survey["n_classes"]) if count >= fewest_classes]
    if not turns:
        raise StudyError(
            f"Each of the {kind} that could be tested on ({listed(names)}) has only one class, and "
            f"the metric {metric} needs two. Use --metric accuracy."
        )
    held_out = [names[turn] for turn in turns[:most]]
    skipped = [name for turn, name in enumerate(names) if turn not in turns]
    return Design(kind, len(held_out), held_out, turns, skipped)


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
    if description["order_by"] is None:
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
            f"Each split trains on earlier rows, and tests on one of these periods: {periods}."
        )
        if n_groups:
            notes.append(
                "A group that is tested in a period is left out of that period's training rows, "
                "and one that is trained on is left out of its test rows."
            )
    elif design.kind == "fixed" and description["order_by"] is not None:
        notes.append("Only the tuning follows the order in time. The test set is used as it is.")
    elif design.n_repeats < config["repeats"]:
        notes.append(f"There are only {design.n_repeats} different splits, and each is used once.")
    if design.skipped:
        notes.append(design.note_on_skipped)
    holds_one_out = design.kind == "groups"
    n_folds = n_tuning_folds(config["folds"], description, holds_one_out)
    if n_folds < config["folds"]:
        notes.append(f"With {n_folds} groups to train on, tuning uses {n_folds} folds.")
    elif n_groups == 1 + holds_one_out:
        notes.append("With one group to train on, the tuning folds divide that group's rows.")
    return notes
