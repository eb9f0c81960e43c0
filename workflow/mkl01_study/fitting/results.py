"""How a job's result, which is JSON, holds conditions and arrays."""

import base64
import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from mkl01.arrays import Array
from mkl01.tuning.metrics import Record
from mkl01_study.fitting.noise import Condition

_LONGEST_LIST = 50_000
_PACKED = "packed_array"


def condition_fields(condition: Condition) -> Record:
    """The fields that tell a record's condition. "label_noise" holds the share of every kind."""
    return {"noise_kind": condition.kind, "label_noise": condition.share}


def records_under(condition: Condition, records: Iterable[Record]) -> list[Record]:
    """The records of one condition."""
    return [record for record in records if _condition_of(record) == condition]


def _condition_of(record: Record) -> Condition:
    return Condition(record["noise_kind"], record["label_noise"])


def storable(array: Array) -> Any:
    """An array for JSON: a list, or if it is long a compressed text, with single precision."""
    if array.size <= _LONGEST_LIST:
        return array.tolist()
    stored = array.astype("<f4" if array.dtype.kind == "f" else "<i4")
    text = base64.b64encode(zlib.compress(stored.tobytes(), level=1)).decode("ascii")
    return {_PACKED: text, "dtype": stored.dtype.str, "shape": stored.shape}


def read_result(path: str | Path) -> Any:
    """A job's result, with a NumPy array for each array that was packed."""
    return json.loads(Path(path).read_text(encoding="utf-8"), object_hook=_unpacked)


def _unpacked(value: dict[str, Any]) -> Any:
    if value.keys() != {_PACKED, "dtype", "shape"}:
        return value
    stored = np.frombuffer(zlib.decompress(base64.b64decode(value[_PACKED])), value["dtype"])
    return stored.reshape(value["shape"]).astype(float if stored.dtype.kind == "f" else np.int64)
