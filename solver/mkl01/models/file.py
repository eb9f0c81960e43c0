"""Model files: plain NumPy arrays and one JSON header. docs/library.md has the format."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from mkl01 import __version__
from mkl01.arrays import Array
from mkl01.compact.machine import CompactMachine
from mkl01.compact.shapes import Projection, ShapedGaussians
from mkl01.compact.taming import Taming
from mkl01.host.files import atomic_writer
from mkl01.kernels.fitted import FittedKernels
from mkl01.migrations import upgraded_info
from mkl01.models.conversion import as_model
from mkl01.models.file_checks import DamagedFileError, check_arrays
from mkl01.models.machine import KernelMachine, Machine
from mkl01.models.model import Model
from mkl01.models.network import NetworkMachine
from mkl01.models.preprocessing import Column, Preprocessor
from mkl01.models.ranking import Ranking
from mkl01.models.threshold import Threshold
from mkl01.models.trees import TreeMachine

FORMAT = "mkl01-model"
FORMAT_VERSION = 7

# The fields of each class that are stored as arrays, and the prefix of their names in the file.
_STORED: dict[type, tuple[str, tuple[str, ...]]] = {
    Preprocessor: ("", ("fills", "sources", "levels", "centres", "scales")),
    Ranking: ("ranking_", ("features", "knots", "ranks")),
    KernelMachine: ("", ("support", "vectors", "coefficients", "intercepts", "active", "weights")),
    CompactMachine: ("", ("feature_scales", "flip_rate")),
    FittedKernels: ("kernel_", ("table", "columns")),
    Taming: ("taming_", ("features", "centres", "widths")),
    ShapedGaussians: ("shape_", ("points", "scales")),
    Projection: ("projection_", ("centre", "matrix")),
    NetworkMachine: ("network_", ("sizes", "weights", "biases", "activation")),
    TreeMachine: ("tree_", tuple(field.name for field in fields(TreeMachine))),
}
_MOST_COMPRESSED_NUMBERS = 4_000_000  # more measured numbers take long, and hardly shrink


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a `Model`, or a fitted estimator with any pipeline or search around it.

    docs/library.md lists the estimators. Any other is refused with a `TypeError`, and one that the
    file would not reproduce with a `ValueError`.
    """
    model = as_model(model)
    machine = model.machine
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"mkl01 {__version__}",
        "classes": model.classes_.tolist(),
        "info": model.info,
    }
    parts: list[Any] = [machine]
    if model.threshold is not None:
        header["threshold"] = asdict(model.threshold)
    if model.preprocessor is not None:
        header["columns"] = [[column.name, column.categories] for column in model.columns]
        parts += [model.preprocessor, model.preprocessor.ranking]
    if isinstance(machine, KernelMachine) and machine.kernels is not None:
        header["kernel_names"] = machine.kernels.names
        parts.append(machine.kernels)
    shapes = None
    if isinstance(machine, CompactMachine):
        shapes = machine.shapes
        parts += [machine.taming, shapes]
    if shapes is not None:
        parts.append(shapes.projection)

    arrays = _arrays_of(parts)
    if isinstance(machine, KernelMachine) and machine.class_sizes is not None:
        arrays["class_sizes"] = machine.class_sizes
    if shapes is not None:  # these follow from the shapes
        del arrays["vectors"], arrays["feature_scales"]
    is_large = "vectors" in arrays and arrays["vectors"].size > _MOST_COMPRESSED_NUMBERS
    write = np.savez if is_large else np.savez_compressed
    with atomic_writer(path) as stream:
        write(stream, header=np.array(json.dumps(header)), **arrays)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file. Nothing in it is executed."""
    with open(path, "rb") as stream:
        try:
            with np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                header = json.loads(str(archive["header"]))
                if header["format"] != FORMAT:
                    raise KeyError("format")
                if header["format_version"] <= FORMAT_VERSION:
                    return _read_model(header, dict(archive))
        except DamagedFileError as fault:
            raise ValueError(f"{path} is damaged: it {fault}.") from None
        except Exception as error:  # the libraries for archives have many, for a damaged one
            raise ValueError(f"{path} is truncated, damaged or not an mkl01 model file.") from error
    raise ValueError(
        f"{path} has format version {header['format_version']}, from a newer mkl01; "
        f"this one reads up to version {FORMAT_VERSION}. Upgrade mkl01."
    )


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file says that it is a model file."""
    with suppress(Exception), np.load(path, allow_pickle=False) as archive:
        return json.loads(str(archive["header"]))["format"] == FORMAT
    return False


def _arrays_of(parts: list[Any]) -> dict[str, Any]:
    """The stored fields of a model's parts, by their names in the file. A part may be None."""
    arrays: dict[str, Any] = {}
    for part in parts:
        for kind, (prefix, names) in _STORED.items():
            if isinstance(part, kind):
                arrays |= {prefix + field: getattr(part, field) for field in names}
    return arrays


def _fields(kind: type, arrays: dict[str, Array]) -> dict[str, Any]:
    """The stored fields of one class, by their names in that class."""
    prefix, names = _STORED[kind]
    return {field: arrays[prefix + field] for field in names}


def _holds(kind: type, arrays: dict[str, Array]) -> bool:
    """Whether the file has any array of this class."""
    prefix, names = _STORED[kind]
    return any(prefix + field in arrays for field in names)


def _read_model(header: dict[str, Any], arrays: dict[str, Array]) -> Model:
    check_arrays(header, arrays)
    preprocessor = None
    if "columns" in header:
        columns = tuple(
            Column(name, None if categories is None else tuple(categories))
            for name, categories in header["columns"]
        )
        ranking = Ranking(**_fields(Ranking, arrays)) if _holds(Ranking, arrays) else None
        preprocessor = Preprocessor(columns, ranking=ranking, **_fields(Preprocessor, arrays))
    threshold = Threshold(**header["threshold"]) if "threshold" in header else None
    machine = _read_machine(header, arrays)
    info = upgraded_info(header["info"], preprocessor)
    return Model(np.array(header["classes"]), preprocessor, machine, info, threshold)


def _read_machine(header: dict[str, Any], arrays: dict[str, Array]) -> Machine:
    if _holds(TreeMachine, arrays):
        return TreeMachine(**_fields(TreeMachine, arrays))
    if _holds(NetworkMachine, arrays):
        parts = _fields(NetworkMachine, arrays)
        parts["activation"] = str(parts["activation"])
        return NetworkMachine(**parts)
    kernels = None
    if "columns" in header:
        names = tuple(header["kernel_names"])
        kernels = FittedKernels(names=names, **_fields(FittedKernels, arrays))
    if _holds(CompactMachine, arrays):
        return _read_compact_machine(arrays, kernels)
    sizes = arrays.get("class_sizes")
    return KernelMachine(kernels=kernels, class_sizes=sizes, **_fields(KernelMachine, arrays))


def _read_compact_machine(
    arrays: dict[str, Array], kernels: FittedKernels | None
) -> CompactMachine:
    taming = Taming(**_fields(Taming, arrays)) if _holds(Taming, arrays) else None
    projection = Projection(**_fields(Projection, arrays)) if _holds(Projection, arrays) else None
    shapes = None
    if _holds(ShapedGaussians, arrays):
        shapes = ShapedGaussians(projection=projection, **_fields(ShapedGaussians, arrays))
        vectors = shapes.vectors if taming is None else taming.invert(shapes.vectors)
        arrays = arrays | {"vectors": vectors, "feature_scales": shapes.feature_scales}
    return CompactMachine(
        kernels=kernels,
        feature_scales=arrays["feature_scales"],
        flip_rate=float(arrays["flip_rate"]),
        taming=taming,
        shapes=shapes,
        **_fields(KernelMachine, arrays),
    )
