"""The one form of the methods' estimates of time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mkl01.kernels.banks import Kernel


class Shape(NamedTuple):
    """The size of one fit, for estimates of its cost."""

    n_rows: int
    n_features: int
    n_problems: int  # 1 for two classes, else the number of classes
    n_kernels: float  # that a cell sees, on average
    n_stored: int  # kernels in the whole bank
    settings: Mapping[str, Any]
    bank: Sequence[Kernel] = ()  # empty for given Gram matrices
    class_shares: Sequence[float] = (0.5, 0.5)
    n_cells: int = 1  # that are fitted to the same rows and kernels
    by_pairs: bool = False

    def split(self) -> tuple[int, "Shape"]:
        """How many sets of rows have kernels of their own, and the shape of a typical one."""
        if not self.by_pairs:
            return 1, self
        n_classes = len(self.class_shares)
        n_pairs = n_classes * (n_classes - 1) // 2
        # The root mean square of the pairs' shares, as most costs grow with the square.
        squares = (n_classes - 2) * sum(share**2 for share in self.class_shares) + 1
        n_rows = math.ceil(self.n_rows * math.sqrt(squares / n_pairs))
        return n_pairs, self._replace(
            n_rows=n_rows, n_problems=1, class_shares=(0.5, 0.5), by_pairs=False
        )

    def narrowed(self) -> "Shape":
        """With at most 200 features, for a method whose cells share the work on further ones."""
        return self._replace(n_features=min(self.n_features, 200))


class Cost(NamedTuple):
    """The seconds of one core that a fit takes, on average over a usual grid.

    The methods' figures were fitted to times on real tables. Most times were within a factor of
    two, but classes that separate easily can be several times faster.
    """

    fixed: float  # for two classes, however few the rows
    at_1000_rows: float  # beyond that, with few columns
    row_power: float = 2.0
    class_power: float = 1.0
    doubling_columns: float = float("inf")  # so many columns double the time that the rows take

    def seconds(self, shape: Shape) -> float:
        """For a fit of this shape."""
        for_rows = self.at_1000_rows * (shape.n_rows / 1000) ** self.row_power
        for_rows *= 1 + shape.n_features / self.doubling_columns
        return (self.fixed + for_rows) * shape.n_problems**self.class_power
