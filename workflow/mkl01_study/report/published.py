"""Published figures, set beside a study's own."""

from collections.abc import Callable
from typing import NamedTuple

from mkl01_study.tables.display import with_spread
from mkl01_study.tables.store import Results

# Data set: kernels in the bank, then mean and deviation of kernels selected and of accuracy in %.
SIMPLEMKL_TABLE = {
    "liver": (91, 11.2, 1.2, 65.9, 2.3),
    "pima": (117, 14.7, 1.4, 76.5, 2.6),
    "ionosphere": (442, 23.6, 2.6, 91.5, 2.5),
    "sonar": (793, 36.7, 5.1, 80.6, 5.1),
}


# Method: what it stands for, then mean and deviation of accuracy in %.
VIEWS_TABLE = {
    "svc": ("Best view", 94.99, 0.85),
    "average": ("Mean kernel", 97.67, 0.50),
    "simplemkl": ("SimpleMKL", 97.51, 0.37),
    "lpmkl": ("ℓ2-norm MKL", 97.81, 0.22),
    "alignment": ("Centred alignment", 96.84, 0.39),
}


class Beside(NamedTuple):
    """A table with its source."""

    source: str
    header: list[str]
    rows: list[list[str]]


def _paper(results: Results) -> Beside:
    rows = [["Published (one split)", "16", "4", "90", "100", "4"]]
    runs = results.cleanest(results.selected)
    for method, own in runs[runs["dataset"] == "planar"].groupby("method", sort=False):
        rows.append(
            [
                f"{results.methods[method].label} ({len(own)} splits)",
                f"{own['C'].median():.3g}" if own["C"].notna().any() else "",
                f"{own['rho'].median():.3g}" if own["rho"].notna().any() else "",
                with_spread(own["accuracy"].mean(), own["accuracy"].std(), 100),
                with_spread(own["n_support"].mean(), own["n_support"].std(), digits=0),
                with_spread(own["n_kernels"].mean(), own["n_kernels"].std()),
            ]
        )
    source = (
        "Shi and Zhu, An ADMM Solver for the MKL-L0/1-SVM (arXiv 2303.04445). Our C and ρ are "
        "medians."
    )
    return Beside(source, ["", "C", "ρ", "Accuracy %", "Support vectors", "Kernels"], rows)


def _simplemkl(results: Results) -> Beside:
    rows, runs = [], results.cleanest(results.selected)
    for name, (size, kernels, kernels_std, accuracy, std) in SIMPLEMKL_TABLE.items():
        label = f"{name} ({size} kernels)"
        rows.append(
            [
                label,
                "Published SimpleMKL",
                with_spread(accuracy, std),
                with_spread(kernels, kernels_std),
                "",
                "",
            ]
        )
        for method, own in runs[runs["dataset"] == name].groupby("method", sort=False):
            within = "yes" if abs(100 * own["accuracy"].mean() - accuracy) <= std else "no"
            rows.append(
                [
                    "",
                    results.methods[method].label,
                    with_spread(own["accuracy"].mean(), own["accuracy"].std(), 100),
                    with_spread(own["n_kernels"].mean(), own["n_kernels"].std()),
                    with_spread(own["n_support"].mean(), own["n_support"].std(), digits=0),
                    within,
                ]
            )
    header = [
        "Data set",
        "Method",
        "Accuracy %",
        "Kernels",
        "Support vectors",
        "Within the published deviation",
    ]
    return Beside(
        "Rakotomamonjy, Bach, Canu and Grandvalet, SimpleMKL, JMLR 9 (2008), Table 1.", header, rows
    )


def _views(results: Results) -> Beside:
    rows, runs = [], results.cleanest(results.selected)
    for method, (label, mean, std) in VIEWS_TABLE.items():
        own = (
            100
            * runs.loc[(runs["dataset"] == "mfeat-halves") & (runs["method"] == method), "accuracy"]
        )
        gap = f"{own.mean() - mean:+.2f}" if len(own) else ""
        rows.append(
            [
                label,
                with_spread(mean, std, digits=2),
                with_spread(own.mean(), own.std(), digits=2),
                gap,
            ]
        )
    source = "Gönen and Alpaydın, Multiple Kernel Learning Algorithms, JMLR 12 (2011), Table 14."
    return Beside(source, ["", "Published accuracy %", "Ours", "Difference"], rows)


PUBLISHED: dict[str, Callable[[Results], Beside]] = {
    "paper": _paper,
    "simplemkl": _simplemkl,
    "views": _views,
}
