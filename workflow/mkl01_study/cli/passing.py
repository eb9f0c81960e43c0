"""The options after `--`, which go to Snakemake."""

import os
from collections.abc import Sequence
from pathlib import Path

from mkl01_study.bundle import ROOT
from mkl01_study.errors import StudyError

_PROFILE_FLAGS = ("--workflow-profile", "--profile")
_PATH_FLAGS = (*_PROFILE_FLAGS, "--report")
_INSPECTIONS = (
    "-n",
    "--dry",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--summary",
    "--detailed-summary",
    "--list",
    "--lint",
    "--report",
    "--unlock",
    "--delete",
    "--help",
    "-h",
    "--version",
)


def is_inspection(extra: Sequence[str]) -> bool:
    """Whether these Snakemake options ask about the workflow instead of running it."""
    return any(word.startswith(_INSPECTIONS) for word in extra)


def on_cluster(extra: Sequence[str]) -> bool:
    """Whether these Snakemake options may send jobs to other machines."""
    return any(word.partition("=")[0] in (*_PROFILE_FLAGS, "--executor", "-e") for word in extra)


def with_profiles_found(extra: Sequence[str]) -> list[str]:
    """Anchor paths here, as Snakemake changes folder, and find the shipped profiles anywhere."""
    words = [
        part
        for word in extra
        for part in (word.split("=", 1) if word.startswith(_PATH_FLAGS) else [word])
    ]
    for place, flag in enumerate(words[:-1]):
        value = words[place + 1]
        if flag in _PROFILE_FLAGS and value != "none":
            words[place + 1] = _profile(flag, value)
        elif flag == "--report" and not value.startswith("-"):
            words[place + 1] = os.path.abspath(value)
    return words


def _profile(flag: str, name: str) -> str:
    """The user's own profile of this name, or else the shipped one."""
    if flag == "--profile":
        from snakemake.cli import get_profile_dir

        if not os.path.exists(name) and (found := get_profile_dir(name)):
            return str(found[0].absolute())
    for place in (Path(name), Path("profiles", name)):
        if place.exists():
            return str(place.absolute())
    shipped = {path.name: path for path in sorted((ROOT / "workflow" / "profiles").iterdir())}
    short = name.removeprefix("workflow/profiles/").rstrip("/")
    if short not in shipped:
        raise StudyError(
            f"{flag}: there is no profile {name!r}. Give a folder, or one of {', '.join(shipped)}."
        )
    print(f"Using mkl01's own profile {short!r}.")
    return str(shipped[short])
