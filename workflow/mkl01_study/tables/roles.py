"""Which methods are set against which. It follows from their declared roles, never from results."""

from collections.abc import Mapping

from mkl01_study.methods.contract import Method

Methods = Mapping[str, Method]
Pair = tuple[str, str]  # a method and its baseline
_OURS = ("zero_one", "extension")


def zero_one_against_others(methods: Methods) -> list[Pair]:
    """Each method with the 0/1 loss or a smoothed form of it, against each without."""
    ours = _having_role(methods, *_OURS)
    others = [name for name in methods if name not in ours]
    return [(name, other) for name in methods if name in ours for other in others]


def reference_of(methods: Methods, wanted: str | None) -> str:
    """The method that the leaderboard measures from: `wanted`, or SVC, or the first baseline."""
    if wanted is not None and wanted in methods:
        return wanted
    baselines = [name for name, method in methods.items() if method.role not in _OURS]
    return [*_having_role(methods, "hinge_single"), *baselines, *methods][0]


def loss_pairs(methods: Methods) -> list[Pair]:
    """Each solver of the 0/1 loss against the hinge method that is otherwise most like it.

    The compact model differs from the hinge methods in far more than its loss, so it is not here.
    """
    hinge = _having_role(methods, "hinge_mkl", "hinge_average", "hinge_single")
    if not hinge:
        return []
    return [(name, hinge[0]) for name in _having_role(methods, "zero_one")]


def kernel_pairs(methods: Methods) -> list[Pair]:
    """A hinge method that combines kernels against one that picks a single kernel, if both ran."""
    several = _having_role(methods, "hinge_mkl", "hinge_average")
    single = _having_role(methods, "hinge_single")
    if not several or not single:
        return []
    return [(several[0], single[0])]


def _having_role(methods: Methods, *roles: str) -> list[str]:
    """The methods of the first role, then those of the second, and so on."""
    return [name for role in roles for name, method in methods.items() if method.role == role]
