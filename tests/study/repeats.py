"""Small tasks and repeats, for tests that need no workflow."""

from dataclasses import replace

from sklearn.metrics.pairwise import rbf_kernel

from mkl01.models.preprocessing import Column
from mkl01_study.fitting.banks import PRECOMPUTED_BANK
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.evaluation import Repeat
from mkl01_study.planning.config import resolve_config

SMALL = {"folds": 3, "grid": {"C": [1, 16]}, "admm": {"C": [8], "rho": [1, 4], "max_iter": 50}}
ONE_KERNEL = {"name": "one", "kernels": [{"family": "gaussian", "widths": [3]}]}
GAMMA = 1 / 18  # that kernel in sklearn's terms


def tasks_of(dataset, method, spec=None, scored=False, **changes):
    """A method's task on each bank of a small config with these changes."""
    config = resolve_config(SMALL | changes)
    banks = [PRECOMPUTED_BANK] if dataset.precomputed else config["banks"]
    return make_tasks(config, spec or {}, dataset.describe(), method, banks, scored)


def repeat_of(dataset, method, **changes):
    """The first repeat of the first of `tasks_of`."""
    return Repeat(dataset, tasks_of(dataset, method, **changes)[0], 0)


def gram_stack(dataset):
    """The data set as the Gram matrix of `ONE_KERNEL`."""
    gram = rbf_kernel(dataset.values, gamma=GAMMA)
    return replace(
        dataset, values=gram[:, :, None], columns=(Column("k"),), origin={"gram_kernels": [0]}
    )
