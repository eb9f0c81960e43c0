"""Numbers, arrays, formulas and users' names, written as C."""

import re
from typing import Any

import numpy as np

from mkl01.arrays import Array
from mkl01.exporting.symbols import Language, Operation

_NUMBERS_IN_A_LINE = 8
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_NOT_FINITE = {"nan": "NAN", "inf": "INFINITY", "-inf": "-INFINITY"}


class CExpressions(Language):
    """Writes a formula as one C expression, which may call the header's helper functions."""

    def __init__(self, prefix: str, dtype: type[np.floating[Any]]) -> None:
        self._prefix = prefix
        self._dtype = dtype

    def write_number(self, value: float) -> str:
        return literals(np.array([value]).astype(self._dtype))[0]

    def write_operation(self, operation: Operation, *operands: str) -> str:
        if operation in _OPERATORS:
            left, right = operands
            return f"({left} {_OPERATORS[operation]} {right})"
        return f"{self._prefix}_{operation}({bare(operands[0])})"


def bare(expression: str) -> str:
    """An expression of `CExpressions`, without the brackets around the whole of it."""
    return expression[1:-1] if expression.startswith("(") else expression


def literals(values: Array) -> list[str]:
    """The shortest literals that give back exactly these values."""
    suffix = "f" if values.dtype == np.float32 else ""
    return [_NOT_FINITE.get(text, text + suffix) for text in values.astype(str).tolist()]


def initialiser(values: Array, depth: int = 0) -> str:
    """An array of any shape, in braces."""
    indent = "    " * depth
    if values.ndim > 1:
        lines = [initialiser(part, depth + 1) for part in values]
    else:
        texts = literals(values)
        starts = range(0, len(texts), _NUMBERS_IN_A_LINE)
        lines = [", ".join(texts[start : start + _NUMBERS_IN_A_LINE]) for start in starts]
        if len(lines) == 1:
            return "{" + lines[0] + "}"
    body = "".join(f"{indent}    {line},\n" for line in lines)
    return "{\n" + body + indent + "}"


def declaration(name: str, values: Array, attribute: str) -> str:
    """The definition of a constant array. `attribute` says where it is stored."""
    c_type = {"float32": "float", "float64": "double"}.get(values.dtype.name, f"{values.dtype}_t")
    shape = "".join(f"[{size}]" for size in values.shape)
    return f"static const {c_type} {name}{shape} {attribute} = {initialiser(values)};"


def quoted_in_comment(name: object) -> str:
    """A name in quotes, for a comment."""
    text = str(name).replace("\\", "\\\\").replace('"', '\\"')
    return f'"{in_comment(text)}"'


def in_comment(text: str) -> str:
    """A text that can neither end a comment nor draw a compiler's warning."""
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    # Break up */ and /*, and the ?? that begins a trigraph.
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", r"\\", text)


def string_literal(name: object) -> str:
    """A name as a C string of UTF-8 bytes."""
    characters = []
    for byte in str(name).encode(errors="replace"):
        if chr(byte) in '"\\?':
            characters.append("\\" + chr(byte))
        elif 32 <= byte < 127:
            characters.append(chr(byte))
        else:
            characters.append(f"\\{byte:03o}")
    return '"' + "".join(characters) + '"'
