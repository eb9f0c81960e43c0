"""The C header: `header.h.j2` with a machine's part, and their constant arrays."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import jinja2
import numpy as np

from mkl01 import __version__
from mkl01.arrays import Array
from mkl01.exporting import c_text
from mkl01.exporting.c_kernels import KernelPart
from mkl01.exporting.c_part import Constant, NetworkPart, Part, TreePart
from mkl01.exporting.description import Description, NetworkDescription, TreeDescription
from mkl01.exporting.kernel_description import KernelDescription
from mkl01.exporting.target import Target

_PARTS: dict[type, Callable[[Any], Part]] = {
    Description: Part,
    KernelDescription: KernelPart,
    NetworkDescription: NetworkPart,
    TreeDescription: TreePart,
}
# The endings of AVR's functions that read from flash.
_READERS = {
    "uint8": "byte",
    "uint16": "word",
    "uint32": "dword",
    "float32": "float",
    "float64": "double",
}
_NO_DIGEST = "00000000"


class CHeader(Target):
    """One C99 header."""

    def __init__(self, description: Description, name: str, dtype: type[np.floating[Any]]) -> None:
        self._part = _PARTS[type(description)](description)
        super().__init__(self._part.model, name, dtype)

    def n_bytes(self) -> int:
        return sum(values.nbytes for values, _ in self._arrays.values())

    def fits_on_avr(self) -> bool:
        """Whether 16-bit pointers reach all constants, and avr-gcc allows each array's size."""
        sizes = [values.nbytes for values, _ in self._arrays.values()]
        return sum(sizes) < 2**16 and all(size < 2**15 for size in sizes)

    def scores(self, rows: Array) -> Array:
        outputs = self._part.outputs(self.description.encoding.apply(rows, self.dtype))
        return self.description.scores_of(outputs)

    def content(self) -> bytes:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("mkl01.exporting", "templates"),
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            undefined=jinja2.StrictUndefined,
        )
        expressions = c_text.CExpressions(self.name, self.dtype)
        environment.filters["commented"] = c_text.in_comment
        environment.filters["quoted"] = c_text.quoted_in_comment
        environment.filters["string_literal"] = c_text.string_literal
        environment.filters["number"] = expressions.write_number
        environment.filters["expression"] = lambda symbol: c_text.bare(symbol.text)
        in_flash = f"{self.name.upper()}_FLASH"
        declarations = [
            (meaning, c_text.declaration(f"{self.name}_{key}", values, in_flash))
            for key, (values, meaning) in self._arrays.items()
        ]
        guard = f"MKL01_{self.name}_{_NO_DIGEST}_H"
        text = environment.get_template(self._part.template).render(
            header=self,
            part=self._part,
            model=self.description,
            name=self.name,
            NAME=self.name.upper(),
            real=f"{self.name}_real",
            version=__version__,
            guard=guard,
            arrays=self._arrays,
            declarations=declarations,
            read=self._read,
            expressions=expressions,
            f="f" if self.dtype is np.float32 else "",
        )
        # With the contents in the include guard, two models of one name fail to compile together.
        # Otherwise the second would silently be left out.
        digest = hashlib.sha256(text.encode()).hexdigest()[:8].upper()
        return text.replace(guard, f"MKL01_{self.name}_{digest}_H").encode()

    def _read(self, element: str) -> str:
        """The C that reads an element of a constant array, such as "weights[mixture][kernel]"."""
        values, _ = self._arrays[element.partition("[")[0]]
        return f"{self.name.upper()}_READ({_READERS[values.dtype.name]}, {self.name}_{element})"

    @cached_property
    def _arrays(self) -> dict[str, tuple[Array, str]]:
        """Each constant array in its type, and its meaning, by name."""
        arrays = {}
        for key, values, meaning in (*self._constants(), *self._part.constants()):
            dtype = self.dtype if values.dtype.kind == "f" else np.min_scalar_type(values.max())
            arrays[key] = (values.astype(dtype), meaning)
        return arrays

    def _constants(self) -> Iterator[Constant]:
        """Those that any machine has. What would change nothing is left out."""
        encoding = self.description.encoding
        yield "intercepts", self.description.intercepts, "The constant term of each output."
        if not np.array_equal(encoding.sources, np.arange(encoding.sources.size)):
            yield "sources", encoding.sources, "The column behind each feature."
        if encoding.imputes:
            yield "fills", encoding.fills, "What stands in for a missing value."
        if encoding.has_categories:
            yield "levels", encoding.levels, "The category that a feature indicates, or NAN."
        if encoding.ranks:
            yield "first_ranks", encoding.first_ranks, "The rank of each feature's lowest knot."
            yield "knots", encoding.knots, "Where a rank's slope changes, by [feature][knot]."
            yield "slopes", encoding.slopes, "A rank's slope after a knot, by [feature][knot]."
        if encoding.standardises:
            yield "centres", encoding.centres, "What is subtracted from each feature."
            yield "factors", encoding.factors, "What each feature is then multiplied by."
        if encoding.tames:
            yield "tail_factors", encoding.tail_factors, "The factor on asinh(feature); 0 for none."
