"""The table of figures. Each has a caption in workflow/captions. No plotting library loads here."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from mkl01_study.fitting.banks import NO_BANK
from mkl01_study.fitting.noise import conditions
from mkl01_study.methods import methods_of
from mkl01_study.tables import can_rank

Study = Mapping[str, Any]

FORMATS = ("png", "pdf")
SIGNATURE = "mkl01 study"  # in the metadata of each file, so that no other is ever deleted


def _always(study: Study) -> bool:
    return True


class Entry(NamedTuple):
    """A figure.

    Attributes
    ----------
    section : the module in which the function of its name draws it. One job draws a section.
    part : of the report, which shows only the figure's title until asked, unless `unfolded`.
    """

    section: str
    part: Literal["take", "loss", "results", "models"]
    title: str
    applies: Callable[[Study], bool] = _always
    unfolded: bool = False


def subject_of(figure: str, study: Study) -> str | None:
    """The study's method that asks for this figure, if there is one."""
    methods = methods_of(study["config"])
    return next((name for name in study["methods"] if figure in methods[name].figures), None)


def _asked(figure: str) -> Callable[[Study], bool]:
    return lambda study: subject_of(figure, study) is not None


def has_kernels(study: Study) -> bool:
    """Whether any method of the study takes a bank of kernels."""
    return any(task["bank"] != NO_BANK for task in study["tasks"])


def _has_noise(study: Study) -> bool:
    return len(conditions(study["config"])) > 1


def _has_kernels_and_noise(study: Study) -> bool:
    return has_kernels(study) and _has_noise(study)


def _is_planar(study: Study) -> bool:
    return any(description["planar"] for description in study["datasets"].values())


def _has_two_classes(study: Study) -> bool:
    return any(len(description["classes"]) == 2 for description in study["datasets"].values())


def _can_rank(study: Study) -> bool:
    return can_rank(len(study["datasets"]), len(study["methods"]))


FIGURES = {
    "tradeoff": Entry("comparison", "take", "Score against size", unfolded=True),
    "noise_accuracy": Entry("noise", "loss", "Score against noise", _has_noise, unfolded=True),
    "noise_support": Entry("noise", "loss", "Vectors against noise", _has_kernels_and_noise),
    "noise_detection": Entry("noise", "loss", "Finding the spoiled rows", _has_noise),
    "accuracy": Entry("comparison", "results", "Accuracy on each split", unfolded=True),
    "critical_difference": Entry("comparison", "results", "Ranks across data sets", _can_rank),
    "roc": Entry("predictions", "results", "ROC curves", _has_two_classes),
    "calibration": Entry("predictions", "results", "Calibration", _asked("calibration")),
    "confusion": Entry("predictions", "results", "Confusion matrices"),
    "boundaries": Entry("models", "models", "Decision boundaries", _is_planar, unfolded=True),
    "support_vectors": Entry("comparison", "models", "Vectors", has_kernels),
    "kernel_weights": Entry("models", "models", "Kernel weights", has_kernels),
    "kernel_sparsity": Entry("models", "models", "Kernels used", has_kernels),
    "times": Entry("solvers", "models", "Fit and prediction times"),
    "statuses": Entry("solvers", "models", "How the fits ended", has_kernels),
    "admm_surface": Entry("solvers", "models", "The ADMM's grid", _asked("admm_surface")),
    "admm_traces": Entry("solvers", "models", "The ADMM's convergence", _asked("admm_traces")),
}


def sections(study: Study) -> dict[str, list[str]]:
    """The names of the figures that apply to a study, by section."""
    found: dict[str, list[str]] = {}
    for name, entry in FIGURES.items():
        if entry.applies(study):
            found.setdefault(entry.section, []).append(name)
    return found
