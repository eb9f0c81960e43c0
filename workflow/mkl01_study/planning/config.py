"""Reading, completing and checking a study's config."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from mkl01_study.bundle import ROOT
from mkl01_study.data.builtin import ALIASES, BUILTIN, GENERATORS
from mkl01_study.data.sources import with_paths
from mkl01_study.errors import StudyError, one_line
from mkl01_study.fitting.banks import check_bank
from mkl01_study.methods import METHODS, methods_of
from mkl01_study.planning.schema import checked, hint, schema

Config = dict[str, Any]

_SOURCES = ("builtin", "path", "views", "openml")
_ANY_SOURCE = {"name", "max_rows", "test_fraction", "standardise", "column_groups"}


def read_config(path: Path) -> Config:
    """The mapping in a YAML file."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not valid YAML: {one_line(error)}") from None
    if not isinstance(content, dict):
        raise StudyError(f"{path} must hold 'key: value' lines; `mkl01 init` writes an example.")
    return content


def resolve_config(given: Mapping[str, Any], folders: Sequence[Path] = ()) -> Config:
    """Lay `given` over the defaults and check the result.

    Dictionaries merge and lists are replaced. A relative data path is looked for in `folders`, then
    in the working directory.
    """
    config = checked(merge(defaults(), given))
    config["estimators"] = [_estimator(entry) for entry in config["estimators"]]
    if "methods" not in given:
        config["methods"] += [entry["name"] for entry in config["estimators"]]
    if config["scale_grams"] is None:
        blocks = [given.get(name) for name in ("grid", *METHODS)]
        config["scale_grams"] = not any(isinstance(b, Mapping) and b.get("C") for b in blocks)
    methods = methods_of(config)
    for name in config["methods"]:
        if name not in methods:
            raise StudyError(
                f"Config key 'methods': unknown method {name!r}. {hint(name, methods)}"
            )
    if (reference := config["verdict"]["reference"]) not in (None, *config["methods"]):
        raise StudyError(
            f"Config key 'verdict.reference': {reference!r} is not among the study's methods, "
            f"{', '.join(config['methods'])}."
        )
    for name in (*config["methods"], *(entry["name"] for entry in config["estimators"])):
        methods[name].check()
    config["datasets"] = [_dataset(entry, folders) for entry in config["datasets"]]
    for key in ("datasets", "banks", "estimators"):
        names = [entry["name"] for entry in config[key]]
        if twice := [name for name in names if names.count(name) > 1]:
            raise StudyError(
                f"Config key {key!r}: two entries are named {twice[0]!r}; give each its own 'name'."
            )
    for bank in config["banks"]:
        check_bank(bank)
        for name in set(bank.get("methods", ())) - set(methods):
            raise StudyError(f"Config key 'banks': unknown method {name!r}. {hint(name, methods)}")
    config["label_noise"] = sorted(map(float, config["label_noise"]))
    return config


def defaults() -> Config:
    """What each key means when it is left out."""
    config = read_config(ROOT / "workflow" / "schemas" / "config.defaults.yaml")
    for name, method in METHODS.items():
        config[name] = {axis.name: axis.default for axis in method.axes}
        config[name] |= {setting.name: setting.default for setting in method.settings}
    return config


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """`base` with `changes` laid over it, dictionary by dictionary."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = merge(base[key], value) if nested else value
    return merged


def _estimator(entry: Config) -> Config:
    if entry["name"] in schema()["properties"]:
        raise StudyError(
            f"Config key 'estimators': the name {entry['name']!r} is taken by a method or a key."
        )
    if both := set(entry.get("params", ())) & set(entry.get("grid", ())):
        raise StudyError(
            f"Config key 'estimators', {entry['name']!r}: {both.pop()!r} is in 'params' and 'grid'."
        )
    return entry | {key: _with_exponents(entry[key]) for key in ("params", "grid") if key in entry}


def _with_exponents(value: Any) -> Any:
    """YAML reads 1e-3 as text, and no schema says which parameters are numbers."""
    if isinstance(value, Mapping):
        return {key: _with_exponents(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_exponents(item) for item in value]
    is_number = isinstance(value, str) and re.fullmatch(r"[+-]?\d+\.?\d*[eE][+-]?\d+", value)
    return float(value) if is_number else value


def _located(name: str, folders: Sequence[Path]) -> str:
    path = Path(name).expanduser()
    found = next((folder / path for folder in folders if (folder / path).exists()), path)
    return str(found.absolute())


def _dataset(entry: str | Config, folders: Sequence[Path]) -> Config:
    spec: Config = {"name": entry} if isinstance(entry, str) else dict(entry)
    sources = [key for key in _SOURCES if key in spec]
    if len(sources) > 1 or not (sources or "name" in spec):
        raise StudyError(
            f"Config key 'datasets': {entry} needs exactly one of {', '.join(_SOURCES)}."
        )
    spec = with_paths(spec, lambda name: _located(name, folders))
    if "views" in spec:
        return {"name": "views", **spec}
    if "path" in spec:
        return {"name": Path(spec["path"]).stem, **spec}
    if "openml" in spec:
        return {"name": f"openml-{spec['openml']}", **spec}
    name = spec.get("builtin") or spec["name"]
    builtin = ALIASES.get(name, name)
    if builtin not in (*GENERATORS, *BUILTIN):
        raise StudyError(
            f"Config key 'datasets': unknown data set {name!r}. "
            f"{hint(name, (*GENERATORS, *BUILTIN))} "
            "For a file write {path: FILE, target: COLUMN}."
        )
    allowed = _ANY_SOURCE | {"builtin"} | ({"n_samples"} if builtin in GENERATORS else set())
    if extra := sorted(set(spec) - allowed):
        raise StudyError(
            f"Config key 'datasets': {extra[0]!r} does not apply to the built-in set {name!r}."
        )
    # The generators' coordinates are meaningful as they are, and the paper does not scale them.
    return {"name": name, "standardise": builtin not in GENERATORS, **spec, "builtin": builtin}
