"""What `fit` and `predict` say where a class is rare, so that accuracy would mislead."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mkl01.arrays import Mask

_RARE_SHARE = 0.2  # of the largest class's rows


def are_rare(class_sizes: ArrayLike) -> Mask:
    """Which classes are rare. One without any rows is absent, and not rare."""
    sizes = np.asarray(class_sizes)
    return (sizes > 0) & (sizes < _RARE_SHARE * sizes.max(initial=0))


def describe_recalls(classes: Sequence[object], recalls: ArrayLike, title: str) -> str:
    """Lines with the balanced accuracy, under `title`, and the recalls; NaN is for no rows."""
    percentages = 100 * np.asarray(recalls, float)
    lines = [
        f"{title}: {np.nanmean(percentages):.1f} %. That is the mean of the classes' recalls, the "
        "shares of their rows that the model gets right:"
    ]
    for label, percentage in zip(classes, percentages, strict=True):
        if np.isnan(percentage):
            lines.append(f"  no rows, so not counted: {label}")
        else:
            lines.append(f"  recall {percentage:.1f} %: {label}")
    return "\n".join(lines)
