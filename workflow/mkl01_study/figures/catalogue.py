"""The table of figures. Each has a caption in workflow/captions. No plotting library loads here."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.methods import methods_of
from mkl01_study.tables import can_rank

Study = Mapping[str, Any]


class Entry(NamedTuple):
    """A figure, drawn by the function of its name in the module of its section."""

    section: str
    title: str
    applies: Callable[[Study], bool] = lambda _: True


def _noisy(study: Study) -> bool:
    return len(study["config"]["label_noise"]) > 1


def subject_of(figure: str, study: Study) -> str | None:
    """The study's method that asks for this figure, if there is one."""
    methods = methods_of(study["config"])
    return next((name for name in study["methods"] if figure in methods[name].figures), None)


def _asked(figure: str) -> Callable[[Study], bool]:
    return lambda study: subject_of(figure, study) is not None


def _kernels(study: Study) -> bool:
    return any(task["bank"] != NO_BANK for task in study["tasks"])


def _planar(study: Study) -> bool:
    return any(description["planar"] for description in study["datasets"].values())


def _two_classes(study: Study) -> bool:
    return any(len(description["classes"]) == 2 for description in study["datasets"].values())


def _ranked(study: Study) -> bool:
    return can_rank(len(study["datasets"]), len(study["methods"]))


FIGURES = {
    "tradeoff": Entry("comparison", "Accuracy against vectors", _kernels),
    "accuracy": Entry("comparison", "Accuracy"),
    "support_vectors": Entry("comparison", "Support vectors", _kernels),
    "critical_difference": Entry("comparison", "Ranks across data sets", _ranked),
    "noise_accuracy": Entry("comparison", "Accuracy against label noise", _noisy),
    "noise_support": Entry(
        "comparison",
        "Support vectors against label noise",
        lambda study: _noisy(study) and _kernels(study),
    ),
    "roc": Entry("predictions", "ROC curves", _two_classes),
    "calibration": Entry("predictions", "Calibration", _asked("calibration")),
    "confusion": Entry("predictions", "Confusion matrices"),
    "kernel_weights": Entry("models", "Kernel weights", _kernels),
    "kernel_sparsity": Entry("models", "Kernels used", _kernels),
    "boundaries": Entry("models", "Decision boundaries", _planar),
    "statuses": Entry("solvers", "How the fits ended", _kernels),
    "admm_surface": Entry("solvers", "The ADMM's (C, ρ) surface", _asked("admm_surface")),
    "admm_traces": Entry("solvers", "The ADMM's convergence", _asked("admm_traces")),
    "times": Entry("solvers", "Fit and prediction times"),
}


def sections(study: Study) -> dict[str, list[str]]:
    """The names of the figures that apply to a study, by section."""
    found: dict[str, list[str]] = {}
    for name, entry in FIGURES.items():
        if entry.applies(study):
            found.setdefault(entry.section, []).append(name)
    return found
