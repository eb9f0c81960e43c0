"""The methods of a study. `contract.py` says what each declares."""

from collections.abc import Mapping
from typing import Any

from mkl01_study.methods import svms
from mkl01_study.methods.admm import AdmmMethod
from mkl01_study.methods.compact import CompactMethod
from mkl01_study.methods.contract import Method
from mkl01_study.methods.nystroem import NystroemMethod
from mkl01_study.methods.outside import Outside
from mkl01_study.methods.ready import READY

METHODS: dict[str, Method] = {
    "compact": CompactMethod(),
    "continuation": svms.ContinuationMethod(),
    "admm": AdmmMethod(),
    "svc": svms.SvcMethod(),
    "average": svms.AverageMethod(),
    "simplemkl": svms.SimpleMKLMethod(),
    "lpmkl": svms.LpMKLMethod(),
    "easymkl": svms.EasyMKLMethod(),
    "alignment": svms.AlignmentMethod(),
    "nystroem": NystroemMethod(),
}


def methods_of(config: Mapping[str, Any]) -> dict[str, Method]:
    """Every method that a config can name. Its own `estimators` replace ready ones."""
    entries = {entry["name"]: entry for entry in [*READY, *config.get("estimators", ())]}
    return METHODS | {
        name: Outside(entry, place) for place, (name, entry) in enumerate(entries.items())
    }
