"""Checking and widening what Snakemake's command line asks for."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from mkl01_study.errors import StudyError
from mkl01_study.planning.snakemake_mends import starting_folder


def force(workflow: Any, paths: Iterable[str]) -> None:
    """Remake these files although they look up to date, as --forcerun does."""
    workflow.dag_settings.forcerun = {*workflow.dag_settings.forcerun, *paths}


def name_all_forms_of_rules(workflow: Any, our_rules: Collection[str]) -> None:
    """Let `-R evaluate`, `--until` and `--omit-from` cover `evaluate_quick` and the like too.

    They are several rules only because a rule's jobs are all local or none, and all have the same
    outputs. The rules of a workflow that includes this one are left alone.
    """
    all_rules = {rule.name for rule in workflow.rules}
    for option in ("forcerun", "until", "omit_from"):
        names = set(getattr(workflow.dag_settings, option))
        for name in list(names):
            is_ours = name in our_rules or name not in all_rules
            if is_ours and name.endswith(("evaluate", "evaluate_quick", "export")):
                names |= {rule for rule in our_rules if rule.startswith(f"{name}_")}
            if is_ours and name.endswith("evaluate_quick"):
                names.remove(name)  # no rule has that very name, so it would be taken for a file
        setattr(workflow.dag_settings, option, names)


def require_workflow_profile(words: Sequence[str], snakefile: Path) -> None:
    """Refuse a --workflow-profile that Snakemake did not find. It would run every job here."""
    parts = [part for word in words for part in word.split("=", 1)]
    if "--workflow-profile" not in parts[:-1]:
        return
    name = [value for flag, value in pairwise(parts) if flag == "--workflow-profile"][-1]
    start = starting_folder()
    if start is None:
        return
    folders = (start, start / "profiles", start / snakefile.parent / "profiles")
    if name != "none" and not any((folder / name).exists() for folder in folders):
        raise StudyError(
            f"There is no workflow profile {name!r}. Give its folder, such as "
            "workflow/profiles/slurm."
        )
