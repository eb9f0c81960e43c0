"""What a user may fix in a compact fit, and the defaults of the estimator and the study alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mkl01.kernels.banks import Kernel
from mkl01.parameters import COUNT, POSITIVE, Allowed, Checked, one_of, parameter

GROWTH_ROWS = 20_000  # training on all rows at once chooses its size on at most this many
MOST_VIEWS = 20  # it tunes the weights of at most this many
_MOST_FULL_BATCH_ROWS = 1000  # up to here, the evidence tunes better than held-out rows do
MOST_FEATURES_TO_FACTORISE = 1000  # whitening and logistic regression cost the cube of this
_MOST_RARE_ROWS = 150  # a held-out fifth of them is too few to choose a model by
_RARE_SHARE = 0.2
BUDGETS = COUNT.or_one_of("auto")
_RATES = Allowed("at least 0 and below 0.5", {"minimum": 0, "exclusiveMaximum": 0.5})


@dataclass(frozen=True)
class Options(Checked):
    """`CompactClassifier` explains each."""

    C: float | Literal["auto"] = parameter("auto", POSITIVE.or_one_of("auto"))
    flip_rate: float = parameter(0.005, _RATES)
    move_vectors: bool = parameter(True, one_of(True, False))
    scale_features: bool | Literal["auto"] = parameter("auto", one_of("auto", True, False))

    @property
    def fixed_C(self) -> float | None:
        """C, or None if the fit is to choose it."""
        return None if self.C == "auto" else float(self.C)

    @property
    def may_scale_features(self) -> bool:
        """Whether the fit may change how much each feature counts in a distance."""
        return bool(self.scale_features)

    def may_reshape(self, bank: Sequence[Kernel]) -> bool:
        """Whether the fit may tame features: it must not change a kernel that a user fixed."""
        widths_are_relative = bool(bank) and all(k.has_width and k.relative for k in bank)
        return widths_are_relative and self.may_scale_features and self.move_vectors

    def may_shape_each_vector(self, bank: Sequence[Kernel]) -> bool:
        """Whether the user has asked for no more than Gaussians on all features, self-tuned."""
        is_plain = all(k.family == "gaussian" and k.columns == "all" for k in bank)
        return is_plain and self.may_reshape(bank) and self.fixed_C is None

    def trains_by_mini_batches(
        self, bank: Sequence[Kernel], class_sizes: Sequence[float], n_features: int
    ) -> bool:
        """Whether such a problem goes straight to mini-batch training."""
        return (
            self.may_shape_each_vector(bank)
            and sum(class_sizes) > _MOST_FULL_BATCH_ROWS
            and n_features <= MOST_FEATURES_TO_FACTORISE
            and not are_few_outside_the_largest_class(class_sizes)
        )


def are_few_outside_the_largest_class(class_sizes: Sequence[float]) -> bool:
    """Whether the other classes are rare, and have too few rows to hold some out."""
    n_rows = sum(class_sizes)
    return n_rows - max(class_sizes) <= min(_MOST_RARE_ROWS, _RARE_SHARE * n_rows)
