"""What a method declares, and what its fitted model offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from mkl01.arrays import Floats, Ints
from mkl01.kernels.banks import Kernel
from mkl01.models.machine import KernelMachine, Machine
from mkl01.parameters import Checked
from mkl01.tuning.metrics import Prediction
from mkl01_study.data.limits import MAX_ROWS
from mkl01_study.methods.cost import Cost, Shape

BUDGET = "n_vectors"  # a method with this axis is also tested at each of the config's `budgets`
SHARED_RULE = "smoothed"  # of selection, unless a method or the config has another

# What a method stands for in the verdict:
#   zero_one       minimises the paper's objective. Only these show what the 0/1 loss does.
#   extension      is ours, but changes more than the loss, as the compact model does.
#   hinge_mkl      learns kernel weights under the hinge loss.
#   hinge_average  is a hinge-loss SVM on a fixed mixture of the kernels.
#   hinge_single   is a hinge-loss SVM on one kernel.
#   rival          is any other classifier.
Role = Literal["zero_one", "extension", "hinge_mkl", "hinge_average", "hinge_single", "rival"]


class Axis(NamedTuple):
    """A tuned parameter: a key of the method's config block, and a column of the tables.

    `default` is its grid; None takes the values of that name under the config's `grid`.
    `schema` is that of one value; None takes it from the method's `options`.
    """

    name: str
    default: Sequence[Any] | None = None
    schema: Mapping[str, Any] | None = None
    symbol: str = ""  # for the report, if not the name


@dataclass(frozen=True)
class Problem:
    """Preprocessed training rows. Without `bank`, X is a Gram stack or the method takes none.

    `class_weight` has an entry for each class. `detailed` asks for what only figures need.
    `validating` says that each fit will predict the same held-out rows, and nothing else. Then
    `grid` has the parameters of every cell, for a method that fits several at once.
    """

    X: Floats
    codes: Ints
    class_weight: Floats
    bank: list[Kernel] | None
    settings: Mapping[str, Any]
    seed: int
    detailed: bool = False
    sample_weight: Floats | None = None
    validating: bool = False
    grid: Sequence[Mapping[str, Any]] = ()
    multi_class: str = "auto"

    @property
    def weights(self) -> Floats:
        """Each row's whole weight."""
        weights = self.class_weight[self.codes]
        return weights if self.sample_weight is None else self.sample_weight * weights


@dataclass(frozen=True)
class Fit:
    """A fitted cell. Only `predict` is required.

    Attributes
    ----------
    measures : any of n_support, n_kernels, objective, status, n_iter, factor_rank, factor_error,
        and a C that it chose. There is always an n_numbers: if none is given, it is the machine's,
        or else None.
    machine : what a model file holds.
    kernel_weights : one for each of the cell's kernels.
    convert : makes the machine of an outside classifier, or raises `ConversionError`.
    class_kernel_weights : (n_classes, n_kernels), if each of three or more classes has its own.
    details : asked only of selected models: any of certified, given_up (rows), trace, and
        importances (of the features).
    """

    predict: Callable[[Floats], Prediction]
    measures: Mapping[str, Any] = field(default_factory=dict)
    machine: KernelMachine | None = None
    kernel_weights: Floats | None = None
    details: Callable[[], dict[str, Any]] = dict
    class_kernel_weights: Floats | None = None
    convert: Callable[[], Machine] | None = None

    def __post_init__(self) -> None:
        if "n_numbers" not in self.measures:
            n_numbers = None if self.machine is None else self.machine.n_numbers
            object.__setattr__(self, "measures", {**self.measures, "n_numbers": n_numbers})


# Fits one cell: the positions of its kernels in the problem's bank, and its parameters.
FitCell = Callable[[Ints, Mapping[str, Any]], Fit]


class Method(ABC):
    """A method of the study. Import what is slow inside `start`, since planning imports all.

    Attributes
    ----------
    label, colour, marker : how the report shows it.
    description : one sentence that defines it for a newcomer, and reads well after "<label>: ".
    role : what it stands for in the verdict; see `Role`.
    axes : the tuned parameters. The last changes fastest, and selection smooths along it.
    options : declares its parameters. Those that are no axis are the fixed keys of its block.
    rule : the selection rule that serves it best; see `mkl01.tuning.metrics`.
    bank_use : a cell "combines" one nested bank, "picks" one kernel, takes the "whole" `banks`
        entry, or has "none".
    learns_weights : whether its kernel weights say which views counted.
    saves_model : whether its fits have a `machine`, or can `convert` to one.
    is_outside : whether it is a scikit-learn classifier. Its conversion may be refused, and
        Python that fits it then stands in for its model file.
    compiled : whether its solver has Numba loops, to be compiled before its jobs start.
    figures : the entries of `figures.catalogue` that are about this method.
    cost : the time of one fit.
    row_limit : it is refused more training rows than this.
    """

    label: str
    description: str = ""
    colour: str = "#555555"
    marker: str = "P"
    role: Role = "rival"
    axes: tuple[Axis, ...] = ()
    options: type[Checked] = Checked
    rule: str = SHARED_RULE
    bank_use: Literal["combines", "picks", "whole", "none"] = "combines"
    learns_weights: bool = False
    saves_model: bool = True
    is_outside: bool = False
    compiled: bool = False
    figures: tuple[str, ...] = ()
    cost: Cost = Cost(0.01, 0.1, row_power=1)
    row_limit: int = MAX_ROWS

    @property
    def settings(self) -> dict[str, Any]:
        """Its fixed parameters, with their defaults."""
        tuned = [axis.name for axis in self.axes]
        fixed = [name for name in self.options.parameters() if name not in tuned]
        return {name: getattr(self.options, name) for name in fixed}

    def schemas(self) -> dict[str, Mapping[str, Any]]:
        """The schema of one value of each of its parameters, tuned or fixed."""
        declared = {name: each.schema for name, each in self.options.parameters().items()}
        return declared | {axis.name: axis.schema for axis in self.axes if axis.schema is not None}

    @abstractmethod
    def start(self, problem: Problem) -> FitCell:
        """Do the work that all cells share on these rows."""

    def seconds(self, shape: Shape) -> float:
        """Roughly how long one cell takes to fit, on average over the grid."""
        return self.cost.seconds(shape)

    def cells_together(self, settings: Mapping[str, Any], n_rows: int) -> int:
        """How many cells it fits at once to so many rows. A job should not have fewer."""
        return 1

    def most_rows(self, settings: Mapping[str, Any]) -> int:
        """Its `row_limit`, unless these settings lift it."""
        return self.row_limit

    def working_bytes(self, shape: Shape) -> float:
        """The most memory that a fit needs beside the data."""
        return 0

    def warm_up(self) -> None:  # noqa: B027
        """Import and compile, so that no fit's time includes that."""

    def check(self) -> None:  # noqa: B027
        """Raise `StudyError` for what the schema cannot see, before any job starts."""

    def version(self) -> object:
        """What its results depend on beside this package's source and the config."""
        return None

    def cautions(self, config: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
        """What a reader of the report should know about it."""
        yield from ()
