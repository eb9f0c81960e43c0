"""Progress of long fits."""

from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 5


class _Bar(tqdm):  # type: ignore[type-arg]
    # tqdm would start a thread, even for a hidden bar, and a study could then not fork its jobs.
    monitor_interval = 0


def progress_bar(verbose: bool, **layout: Any) -> "tqdm[Any]":
    """A bar that shows only on a terminal, and only after some seconds. `layout` goes to tqdm."""
    only_on_a_terminal = None
    disable = only_on_a_terminal if verbose else True
    return _Bar(delay=_QUIET_SECONDS, mininterval=1, disable=disable, **layout)
