"""The SVMs but for the ADMM: how the study names, tunes and costs each solver."""

from mkl01.solvers.continuation import Continuation
from mkl01.solvers.libsvm import MeanKernelSVC
from mkl01.solvers.lpmkl import LpMKL
from mkl01.solvers.simplemkl import SimpleMKL
from mkl01.solvers.solver import Solver
from mkl01.solvers.two_stage import CentredAlignment, EasyMKL
from mkl01_study.methods.contract import Axis, Role
from mkl01_study.methods.cost import Cost, Shape
from mkl01_study.methods.kernel_solver import KernelSolver


class ContinuationMethod(KernelSolver):
    options = Continuation
    label = "0/1 continuation"
    description = (
        "a solver for Shi and Zhu's (2023) multiple-kernel SVM with the 0/1 loss, which starts "
        "from the hinge loss, steepens it into a step, and ends in a checked local minimum."
    )
    colour = "#0072B2"
    marker = "o"
    role = "zero_one"
    learns_weights = True
    rule = "soft"
    cost = Cost(0.004, 0.033, row_power=1.7, class_power=0.65, doubling_columns=80)

    def seconds_on_all_rows(self, shape: Shape) -> float:
        # With many columns, narrow kernels put most rows on the margin, and these are factored.
        share_on_margin = min(shape.n_features / 100, 1)
        factoring = 1.2e-11 * (share_on_margin * shape.n_rows) ** 3 * min(shape.n_problems, 3)
        return super().seconds_on_all_rows(shape) + factoring


class AverageMethod(KernelSolver):
    options = MeanKernelSVC
    label = "Average kernel"
    description = "scikit-learn's hinge-loss SVM on the mean of the bank's kernels."
    colour = "#E69F00"
    marker = "^"
    role: Role = "hinge_average"
    compiled = False
    cost = Cost(0.001, 0.019, row_power=1.75, class_power=0.4, doubling_columns=300)

    def solver_bytes(self, m: int) -> float:
        """The mean kernel, a copy of up to an eighth of it, and LIBSVM's cache."""
        return 9 * m * m + min(4 * m * m, 200 * 2**20)


class SvcMethod(AverageMethod):
    label = "SVC"
    description = "scikit-learn's hinge-loss SVM on the one kernel of the bank that validates best."
    colour = "#D55E00"
    marker = "s"
    role = "hinge_single"
    bank_use = "picks"


class SimpleMKLMethod(KernelSolver):
    options: type[Solver] = SimpleMKL
    label = "SimpleMKL"
    description = (
        "a hinge-loss SVM that learns kernel weights which sum to 1, so that few kernels stay in "
        "use (Rakotomamonjy and others, 2008)."
    )
    colour = "#009E73"
    marker = "v"
    role = "hinge_mkl"
    learns_weights = True
    cost = Cost(0.0025, 0.032, row_power=1.9, class_power=0.55, doubling_columns=300)


class LpMKLMethod(SimpleMKLMethod):
    options = LpMKL
    label = "ℓp-norm MKL"
    description = (
        "a hinge-loss SVM that learns kernel weights of p-norm 1, so that most kernels stay in "
        "use (Kloft and others, 2011)."
    )
    colour = "#56B4E9"
    marker = "h"
    axes = (Axis("p", [1.33, 2, 4]), Axis("C"))


class EasyMKLMethod(KernelSolver):
    options = EasyMKL
    label = "EasyMKL"
    description = (
        "a hinge-loss SVM on kernels that are weighted by how far each sets the classes apart "
        "(Aiolli and Donini, 2015)."
    )
    colour = "#AA4499"
    marker = "H"
    axes = (Axis("lam", [0.1, 0.5, 0.9], symbol="λ"), Axis("C"))
    role = "hinge_mkl"
    learns_weights = True
    cost = Cost(0.0023, 0.027, row_power=2, class_power=0.55, doubling_columns=170)

    def solver_bytes(self, m: int) -> float:
        # The kernel weights come from an SVM on a whole Gram matrix, which has its own row cache.
        return 16 * m * m + super().solver_bytes(m)


class AlignmentMethod(KernelSolver):
    options = CentredAlignment
    label = "Centred alignment"
    description = (
        "a hinge-loss SVM on kernels that are weighted to match the labels best (Cortes and "
        "others, 2012)."
    )
    colour = "#8C6D31"
    marker = "d"
    role = "hinge_mkl"
    learns_weights = True
    cost = Cost(0.0017, 0.018, row_power=2, class_power=0.55, doubling_columns=200)
