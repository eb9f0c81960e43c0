"""Checks on a model file's arrays. The compiled loops check no index, so nothing may be missed."""

from itertools import pairwise
from typing import Any

import numpy as np

from mkl01.arrays import Array
from mkl01.compiled.layout import CODE, PARAMETER, PROXIMITY, START, STOP, TABLE_WIDTH
from mkl01.kernels.formulas import FORMULAS
from mkl01.models.network import ACTIVATIONS
from mkl01.schemes import Scheme

# The shape of every array, in named sizes. Arrays that share a name must agree on its value.
_SHAPES: dict[str, tuple[str, ...]] = {
    "fills": ("columns",),
    "sources": ("features",),
    "levels": ("features",),
    "centres": ("features",),
    "scales": ("features",),
    "ranking_features": ("ranked features",),
    "ranking_knots": ("ranked features", "knots"),
    "ranking_ranks": ("ranked features", "knots"),
    "support": ("vectors",),
    "vectors": ("vectors", "features"),
    "coefficients": ("slots", "vectors"),
    "class_sizes": ("classes",),
    "intercepts": ("outputs",),
    "active": ("kernels",),
    "weights": ("outputs", "kernels"),
    "kernel_table": ("kernels", "table width"),
    "kernel_columns": ("kernel columns",),
    "feature_scales": ("features",),
    "flip_rate": (),
    "taming_features": ("tamed features",),
    "taming_centres": ("tamed features",),
    "taming_widths": ("tamed features",),
    "projection_centre": ("features",),
    "projection_matrix": ("features", "coordinates"),
    "shape_points": ("vectors", "coordinates"),
    "shape_scales": ("vectors", "scales of a vector"),
    "network_sizes": ("layer sizes",),
    "network_weights": ("network weights",),
    "network_biases": ("network biases",),
    "tree_roots": ("trees",),
    "tree_features": ("splits",),
    "tree_thresholds": ("splits",),
    "tree_children": ("splits", "children"),
    "tree_missing_go_right": ("splits",),
    "tree_leaves": ("leaves", "values of a leaf"),
    "tree_intercepts": ("tree intercepts",),
}
_POSITIONS = (
    "sources",
    "support",
    "class_sizes",
    "active",
    "kernel_columns",
    "taming_features",
    "ranking_features",
    "network_sizes",
    "tree_roots",
    "tree_features",
    "tree_children",
)
_FLAGS = ("tree_missing_go_right",)
_MAY_HOLD_INFINITY = ("tree_thresholds",)  # a split may part the missing values from all others
_MAY_HOLD_NAN = ("fills", "levels")
_DIVISORS = ("scales", "taming_widths")


class DamagedFileError(Exception):
    """A fault that can be named. Its text continues the sentence "The file is damaged: it"."""


def check_arrays(header: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Raise DamagedFileError unless the arrays make a model. A missing array raises KeyError."""
    known = {name: values for name, values in arrays.items() if name in _SHAPES}
    sizes = _check_shapes(header, known)
    for name, values in known.items():
        _check_numbers(name, values)
    if "flip_rate" in arrays and not 0 <= arrays["flip_rate"] < 0.5:
        raise DamagedFileError("has an unusable flip rate")

    has_trees = any(name.startswith("tree_") for name in arrays)
    has_network = any(name.startswith("network_") for name in arrays)
    is_kernel_machine = not (has_trees or has_network)
    if is_kernel_machine and "columns" not in header:
        n_training_rows, n_kernels = header["info"]["gram_shape"]
        _check_positions("support", arrays["support"], n_training_rows)
        _check_positions("active", arrays["active"], n_kernels)
        return
    _check_positions("sources", arrays["sources"], sizes["columns"])
    for name in ("taming_features", "ranking_features"):
        if name in arrays:
            _check_positions(name, arrays[name], sizes["features"])
    knots = arrays.get("ranking_knots")
    if knots is not None and (sizes["knots"] < 2 or (np.diff(knots) < 0).any()):
        raise DamagedFileError("has too few knots for its ranks, or knots out of order")
    if is_kernel_machine:
        _check_positions("kernel_columns", arrays["kernel_columns"], sizes["features"])
        _check_kernel_table(arrays["kernel_table"], sizes["kernel columns"])
    elif has_trees:
        _check_trees(arrays, sizes, len(header["classes"]))
    else:
        _check_network(arrays, sizes)


def _check_shapes(header: dict[str, Any], arrays: dict[str, Array]) -> dict[str, int]:
    """Return the value of each named size."""
    by_pairs = "class_sizes" in arrays
    scheme = Scheme(len(header["classes"]), by_pairs)
    sizes = {"classes": scheme.n_classes, "outputs": scheme.n_problems, "slots": scheme.n_slots}
    sizes |= {"table width": TABLE_WIDTH, "children": 2}
    if by_pairs:
        _check_positions("class_sizes", arrays["class_sizes"], arrays["support"].size + 1)
        sizes["vectors"] = arrays["class_sizes"].sum()
    if "columns" in header:
        sizes["columns"] = len(header["columns"])
        sizes["features"] = arrays["sources"].size
        sizes["kernels"] = len(header.get("kernel_names", ()))
        if "projection_matrix" not in arrays:
            sizes["coordinates"] = sizes["features"]
    shapes = dict(_SHAPES)
    is_compact = "flip_rate" in arrays
    has_coefficients_by_kernel = "coefficients" in arrays and arrays["coefficients"].ndim == 3
    if has_coefficients_by_kernel and not is_compact:
        shapes["coefficients"] = ("slots", "kernels", "vectors")
    for name, values in arrays.items():
        for size_name, size in zip(shapes[name], values.shape, strict=False):
            sizes.setdefault(size_name, size)
        if values.shape != tuple(sizes.get(size_name) for size_name in shapes[name]):
            raise DamagedFileError(f"has an array {name!r} whose shape does not fit the others")
    if sizes.get("scales of a vector", 1) not in (1, sizes.get("coordinates")):
        raise DamagedFileError("has an array 'shape_scales' whose shape does not fit the others")
    return sizes


def _check_numbers(name: str, values: Array) -> None:
    if name in _FLAGS:
        kinds = "b"
    elif name in _POSITIONS:
        kinds = "iu"
    else:
        kinds = "iuf"
    if values.dtype.kind not in kinds:
        raise DamagedFileError(f"has an array {name!r} of the wrong type")
    is_usable = np.isfinite(values)
    if name in _MAY_HOLD_NAN:
        is_usable |= np.isnan(values)
    if name in _MAY_HOLD_INFINITY:
        is_usable |= np.isinf(values)
    if name in _DIVISORS:
        is_usable &= values > 0
    if not is_usable.all():
        raise DamagedFileError(f"holds numbers that are not finite, or a zero scale, in {name!r}")


def _check_positions(name: str, positions: Array, count: int) -> None:
    if ((positions < 0) | (positions >= count)).any():
        raise DamagedFileError(f"has positions in {name!r} that are out of range")


def _check_trees(arrays: dict[str, Array], sizes: dict[str, int], n_classes: int) -> None:
    _check_positions("tree_features", arrays["tree_features"], sizes["features"])
    roots, children = arrays["tree_roots"], arrays["tree_children"]
    nodes = np.concatenate([roots, children.ravel()], dtype=np.int64)
    if ((nodes < -sizes["leaves"]) | (nodes >= sizes["splits"])).any():
        raise DamagedFileError("has a tree with a node that is out of range")
    goes_back = (children >= 0) & (children <= np.arange(sizes["splits"])[:, None])
    n_parents = np.bincount(nodes[nodes >= 0], minlength=sizes["splits"])
    if goes_back.any() or (n_parents != 1).any():
        raise DamagedFileError("has a tree with a cycle, or a split that has not one parent")
    # What a leaf holds, and the intercepts, in a forest and in boosted trees.
    forms = [(n_classes, 0), (1, sizes["outputs"])]
    if not roots.size or (sizes["values of a leaf"], sizes["tree intercepts"]) not in forms:
        raise DamagedFileError("has no trees, or leaves that do not fit its classes")


def _check_network(arrays: dict[str, Array], sizes: dict[str, int]) -> None:
    layers = arrays["network_sizes"].tolist()
    n_weights = sum(inputs * units for inputs, units in pairwise(layers))
    found = (layers[0], layers[-1], n_weights, sum(layers[1:]))
    names = ("features", "outputs", "network weights", "network biases")
    if len(layers) < 2 or min(layers) < 1 or found != tuple(sizes[name] for name in names):
        raise DamagedFileError("has layers whose sizes do not fit the other arrays")
    if str(arrays["network_activation"]) not in ACTIVATIONS:
        raise DamagedFileError("has an unknown activation function")


def _check_kernel_table(table: Array, n_kernel_columns: int) -> None:
    # The code and the columns of each proximity, on which its kernels must agree.
    proximities: dict[float, tuple[float, float, float]] = {}
    for row in table.tolist():
        if row[CODE] not in FORMULAS:
            raise DamagedFileError("has an unknown kernel code")
        if not 0 <= int(row[START]) < int(row[STOP]) <= n_kernel_columns:
            raise DamagedFileError("has a kernel whose columns are out of range")
        if not FORMULAS[row[CODE]].has_width() and row[PARAMETER] < 1:
            raise DamagedFileError("has a kernel whose degree is below 1")
        proximity = (row[CODE], row[START], row[STOP])
        if row[PROXIMITY] < 0 or proximities.setdefault(row[PROXIMITY], proximity) != proximity:
            raise DamagedFileError("has kernels that disagree on the distance that they share")
