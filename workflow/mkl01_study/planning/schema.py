"""Checking a config against its JSON schema, and explaining a mistake in one sentence."""

import difflib
import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from mkl01_study.bundle import ROOT
from mkl01_study.errors import StudyError
from mkl01_study.methods import METHODS
from mkl01_study.methods.contract import Method

Schema = dict[str, Any]

ROW_KEYS = ("max_rows", "tuning_rows")
_WORDS = {"true": True, "false": False, "null": None, "none": None}


@cache
def schema() -> Schema:
    """workflow/schemas/config.schema.yaml, with a block for each of the package's own methods."""
    whole = yaml.safe_load((ROOT / "workflow" / "schemas" / "config.schema.yaml").read_bytes())
    shared_axes = whole["$defs"]["grid"]["properties"]
    for name, method in METHODS.items():
        whole["properties"][name] = _method_block(_method_keys(method, shared_axes))
    return whole


def _method_keys(method: Method, shared_axes: Iterable[str]) -> Schema:
    """The schemas of a method's fixed settings, and of the lists of values that it tunes over."""
    keys = dict[str, Any](method.schemas())
    for axis in method.axes:
        keys[axis.name] = {
            # null stands for the values under the config's `grid`.
            "type": ["array", "null"] if axis.name in shared_axes else "array",
            "minItems": 1,
            "uniqueItems": True,
            "items": keys[axis.name],
        }
    return keys


def _method_block(keys: Schema) -> Schema:
    """The schema of a method's block: these keys, and those that every method takes."""
    properties = keys | {key: {"$ref": "#/$defs/method_rows"} for key in ROW_KEYS}
    return {"type": "object", "additionalProperties": False, "properties": properties}


def checked(config: Mapping[str, Any], classifiers: Iterable[str] = ()) -> dict[str, Any]:
    """Return the config with the types that the schema asks for, or raise and name the key.

    `classifiers` are the names of outside classifiers, which may have a block too.
    """
    blocks = {name: _method_block({}) for name in classifiers}
    rules = schema() | {"properties": blocks | schema()["properties"]}
    typed = _with_types(config, rules)
    errors = list(Draft202012Validator(rules).iter_errors(typed))
    if not errors:
        return typed
    # A misspelt key often causes the other errors, so it is reported first.
    unknown_keys = [error for error in errors if error.validator == "additionalProperties"]
    raise StudyError(_explain((unknown_keys or errors)[0]))


def _with_types(value: Any, rules: Any) -> Any:
    """Give a value the type that its schema asks for, where that is only a matter of spelling.

    Snakemake's `--config` delivers text, YAML reads 1e-3 as text, and one item may stand for a
    list of one.
    """
    if not isinstance(rules, dict):
        return value
    if "$ref" in rules:
        rules = schema()["$defs"][rules["$ref"].rpartition("/")[2]]
    if isinstance(value, Mapping):
        known = rules.get("properties", {})
        other = rules.get("additionalProperties")
        return {str(key): _with_types(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_types(item, rules.get("items")) for item in value]
    types = rules.get("type", [])
    if isinstance(types, str):
        types = [types]
    if "array" not in types:
        return _scalar_with_type(value, types, has_pattern="pattern" in rules)
    if value is None or ("null" in types and _parsed(value) is None):
        return None
    return [_with_types(value, rules.get("items"))]


def _scalar_with_type(value: Any, types: list[str], has_pattern: bool) -> Any:
    # A key such as `compact.C` takes a number or one fixed word, so other text means a number.
    takes_any_text = types == ["string"] or ("string" in types and not has_pattern)
    if not takes_any_text:
        value = _parsed(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # so that the schema refuses it as a number
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if types == ["string"] and type(value) in (int, float):
        return str(value)
    return value


def _parsed(value: Any) -> Any:
    """The boolean, null or number that a text spells, or else the value as it is."""
    if not isinstance(value, str):
        return value
    if value.lower() in _WORDS:
        return _WORDS[value.lower()]
    try:
        return float(value)
    except ValueError:
        return value


def hint(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or all of them if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.lower(), by_lower_case, 1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from {', '.join(by_lower_case.values())}."


def _explain(error: ValidationError) -> str:
    rules: Any = error.schema
    value: Any = error.instance
    if error.validator == "additionalProperties":
        unknown = next(key for key in value if key not in rules["properties"])
        name = _dotted([*error.absolute_path, unknown])
        return f"Unknown config key {name!r}. {hint(unknown, rules['properties'])}"
    problem = error.message
    if error.validator == "pattern":
        problem = f"{value!r} is not {rules['description']}"
    return f"Config key {_dotted(error.absolute_path)!r}: {problem}."


def _dotted(path: Iterable[str | int]) -> str:
    """A place in the config, such as datasets[0].target."""
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in path]
    return "".join(parts).removeprefix(".")
