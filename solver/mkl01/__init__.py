"""Multiple-kernel support vector machines with the 0/1 loss."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mkl01 import migrations

if TYPE_CHECKING:
    from mkl01.estimators.baselines import AlignedMKLClassifier, EasyMKLClassifier, LpMKLClassifier
    from mkl01.estimators.compact import CompactClassifier
    from mkl01.estimators.simplemkl import SimpleMKLClassifier
    from mkl01.estimators.tuned import MKL01ClassifierCV
    from mkl01.estimators.zero_one import MKL01Classifier
    from mkl01.exporting.writing import ExportSummary, PrecisionWarning, export
    from mkl01.kernels.banks import (
        Kernel,
        gaussian_bank,
        laplacian_bank,
        linear_bank,
        polynomial_bank,
    )
    from mkl01.models.file import load, save
    from mkl01.models.model import Model
    from mkl01.solvers.certificate import Certificate, certify

__version__ = "0.4.0"
__all__ = [
    "AlignedMKLClassifier",
    "Certificate",
    "CompactClassifier",
    "EasyMKLClassifier",
    "ExportSummary",
    "Kernel",
    "LpMKLClassifier",
    "MKL01Classifier",
    "MKL01ClassifierCV",
    "Model",
    "PrecisionWarning",
    "SimpleMKLClassifier",
    "certify",
    "export",
    "gaussian_bank",
    "laplacian_bank",
    "linear_bank",
    "load",
    "polynomial_bank",
    "save",
]

# Names load on first use: most workflow jobs need no sklearn, whose import outlasts their fits.
_HOMES = {
    "Certificate": "solvers.certificate",
    "certify": "solvers.certificate",
    "CompactClassifier": "estimators.compact",
    "AlignedMKLClassifier": "estimators.baselines",
    "EasyMKLClassifier": "estimators.baselines",
    "LpMKLClassifier": "estimators.baselines",
    "MKL01Classifier": "estimators.zero_one",
    "MKL01ClassifierCV": "estimators.tuned",
    "SimpleMKLClassifier": "estimators.simplemkl",
    "Model": "models.model",
    "load": "models.file",
    "save": "models.file",
    "export": "exporting.writing",
    "ExportSummary": "exporting.writing",
    "PrecisionWarning": "exporting.writing",
    "Kernel": "kernels.banks",
    "gaussian_bank": "kernels.banks",
    "laplacian_bank": "kernels.banks",
    "linear_bank": "kernels.banks",
    "polynomial_bank": "kernels.banks",
}

migrations.offer_moved_classes()


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mkl01' has no attribute {name!r}")
    return getattr(import_module(f"mkl01.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
