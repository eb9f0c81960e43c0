"""What earlier releases stored, turned into today's form on loading.

No other file knows that there were earlier formats. A field that a dataclass has gained with a
default needs nothing here, since an old pickle falls back on the class's value.
"""

import re
import sys
from datetime import timedelta
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

# The modules that old pickles name, each with its classes and their module today.
_MOVED = {
    "mkl01.certificate": (["Certificate"], "mkl01.solvers.certificate"),
    "mkl01.fitted_kernels": (["FittedKernels"], "mkl01.kernels.fitted"),
    "mkl01.kernels": (["Kernel"], "mkl01.kernels.banks"),
    "mkl01.machine": (["KernelMachine"], "mkl01.models.machine"),
    "mkl01.model": (["Model"], "mkl01.models.model"),
    "mkl01.preprocessing": (["Column", "Preprocessor"], "mkl01.models.preprocessing"),
}
_DURATION = re.compile(r"(-?\d+) days \+?(\d\d):(\d\d):(\d\d(?:\.\d+)?)")  # as pandas writes it


def offer_moved_classes() -> None:
    """Let `pickle` find each class where it was."""
    import_module("mkl01.kernels")  # which is a package today
    for name in _MOVED:
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module)["__getattr__"] = partial(_moved_class, name)


def _moved_class(module: str, name: str) -> Any:
    classes, home = _MOVED[module]
    if name not in classes:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(home), name)


def upgraded_estimator(state: dict[str, Any]) -> dict[str, Any]:
    """A pickled estimator's attributes. A parameter that it lacks keeps the meaning that it had."""
    from mkl01.kernels.banks import weights_by_view

    lacking: dict[str, Any] = {}
    if "cache_size" in state:  # an SVM
        lacking["multi_class"] = "ovr"
    if "solver" in state:
        lacking["iterate"] = "last"
        if "machine_" in state:
            lacking |= {"ranks_": None, "kernel_errors_": None}
    if "kernel_weights_" in state and "view_weights_" not in state:
        names = state["kernel_names_"]
        weights = state["kernel_weights_"].reshape(-1, len(names)).mean(axis=0)
        lacking["view_weights_"] = weights_by_view(names, weights)
    return lacking | state


def upgraded_info(info: dict[str, Any], preprocessor: Any) -> dict[str, Any]:
    """A model's `info`, from a file or a pickle.

    Formats 1 and 2 held durations as categories. They are read as days now, so each of those
    categories becomes the label of its number of days.
    """
    for column in preprocessor.columns if preprocessor else ():
        labels = {}
        for match in filter(None, map(_DURATION.fullmatch, column.categories or ())):
            days, hours, minutes, seconds = map(float, match.groups())
            duration = timedelta(days, seconds, minutes=minutes, hours=hours)
            labels[str(duration / timedelta(days=1)).removesuffix(".0")] = match[0]
        if labels:
            info = info | {"value_labels": {column.name: labels} | info.get("value_labels", {})}
    return info
