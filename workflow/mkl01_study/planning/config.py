"""Reading, completing and checking a study's config."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import yaml

from mkl01_study.bundle import ROOT
from mkl01_study.data.builtin import BUILTIN, GENERATORS
from mkl01_study.errors import StudyError, one_line
from mkl01_study.fitting.banks import check_bank
from mkl01_study.methods import METHODS, methods_of
from mkl01_study.planning.dataset_entries import resolve_datasets
from mkl01_study.planning.schema import ROW_KEYS, checked, hint, schema

Config = dict[str, Any]


def read_config(path: Path) -> Config:
    """The mapping in a YAML file."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not valid YAML: {one_line(error)}") from None
    if not isinstance(content, dict):
        raise StudyError(f"{path} must hold 'key: value' lines; `mkl01 init` writes an example.")
    return content


def defaults() -> Config:
    """What each key means when it is left out."""
    config = read_config(ROOT / "workflow" / "schemas" / "config.defaults.yaml")
    for name, method in METHODS.items():
        config[name] = {axis.name: axis.default for axis in method.axes}
        config[name] |= method.settings
    return config


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """`base` with `changes` laid over it. Mappings are merged, and all else is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = merge(base[key], value)
        else:
            merged[key] = value
    return merged


def resolve_config(given: Mapping[str, Any], folders: Sequence[Path] = ()) -> Config:
    """Lay `given` over the defaults, check the result, and spell out every data set.

    A relative data path, or a classifier's own module, is looked for in `folders`, and then in the
    working directory.
    """
    config = checked(merge(defaults(), given), _classifier_names(given))
    _resolve_estimators(config, folders)
    if "methods" not in given:
        config["methods"] += [entry["name"] for entry in config["estimators"]]
    if config["scale_grams"] is None:
        # Someone who chose values of C chose them for the Gram matrices as they are.
        config["scale_grams"] = not _sets_values_of_c(given)
    _check_methods(config)
    if config["time_limit"] is not None and os.name != "posix":
        raise StudyError("Config key 'time_limit': jobs cannot be stopped on this system.")
    config["datasets"] = resolve_datasets(config["datasets"], folders)
    for key in ("datasets", "banks", "estimators"):
        _require_distinct_names(key, config[key])
    for bank in config["banks"]:
        _check_bank(bank, config)
    config["label_noise"] = sorted(map(float, config["label_noise"]))
    config["outliers"] = {
        kind: sorted(shares) for kind, shares in sorted(config["outliers"].items()) if shares
    }
    return config


def _classifier_names(given: Mapping[str, Any]) -> list[str]:
    """The ready outside classifiers, and those of a config that has not been checked yet."""
    names = [name for name in methods_of({}) if name not in METHODS]
    entries = given.get("estimators")
    if isinstance(entries, list):
        names += [str(entry.get("name")) for entry in entries if isinstance(entry, Mapping)]
    return names


def _sets_values_of_c(given: Mapping[str, Any]) -> bool:
    for name in ("grid", *METHODS):
        block = given.get(name)
        if isinstance(block, Mapping) and block.get("C") not in (None, "auto"):
            return True
    return False


def _resolve_estimators(config: Config, folders: Sequence[Path]) -> None:
    """Check the `estimators` entries, and move their limits on rows to their blocks."""
    for entry in config["estimators"]:
        name = entry["name"]
        if name in schema()["properties"]:
            raise StudyError(
                f"Config key 'estimators': the name {name!r} is taken by a method or a key."
            )
        if in_both := set(entry.get("params", ())) & set(entry.get("grid", ())):
            raise StudyError(
                f"Config key 'estimators', {name!r}: {min(in_both)!r} is in 'params' and 'grid'."
            )
        if folder := _folder_of(entry["class"].partition(".")[0], folders):
            entry.setdefault("folder", folder)
        for key in ("params", "grid"):
            if key in entry:
                entry[key] = _with_exponents_read(entry[key])
        for key in ROW_KEYS:
            if key in entry:
                config[name] = {key: entry.pop(key)} | config.get(name, {})


def _folder_of(module: str, folders: Sequence[Path]) -> str | None:
    """The folder with a module of the user's own. An installed one of that name comes first."""
    installed = PathFinder.find_spec(module)
    for folder in (str(place.absolute()) for place in (*folders, Path())):
        found = PathFinder.find_spec(module, [folder])
        if found and (installed is None or installed.origin == found.origin):
            return folder
    return None


def _with_exponents_read(value: Any) -> Any:
    """YAML reads 1e-3 as text, and no schema says which of a classifier's values are numbers."""
    if isinstance(value, Mapping):
        return {key: _with_exponents_read(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_exponents_read(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[+-]?\d+\.?\d*[eE][+-]?\d+", value):
        return float(value)
    return value


def _check_methods(config: Config) -> None:
    _require_known_methods("methods", config["methods"], config)
    reference = config["verdict"]["reference"]
    if reference is not None and reference not in config["methods"]:
        raise StudyError(
            f"Config key 'verdict.reference': {reference!r} is not among the study's methods, "
            f"{', '.join(config['methods'])}."
        )
    methods = methods_of(config)
    for name in (*config["methods"], *(entry["name"] for entry in config["estimators"])):
        methods[name].check()


def _check_bank(bank: Config, config: Config) -> None:
    check_bank(bank)
    _require_known_methods("banks", bank.get("methods", ()), config)
    _require_known_methods("banks", bank.get("method_grids", ()), config)
    # A built-in name may be left over from the config that this one was edited from.
    known = [*(entry["name"] for entry in config["datasets"]), *BUILTIN, *GENERATORS]
    for name in bank.get("datasets", ()):
        if name not in known:
            raise StudyError(f"Config key 'banks': unknown data set {name!r}. {hint(name, known)}")


def _require_known_methods(key: str, names: Sequence[str], config: Config) -> None:
    known = methods_of(config)
    for name in names:
        if name not in known:
            raise StudyError(f"Config key {key!r}: unknown method {name!r}. {hint(name, known)}")


def _require_distinct_names(key: str, entries: Sequence[Config]) -> None:
    for name, count in Counter(entry["name"] for entry in entries).items():
        if count > 1:
            raise StudyError(
                f"Config key {key!r}: two entries are named {name!r}; give each its own 'name'."
            )
