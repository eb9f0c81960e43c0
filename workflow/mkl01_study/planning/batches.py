"""Which work is quick: it shares a job with its like, and stays off a cluster's scheduler.

Starting a job takes so long that the default study would otherwise be about a fifth slower.
"""

import os
from itertools import groupby

from mkl01_study.planning import sizing
from mkl01_study.planning.plan import Plan, PlannedTask
from mkl01_study.planning.progress import is_worth_retrying
from mkl01_study.planning.sizing import Size

_BATCH_SECONDS = 20  # longer jobs would leave cores idle at the end, and save little more
_QUICK_MB = 2 * sizing.BASE_MB


def is_quick(plan: Plan, size: Size) -> bool:
    """Whether this would be over before a scheduler had started it."""
    return size.seconds < plan.config["jobs"]["local_seconds"] and size.megabytes < _QUICK_MB


def has_quick_repeats(plan: Plan, planned: PlannedTask) -> bool:
    """Whether a task's repeats run in batches."""
    return not planned.chunks and is_quick(plan, planned.cost.repeat)


def full_batches(planned: PlannedTask) -> list[range]:
    """The repeats that each job of a quick task does, if none has been run yet."""
    return sizing.cut(planned.repeats, max(1, int(_BATCH_SECONDS / planned.cost.repeat.seconds)))


def batches_of_repeats(plan: Plan, planned: PlannedTask) -> list[range]:
    """The repeats that each job of a quick task does, given what the folder holds.

    Snakemake redoes all of a job's outputs if one is missing. So finished repeats never share a
    job with others, and a study that gains repeats runs only the new ones.
    """

    def is_finished(repeat: int) -> bool:
        path = plan.files.result(planned.id, repeat)
        return os.path.exists(path) and not is_worth_retrying(plan, path)

    batches = []
    for part in full_batches(planned):
        for _, group in groupby(part, is_finished):
            repeats = list(group)
            batches.append(range(repeats[0], repeats[-1] + 1))
    return batches


def has_quick_exports(plan: Plan, dataset: str) -> bool:
    """Whether one job fits a data set's models of all methods."""
    if any((dataset, method) not in plan.exports for method in plan.methods):
        return False
    sizes = [plan.export_size(dataset, method) for method in plan.methods]
    return is_quick(plan, sizing.in_turn(sizes))
