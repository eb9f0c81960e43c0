"""An ONNX graph under construction, which formulas can write themselves into."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from onnx import GraphProto, NodeProto, TensorProto, ValueInfoProto, helper, numpy_helper

from mkl01.arrays import Array
from mkl01.exporting.symbols import Language, Operation, Symbol

_OPERATORS = {"add": "Add", "subtract": "Sub", "multiply": "Mul", "divide": "Div", "abs": "Abs"}


class Graph(Language):
    """Nodes and constants. Symbols are its tensors, and floats have the type `dtype`."""

    def __init__(self, dtype: type[np.floating[Any]], numbers: Iterator[int] | None = None) -> None:
        self.dtype = dtype
        self.float_type = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []
        self._numbers = numbers or count()

    def inner(self) -> "Graph":
        """An empty graph for the body of a loop, whose names will differ from this one's."""
        return Graph(self.dtype, self._numbers)

    def new_symbol(self, stem: str) -> Symbol:
        """A tensor with a name that no other has."""
        return self.symbol(f"{stem}_{next(self._numbers)}")

    def constant(self, stem: str, values: Array | list[int] | float) -> Symbol:
        """A stored tensor."""
        array = np.asarray(values)
        if array.dtype.kind == "f":
            array = array.astype(self.dtype)
        tensor = self.new_symbol(stem)
        self.constants.append(numpy_helper.from_array(array, tensor.text))
        return tensor

    def node(self, operator: str, *inputs: Symbol, output: str = "", **attributes: Any) -> Symbol:
        """The result of a standard operator. It gets a new name unless `output` gives one."""
        result = self.symbol(output) if output else self.new_symbol(operator.lower())
        names = [tensor.text for tensor in inputs]
        self.nodes.append(helper.make_node(operator, names, [result.text], **attributes))
        return result

    def zeros(self, rows: Symbol, n_columns: int) -> Symbol:
        """Shape (len(rows), n_columns)."""
        n_rows = self.node("Shape", rows, start=0, end=1)
        shape = self.node("Concat", n_rows, self.constant("n_columns", [n_columns]), axis=0)
        return self.node("Expand", self.constant("zero", 0.0), shape)

    def write_number(self, value: float) -> str:
        return self.constant("number", float(value)).text

    def write_operation(self, operation: Operation, *operands: str) -> str:
        inputs = [self.symbol(text) for text in operands]
        if operation == "square":
            return self.node("Mul", *inputs, *inputs).text
        if operation == "decay":
            return self.node("Exp", *inputs).text
        return self.node(_OPERATORS[operation], *inputs).text

    def finish(
        self, name: str, inputs: list[ValueInfoProto], outputs: list[ValueInfoProto]
    ) -> GraphProto:
        """The graph as ONNX stores it."""
        return helper.make_graph(self.nodes, name, inputs, outputs, self.constants)
