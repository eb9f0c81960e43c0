"""`--minutes`: choosing the repeats, and each method's rows, so that a study takes that long.

The choice comes from the cost model and never from a clock or the host, so the same command gives
the same results everywhere.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from mkl01.plurals import counted
from mkl01_study.fitting.banks import competes
from mkl01_study.fitting.design import how_folded
from mkl01_study.fitting.noise import conditions
from mkl01_study.fitting.task import fewest_rows, n_training_rows
from mkl01_study.methods import methods_of
from mkl01_study.methods.kernel_solver import KernelSolver
from mkl01_study.planning import sizing
from mkl01_study.planning.config import Config
from mkl01_study.planning.datasets import PlannedData
from mkl01_study.planning.plan import Plan, PlannedTask, tasks_of

DEFAULT_MINUTES = 10
N_CORES = 2  # the minutes are wall time on this many cores

_PLANNED_SHARE = 0.6  # of the minutes; the rest is room for the cost model's errors
_LEAST_SHARE_FOR_FITS = 0.4  # of the planned time, however long the tables and figures take
_COMPACT_SHARE = 0.5  # of the time for fits; it is made for many rows, so it is served first
_MOST_MB = 4000  # for a job
_MOST_REPEATS = 10
_USUAL_REPEATS = 3  # fewer only if the time allows nothing else
_ROW_LIMITS = [round(step * 10**power) for power in range(2, 7) for step in (1, 1.5, 2, 3, 4, 5, 7)]
_CROSS_VALIDATED_ROWS = 1000  # more rows than this are tuned on one validation split
_MOST_TUNING_ROWS = 20_000


class Option(NamedTuple):
    """Limits on the rows of a group of methods, and what the group then costs in core-seconds.

    `repeat_seconds` has, for each data set, its number of splits as a function of the config's
    `repeats`, and the cost of one split.
    """

    max_rows: int | None
    tuning_rows: int | None
    repeat_seconds: Sequence[tuple[Callable[[int], int], float]]
    export_seconds: float
    megabytes: float

    def seconds(self, n_repeats: int) -> float:
        """The cost of the group's part of the study."""
        splits = sum(n_splits(n_repeats) * seconds for n_splits, seconds in self.repeat_seconds)
        return splits + self.export_seconds


@dataclass(frozen=True)
class Group:
    """Methods that get the same rows, and their options from the fewest rows to the most."""

    methods: list[str]
    options: list[Option]
    is_always_slow: bool  # the repeats do not wait for such a group to get all rows
    own_share: float  # of the time for fits, which it may take before the others get any

    def best_within(self, seconds_each: float, budget: float, n_repeats: int) -> Option:
        """The last option within an allowance for each method or its own share, or the cheapest."""
        allowed = max(seconds_each * len(self.methods), self.own_share * budget)
        affordable = [option for option in self.options if option.seconds(n_repeats) <= allowed]
        if affordable:
            return affordable[-1]
        return min(self.options, key=lambda option: option.seconds(n_repeats))


def fit_into_minutes(
    config: Config, datasets: Sequence[PlannedData], minutes: float, choose_repeats: bool = True
) -> Config:
    """The config with `repeats`, and with each method's `max_rows` and `tuning_rows`.

    A method whose `max_rows` is set keeps it, and the compact model may take half of the time. The
    others share the time equally, and what one does not need goes to the rest. Repeats beyond three
    come only after rows.
    """
    readable = [data for data in datasets if not data.problem]
    if not readable:
        return config
    groups = [_group(config, readable, methods) for methods in _methods_with_equal_rows(config)]

    def budget(n_repeats: int, share: float) -> float:
        return _seconds_for_fits(config, readable, share * 60 * minutes, n_repeats)

    n_repeats = _choose_repeats(groups, budget) if choose_repeats else config["repeats"]
    chosen = _share_out(groups, budget(n_repeats, _PLANNED_SHARE), n_repeats)
    config = config | {"repeats": n_repeats}
    for group, option in zip(groups, chosen, strict=True):
        config = _with_limits(config, group.methods, option.max_rows, option.tuning_rows)
    return config


def _choose_repeats(groups: Sequence[Group], budget: Callable[[int, float], float]) -> int:
    """`budget` gives the core-seconds for fits, from the repeats and a share of the minutes."""
    for n_repeats in range(_MOST_REPEATS, _USUAL_REPEATS, -1):
        seconds = budget(n_repeats, _PLANNED_SHARE)
        chosen = _share_out(groups, seconds, n_repeats)
        has_most_rows = all(
            group.is_always_slow or option == group.options[-1]
            for group, option in zip(groups, chosen, strict=True)
        )
        if has_most_rows and _total_seconds(chosen, n_repeats) <= seconds:
            return n_repeats
    # Fewer than three splits say little, so three may also take the room that is left for errors.
    for n_repeats in range(_USUAL_REPEATS, 1, -1):
        cheapest = _share_out(groups, 0, n_repeats)
        if _total_seconds(cheapest, n_repeats) <= budget(n_repeats, 1):
            return n_repeats
    return 1


def _total_seconds(options: Sequence[Option], n_repeats: int) -> float:
    return sum(option.seconds(n_repeats) for option in options)


def _methods_with_equal_rows(config: Config) -> list[list[str]]:
    """Losses and kernels are compared only on equal rows, so the kernel solvers share theirs.

    A solver that needs every Gram matrix whole is too slow to set the others' rows.
    """
    definitions = methods_of(config)
    together = []
    alone = []
    for name in config["methods"]:
        is_kernel_solver = definitions[name].role in sizing.GRAM_ROLES
        if (
            is_kernel_solver
            and not _needs_whole_stack(config, name)
            and not _has_max_rows(config, name)
        ):
            together.append(name)
        else:
            alone.append([name])
    return [together, *alone] if together else alone


def _needs_whole_stack(config: Config, method: str) -> bool:
    definition = methods_of(config)[method]
    return isinstance(definition, KernelSolver) and definition.needs_whole_stack(config[method])


def _has_max_rows(config: Config, method: str) -> bool:
    return "max_rows" in config.get(method, {})


def _group(config: Config, datasets: Sequence[PlannedData], methods: list[str]) -> Group:
    definitions = [methods_of(config)[name] for name in methods]
    n_rows = max(data.description["n_rows"] for data in datasets)
    fewest = max(fewest_rows(config["folds"], data.description) for data in datasets)
    row_limit = min(
        definition.most_rows(config.get(name, {}))
        for name, definition in zip(methods, definitions, strict=True)
    )

    row_choices: list[int | None] = []
    if _has_max_rows(config, methods[0]):
        row_choices.append(config[methods[0]]["max_rows"])
    else:
        row_choices += [rows for rows in _ROW_LIMITS if fewest <= rows < min(n_rows, row_limit + 1)]
        row_choices.append(None if n_rows <= row_limit else row_limit)

    options = [
        _option(config, datasets, methods, max_rows, tuning_rows)
        for max_rows in row_choices
        for tuning_rows in _tuning_choices(min(max_rows or n_rows, n_rows), fewest)
    ]
    small_enough = [option for option in options if option.megabytes <= _MOST_MB]
    own_share = _COMPACT_SHARE if definitions[0].role == "extension" else 0
    return Group(
        methods, small_enough or options[:1], _needs_whole_stack(config, methods[0]), own_share
    )


def _tuning_choices(n_rows: int, fewest: int) -> list[int]:
    """Values of `tuning_rows` for a method with this many rows, from the cheapest to the best."""
    if n_rows <= _CROSS_VALIDATED_ROWS:
        choices = [n_rows // 2, _CROSS_VALIDATED_ROWS]  # one split, or all folds
    else:
        # The best cell changes with the rows, so the sample grows with them.
        choices = [min(max(n_rows // 3, _CROSS_VALIDATED_ROWS), _MOST_TUNING_ROWS)]
    return [max(rows, fewest, 10) for rows in choices]


def _option(
    config: Config,
    datasets: Sequence[PlannedData],
    methods: list[str],
    max_rows: int | None,
    tuning_rows: int | None,
) -> Option:
    config = _with_limits(config, methods, max_rows, tuning_rows)
    repeat_seconds = []
    export_seconds = 0.0
    megabytes = 0.0
    for data in datasets:
        seconds = 0.0
        for method in methods:
            exports = [0.0]
            for task in tasks_of(config, data, method):
                cost = sizing.task_cost(task, data.description)
                seconds += cost.repeat.seconds
                megabytes = max(megabytes, cost.export.megabytes)
                if task.definition.saves_model and competes(task.bank):
                    exports.append(cost.export.seconds)
            export_seconds += max(exports)
        repeat_seconds.append((cache(partial(_n_splits, config, data)), seconds))
    return Option(max_rows, tuning_rows, repeat_seconds, export_seconds, megabytes)


def _n_splits(config: Config, data: PlannedData, n_repeats: int) -> int:
    return data.design(config | {"repeats": n_repeats}).n_repeats


def _with_limits(
    config: Config, methods: list[str], max_rows: int | None, tuning_rows: int | None
) -> Config:
    """The config with these limits for the methods, wherever the user has set none."""
    limits = {"max_rows": max_rows}
    if config["tuning_rows"] is None:
        limits["tuning_rows"] = tuning_rows
    return config | {name: limits | config.get(name, {}) for name in methods}


def _seconds_for_fits(
    config: Config, datasets: Sequence[PlannedData], wall_seconds: float, n_repeats: int
) -> float:
    """The core-seconds left beside loading and presenting, which use only one core."""
    n_conditions = len(conditions(config))
    n_test_rows = sum(
        data.description["n_test"] or config["test_fraction"] * data.description["n_rows"]
        for data in datasets
    )
    n_predictions = n_repeats * n_conditions * len(config["methods"]) * n_test_rows
    serial = sizing.presenting_size(len(datasets), 0, math.ceil(n_predictions)).seconds
    serial += sum(sizing.load_size(data.description).seconds for data in datasets)
    return N_CORES * max(wall_seconds - serial, _LEAST_SHARE_FOR_FITS * wall_seconds)


def _share_out(groups: Sequence[Group], budget: float, n_repeats: int) -> list[Option]:
    """Each group's option under the largest equal allowance of time that the budget covers."""
    allowances = {
        option.seconds(n_repeats) / len(group.methods)
        for group in groups
        for option in group.options
    }
    chosen = [group.best_within(0, budget, n_repeats) for group in groups]
    for allowance in sorted(allowances):
        # The small factor keeps rounding from putting an option above its own allowance.
        larger = [group.best_within(allowance * (1 + 1e-9), budget, n_repeats) for group in groups]
        if _total_seconds(larger, n_repeats) > budget:
            break
        chosen = larger
    return chosen


def describe_choice(plan: Plan, minutes: float) -> list[str]:
    """Sentences that give the repeats, and each method's rows and tuning."""
    lines = [
        f"To fit into {counted(minutes, 'minute')} on two cores (--minutes), the study has "
        f"{counted(len(plan.repeats), 'train/test split')}. All methods share the test rows."
    ]
    methods_by_phrase: dict[str, list[str]] = {}
    for method in plan.methods:
        tasks = [planned for planned in plan.tasks if planned.task.method == method]
        if tasks:
            largest = max(tasks, key=lambda planned: planned.data.description["n_rows"])
            methods_by_phrase.setdefault(_rows_phrase(largest), []).append(method)
    lines += [f"  {', '.join(names)}: {phrase}." for phrase, names in methods_by_phrase.items()]
    if len(plan.readable) > 1:
        lines.append("  Those are the rows on the largest data set.")
    return lines


def _rows_phrase(planned: PlannedTask) -> str:
    work = planned.cost.work
    available = n_training_rows(planned.task, planned.data.description)
    phrase = f"all {available:,} training rows"
    if work.train_rows < available:
        phrase = f"{work.train_rows:,} of the {available:,} training rows"
    if planned.task.tuning == "split":
        phrase += f", tuned on one validation split with {work.tuning_rows:,} of them"
    if planned.task.tuning == "folds":
        phrase += f", tuned {how_folded(str(planned.task.folds), planned.data.description)}"
    if planned.data.description["order_by"] is not None:
        phrase += " (fewer for earlier periods, or where many rows share a time)"
    return phrase
