"""Reading tasks from a config."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mkl01.schemes import Scheme
from mkl01_study.data.settings import tested_share
from mkl01_study.errors import StudyError, option
from mkl01_study.fitting.banks import competes
from mkl01_study.fitting.design import design_of, n_tuning_folds
from mkl01_study.fitting.grid import Grid
from mkl01_study.fitting.noise import KINDS, conditions
from mkl01_study.fitting.task import Task, fewest_rows, n_training_rows
from mkl01_study.methods import methods_of
from mkl01_study.methods.contract import BUDGET, Method
from mkl01_study.methods.kernel_solver import KernelSolver

_ROW_KEYS = ("max_rows", "tuning_rows")  # any method's block may have these
# A bank's keys that say where it applies and with which grids. They change none of its kernels.
_PLACING_KEYS = ("datasets", "grid", "method_grids")
# Above this many rows, a score that guides no choice is not worth a fit on every fold.
_FEW_ROWS = 1000


def make_tasks(
    config: Mapping[str, Any],
    spec: Mapping[str, Any],
    description: Mapping[str, Any],
    name: str,
    banks: Sequence[dict[str, Any]],
    scored: bool = False,
) -> list[Task]:
    """A method's task on each of `banks`, with its rows and its tuning settled for the data set.

    Parameters
    ----------
    spec, description : the data set's entry in the config, and what `Dataset.describe` returns.
    scored : for a model that is fitted to all rows and never tested. Even a single cell then gets
        a validation score.
    """
    tasks = [_cross_validated_task(config, spec, description, name, bank) for bank in banks]
    if not tasks:
        return []
    _require_features(tasks[0], spec, description)
    design = design_of(config, spec, description)
    each_group = design.kind == "groups"
    n_folds = n_tuning_folds(config["folds"], description, each_group)
    tasks = [
        replace(task, each_group=each_group, turns=design.turns, folds=n_folds) for task in tasks
    ]
    max_rows = _configured_rows(config, name, "max_rows", description)
    if max_rows is not None and max_rows >= description["n_rows"]:
        max_rows = None  # so that a limit which changes nothing refits nothing
    available = description["n_rows"] if scored else n_training_rows(tasks[0], description)
    n_rows = min(available, max_rows or available)
    tuning_rows = _configured_rows(config, name, "tuning_rows", description) or n_rows
    has_rivals = sum(competes(bank) for bank in banks) > 1
    scheme = Scheme.of(config["multi_class"], len(description["classes"]), n_rows)

    def settled(task: Task) -> Task:
        task = replace(task, max_rows=max_rows)
        if isinstance(task.definition, KernelSolver):
            task = replace(task, multi_class=scheme.name)
        has_choice = has_rivals or len(Grid(task, description)) > 1
        if not (has_choice or scored):
            return replace(task, tuning="none")
        if n_rows > tuning_rows or (n_rows > _FEW_ROWS and not has_choice):
            return replace(task, tuning="split", tuning_rows=tuning_rows)
        return task

    return [settled(task) for task in tasks]


def _cross_validated_task(
    config: Mapping[str, Any],
    spec: Mapping[str, Any],
    description: Mapping[str, Any],
    name: str,
    bank: dict[str, Any],
) -> Task:
    """One method on one data set and bank, cross-validated on all training rows."""
    method = methods_of(config)[name]
    axes = _axes(config, name, method, bank)
    block = config.get(name, {})
    noise: dict[str, list[float]] = {}
    for kind, share in conditions(config, spec):
        noise.setdefault(kind, []).append(share)
    rule = config["selection"]["rule"]
    return Task(
        method=name,
        estimators=[
            _without(entry, _ROW_KEYS) for entry in config["estimators"] if entry["name"] == name
        ],
        bank=_without(bank, _PLACING_KEYS),
        axes=axes,
        settings=_without(block, [*axes, *_ROW_KEYS]),
        budgets=sorted(config["budgets"]) if BUDGET in axes else [],
        seed=config["seed"],
        folds=config["folds"],
        test_fraction=tested_share(spec, config["test_fraction"], bool(description["order_by"])),
        noise=noise,
        standardise=spec.get("standardise", True),
        scale_grams=config["scale_grams"],
        class_weight=config["class_weight"],
        metric=config["selection"]["metric"],
        rule=method.rule if rule == "auto" else rule,
        scaling=config["scaling"],
        max_columns=config["max_columns"],
    )


def _without(mapping: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}


def _axes(
    config: Mapping[str, Any], name: str, method: Method, bank: Mapping[str, Any]
) -> dict[str, list[Any]]:
    """The values of each tuned parameter.

    They come from the first of these that has any: the bank's grid for this method, the method's
    block, the bank's common grid, and the study's common grid.
    """
    for_method = _bank_grid(bank, name, method)
    block = config.get(name, {})
    common = {**config["grid"], **bank.get("grid", {})}
    axes = {}
    for axis in method.axes:
        values = for_method.get(axis.name) or block.get(axis.name, axis.default)
        axes[axis.name] = _in_order(method.schemas()[axis.name], values or common[axis.name])
    return axes


def _bank_grid(bank: Mapping[str, Any], name: str, method: Method) -> Mapping[str, Any]:
    """The checked values that a bank's `method_grids` sets for a method."""
    grid: Mapping[str, Any] = bank.get("method_grids", {}).get(name, {})
    if not grid:
        return grid
    from jsonschema import Draft202012Validator  # slow to import, and jobs never need it

    where = f"Config key 'banks', bank {bank['name']!r}, 'method_grids.{name}'"
    schemas = {axis.name: method.schemas()[axis.name] for axis in method.axes}
    for parameter, values in grid.items():
        if parameter not in schemas:
            raise StudyError(f"{where}: {name} tunes {list(schemas)}, and not {parameter!r}.")
        validator = Draft202012Validator({"items": schemas[parameter], "uniqueItems": True})
        for error in validator.iter_errors(values):
            raise StudyError(f"{where}, {parameter!r}: {error.message}.")
    return grid


def _in_order(schema: Mapping[str, Any], values: Sequence[Any]) -> list[Any]:
    """Numbers are sorted, as selection rules smooth between neighbours."""
    if schema.get("type") == "number":
        return sorted(map(float, values))
    if schema.get("type") == "integer":
        return sorted(values)
    return list(values)


def _configured_rows(
    config: Mapping[str, Any], name: str, key: str, description: Mapping[str, Any]
) -> int | None:
    """One of `_ROW_KEYS`: from the method's block, its `estimators` entry, or the whole study."""
    entries = [entry for entry in config["estimators"] if entry["name"] == name]
    sources = [config.get(name, {}), *entries, config]
    limit: int | None = next((source[key] for source in sources if source.get(key)), None)
    fewest = fewest_rows(config["folds"], description)
    if limit is not None and limit < fewest:
        raise StudyError(
            f"The method {name} has '{key}: {limit}', but {len(description['classes'])} classes "
            f"in {config['folds']} folds need at least {fewest} rows."
        )
    return limit


def _require_features(task: Task, spec: Mapping[str, Any], description: Mapping[str, Any]) -> None:
    """Refuse, on a Gram stack, a limit on columns and the kinds of noise that move rows."""
    if task.max_columns is not None and description["precomputed"]:
        raise StudyError(
            f"Data set {spec.get('name')!r} holds Gram matrices, which have no columns to choose "
            f"from. Leave out {option('max_columns')}."
        )
    moving = [kind for kind in task.noise if KINDS[kind].moves_rows]
    if moving and description["precomputed"]:
        raise StudyError(
            f"Data set {spec.get('name')!r} holds Gram matrices, and outliers of the kind "
            f"{moving[0]!r} need feature columns to move. Use 'one_sided' or 'label_noise', which "
            "change only labels. Or set 'outliers' in the config, and not by the flag, and give "
            "this data set 'outliers: {}'."
        )
