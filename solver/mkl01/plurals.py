"""A count with its noun, for the messages of the library and of the study."""

import numpy as np


def counted(count: float | np.integer, noun: str, plural: str = "") -> str:
    """Such as "1 repeat", "1,250 rows" or "0.5 points". An irregular `plural` must be given."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,.10g} {plural or noun + 's'}"
