"""Symbols: stand-ins for arrays that record the arithmetic done with them.

A kernel's formula is ordinary Python. Called with symbols, it writes itself as C or as ONNX nodes,
or counts its operations, so the exports need no copy of it.
"""

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

Operation = Literal[
    "add", "subtract", "multiply", "divide", "square", "abs", "decay", "decay_less_one"
]
Operand: TypeAlias = "Symbol | float"


class Language(ABC):
    """Writes down operations. It also serves as the `Functions` of a formula."""

    @abstractmethod
    def write_number(self, value: float) -> str:
        """The text that stands for a constant."""

    @abstractmethod
    def write_operation(self, operation: Operation, *operands: str) -> str:
        """The text that stands for an operation's result."""

    def symbol(self, text: str) -> "Symbol":
        """A value that the output calls `text`."""
        return Symbol(self, text)

    def apply(self, operation: Operation, *operands: Operand) -> "Symbol":
        """The result of an operation on symbols and numbers."""
        texts = [x.text if isinstance(x, Symbol) else self.write_number(x) for x in operands]
        return self.symbol(self.write_operation(operation, *texts))

    def decay(self, exponents: "Symbol") -> "Symbol":
        """exp, for exponents that are at most zero."""
        return self.apply("decay", exponents)


@dataclass(frozen=True)
class Symbol:
    """A value in a `Language`: an expression in C, or the name of a tensor in ONNX."""

    language: Language
    text: str

    def __add__(self, other: Operand) -> "Symbol":
        return self if other == 0 else self.language.apply("add", self, other)

    def __sub__(self, other: Operand) -> "Symbol":
        return self.language.apply("subtract", self, other)

    def __mul__(self, other: Operand) -> "Symbol":
        return self.language.apply("multiply", self, other)

    def __truediv__(self, other: Operand) -> "Symbol":
        return self.language.apply("divide", self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Symbol":
        return self.language.apply("subtract", other, self)

    def __rtruediv__(self, other: float) -> "Symbol":
        return self.language.apply("divide", other, self)

    def __abs__(self) -> "Symbol":
        return self.language.apply("abs", self)

    def __pow__(self, degree: int) -> "Symbol":
        if not isinstance(degree, int) or degree < 1:
            raise ValueError(f"Only positive whole powers can be exported, got {degree}.")
        if degree == 1:
            return self
        square = self.language.apply("square", self ** (degree // 2))
        return square * self if degree % 2 else square


class Tally(Language):
    """A language that only counts operations."""

    def __init__(self) -> None:
        self.counts: Counter[Operation] = Counter()

    @property
    def n_multiplications(self) -> int:
        """Divisions count as multiplications."""
        return self.counts["multiply"] + self.counts["square"] + self.counts["divide"]

    def write_number(self, value: float) -> str:
        return ""

    def write_operation(self, operation: Operation, *operands: str) -> str:
        self.counts[operation] += 1
        return ""
