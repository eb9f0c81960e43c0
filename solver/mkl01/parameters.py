"""Parameters that are declared once, with their checks, for the library and for configs alike."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

_LIMITS = {
    "minimum": operator.ge,
    "exclusiveMinimum": operator.gt,
    "maximum": operator.le,
    "exclusiveMaximum": operator.lt,
}


@dataclass(frozen=True)
class Allowed:
    """The values of a parameter: numbers within limits, and some words.

    Attributes
    ----------
    wanted : the numbers, as a message names them. It is empty if none is allowed.
    limits : by their keywords in a JSON schema.
    length : if not 0, a sequence of so many numbers is allowed too.
    """

    wanted: str = ""
    limits: Mapping[str, float] = field(default_factory=dict)
    whole: bool = False
    words: tuple[Any, ...] = ()
    length: int = 0

    def or_one_of(self, *words: Any) -> Self:
        """The same numbers, or these words."""
        return replace(self, words=words)

    def check(self, name: str, value: Any) -> None:
        """Raise a `ValueError` unless the value is allowed. NumPy's numbers count too."""
        if self.length and np.shape(value) == (self.length,):
            is_allowed = all(map(self._is_number, value))
        else:
            is_allowed = self._is_number(value) or (np.ndim(value) == 0 and value in self.words)
        if not is_allowed:
            choices = filter(None, [self.wanted, *map(repr, self.words)])
            raise ValueError(f"{name} must be {' or '.join(choices)}, got {value!r}.")

    def _is_number(self, value: Any) -> bool:
        kind: Any = Integral if self.whole else Real
        if not self.wanted or isinstance(value, bool) or not isinstance(value, kind):
            return False
        is_within = all(_LIMITS[key](value, limit) for key, limit in self.limits.items())
        return is_within and math.isfinite(value)

    @property
    def schema(self) -> dict[str, Any]:
        """The same check, for a config."""
        if not self.wanted:
            return {"enum": list(self.words)}
        kind = "integer" if self.whole else "number"
        if not self.words:
            return {"type": kind, **self.limits}
        texts = [word for word in self.words if word is not None]
        return {
            "type": [kind, "string", *(["null"] if None in self.words else [])],
            "pattern": f"^({'|'.join(texts)})$",
            "description": " or ".join([self.wanted, *map(repr, texts)]),
            **self.limits,
        }


POSITIVE = Allowed("a positive number", {"exclusiveMinimum": 0})
COUNT = Allowed("a positive whole number", {"minimum": 1}, whole=True)


def one_of(*words: Any) -> Allowed:
    """These values, and no others."""
    return Allowed(words=words)


def parameter(default: Any, allowed: Allowed) -> Any:
    """A field of a `Checked` dataclass."""
    return field(default=default, metadata={"allowed": allowed})


@dataclass(frozen=True)
class Checked:
    """A dataclass whose `parameter` fields are checked when it is made."""

    def __post_init__(self) -> None:
        for name, allowed in self.parameters().items():
            allowed.check(name, getattr(self, name))

    @classmethod
    def parameters(cls) -> dict[str, Allowed]:
        """What each parameter may be. Its default is the class's attribute of that name."""
        return {each.name: each.metadata["allowed"] for each in fields(cls) if each.metadata}

    @classmethod
    def of(cls, owner: object) -> Self:
        """With the values that `owner`, such as an estimator, has under the same names."""
        names = [each.name for each in fields(cls) if hasattr(owner, each.name)]
        return cls(**{name: getattr(owner, name) for name in names})
