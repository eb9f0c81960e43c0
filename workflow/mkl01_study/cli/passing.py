"""The options after `--`, which go to Snakemake."""

import os
from collections.abc import Sequence
from pathlib import Path

from mkl01_study.bundle import ROOT
from mkl01_study.errors import StudyError

_PROFILE_FLAGS = ("--workflow-profile", "--profile")
_PATH_FLAGS = (*_PROFILE_FLAGS, "--report")
# How the options begin that only ask about the workflow.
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


def is_inspection(options: Sequence[str]) -> bool:
    """Whether these Snakemake options ask about the workflow instead of running it."""
    return any(word.startswith(_INSPECTIONS) for word in options)


def keeps_going(options: Sequence[str]) -> bool:
    """Whether these Snakemake options let other jobs run after one has failed."""
    return "--keep-going" in options or "-k" in options


def on_cluster(options: Sequence[str]) -> bool:
    """Whether these Snakemake options may send jobs to other hosts."""
    return any(word.partition("=")[0] in (*_PROFILE_FLAGS, "--executor", "-e") for word in options)


def with_profiles_found(options: Sequence[str]) -> list[str]:
    """Make paths absolute, as Snakemake changes folder, and find the shipped profiles anywhere."""
    words = []
    for word in options:
        words += word.split("=", 1) if word.startswith(_PATH_FLAGS) else [word]
    for place, flag in enumerate(words[:-1]):
        value = words[place + 1]
        if flag in _PROFILE_FLAGS and value != "none":
            words[place + 1] = _find_profile(flag, value)
        elif flag == "--report" and not value.startswith("-"):
            words[place + 1] = os.path.abspath(value)
    return words


def _find_profile(flag: str, name: str) -> str:
    """The profile that Snakemake would find by this name, or else the shipped one."""
    if flag == "--profile":
        from snakemake.cli import get_profile_dir

        if found := get_profile_dir(name):
            folder, file = found
            return str((file if file.name == Path(name).name else folder).absolute())
    else:
        for place in (Path(name), Path("profiles", name), ROOT / "profiles" / name):
            if place.exists():
                return str(place.absolute())
    shipped = {path.name: path for path in sorted((ROOT / "workflow" / "profiles").iterdir())}
    short_name = name.removeprefix("workflow/profiles/").rstrip("/")
    if short_name not in shipped:
        raise StudyError(
            f"{flag}: there is no profile {name!r}. Give a folder, or one of {', '.join(shipped)}."
        )
    print(f"Using mkl01's own profile {short_name!r}.")
    return str(shipped[short_name])
