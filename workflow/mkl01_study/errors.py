"""Errors that a user can put right."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# How a job's log begins, and how it ends if the job fails or finishes.
STARTED = "started: "
FAILED = "failed: "
FINISHED = "finished: "
# What follows this in a note or a warning may name samples, so the report leaves it out.
EXAMPLES = " For example: "


class StudyError(ValueError):
    """Bad input. The message is one line that names the cause."""


@contextmanager
def naming(source: object, notes: Iterable[str] = ()) -> Iterator[None]:
    """Put a file's name, if there is one, before the message of any bad input.

    Of the file's `notes`, one on its encoding follows, since a wrong one garbles every name.
    """
    try:
        yield
    except ValueError as error:
        message = " ".join([str(error), *(note for note in notes if "--encoding" in note)])
        raise StudyError(f"{source}: {message}" if source else message) from error


def option(name: str, value: str = "") -> str:
    """How to set a data option, on the command line and in a config."""
    separator = "=" if re.match(r"-[^\d.]", value) else " "  # or -Inf would be taken for a flag
    flag = f"--{name.replace('_', '-')}{separator}{value}".strip()
    return f"{flag} (config key '{name}')"


def one_line(error: BaseException) -> str:
    """An error's message, without line breaks."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError) and "memory" not in str(error):
        return f"Out of memory. {error}".strip()
    return " ".join(str(error).split()) or type(error).__name__
