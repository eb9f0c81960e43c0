"""Keep Snakemake's scheduler from piling up timer threads in a long study."""

import time
from typing import Any

_START_TIMER = "_schedule_reevalutation"  # Snakemake's spelling


def keep_one_timer(scheduler: Any) -> None:
    """Let the scheduler set a wake-up timer only when none is pending.

    In Snakemake 9.27 every wake-up sets a timer for the next, so each finished job adds a thread
    for the rest of the run. Hundreds of jobs then cost a core, and thousands can exhaust a login
    node's threads. One timer is all that the job rate limit needs.
    """
    start_timer = getattr(scheduler, _START_TIMER, None)
    if start_timer is None:
        return
    due = 0.0

    def start_unless_pending(delay: float) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + delay
            start_timer(delay)

    setattr(scheduler, _START_TIMER, start_unless_pending)
