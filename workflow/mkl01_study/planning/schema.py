"""The config's schema, with a block for each method: types, checks, and messages for mistakes."""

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


@cache
def schema() -> dict[str, Any]:
    """workflow/schemas/config.schema.yaml, completed by the methods."""
    whole = yaml.safe_load((ROOT / "workflow" / "schemas" / "config.schema.yaml").read_bytes())
    common = whole["properties"]["grid"]["properties"]
    for name, method in METHODS.items():
        keys = {setting.name: setting.schema for setting in method.settings}
        for axis in method.axes:
            keys[axis.name] = {
                "type": ["array", "null"] if axis.name in common else "array",
                "minItems": 1,
                "uniqueItems": True,
                "items": axis.schema,
            }
        block = {"type": "object", "additionalProperties": False, "properties": keys}
        whole["properties"][name] = block
    return whole


def checked(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with the types that the schema asks for, or an error that names the key."""
    typed = _coerce(config, schema())
    errors = Draft202012Validator(schema()).iter_errors(typed)
    if error := min(
        errors, key=lambda error: error.validator != "additionalProperties", default=None
    ):
        raise StudyError(_explain(error))
    return typed


def _coerce(value: Any, rules: Any) -> Any:
    """Give text the type that the schema asks for: `--config` and YAML's "1e-3" deliver strings."""
    if not isinstance(rules, dict):
        return value
    if "$ref" in rules:
        rules = schema()["$defs"][rules["$ref"].rpartition("/")[2]]
    kinds = rules.get("type", ())
    if isinstance(value, Mapping):
        known, other = rules.get("properties", {}), rules.get("additionalProperties")
        return {str(key): _coerce(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_coerce(item, rules.get("items")) for item in value]
    if kinds == "array" and value is not None:
        return [_coerce(value, rules.get("items"))]
    if isinstance(value, str) and "string" not in kinds:
        words = {"true": True, "false": False, "null": None, "none": None}
        if value.lower() in words:
            return words[value.lower()]
        try:
            value = float(value)
        except ValueError:
            return value
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # so that it fails as a number
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if "array" in kinds and value is not None:
        return [_coerce(value, rules.get("items"))]
    return str(value) if kinds == "string" and type(value) in (int, float) else value


def hint(word: str, choices: Iterable[str]) -> str:
    """The nearest of `choices`, or all of them."""
    by_case = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_case, 1):
        return f"Did you mean {by_case[close[0]]!r}?"
    return f"Choose from {', '.join(by_case.values())}."


def _explain(error: ValidationError) -> str:
    path = "".join(
        f"[{part}]" if isinstance(part, int) else f".{part}" for part in error.absolute_path
    )
    rules: Any = error.schema
    if error.validator == "additionalProperties":
        instance: Any = error.instance
        key = next(key for key in instance if key not in rules["properties"])
        return f"Unknown config key {f'{path}.{key}'[1:]!r}. {hint(key, rules['properties'])}"
    problem = (
        f"{error.instance!r} is not {rules['description']}"
        if error.validator == "pattern"
        else error.message
    )
    return f"Config key {path[1:]!r}: {problem}."
