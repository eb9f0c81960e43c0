"""A study's plan: its data sets, its tasks, and what each will cost."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from mkl01.host.memory import require_memory
from mkl01_study.errors import StudyError
from mkl01_study.fitting.banks import competes
from mkl01_study.fitting.configured_tasks import make_tasks
from mkl01_study.fitting.task import Task
from mkl01_study.methods import methods_of
from mkl01_study.planning import sizing
from mkl01_study.planning.bank_choice import banks_for
from mkl01_study.planning.config import Config
from mkl01_study.planning.datasets import PlannedData, plan_data
from mkl01_study.planning.fingerprints import digest, method_source, slug
from mkl01_study.planning.layout import Layout, study_folder
from mkl01_study.planning.sizing import Chunk, Size, TaskCost


@dataclass(frozen=True)
class PlannedTask:
    """One method on one data set and one entry of `banks`.

    Attributes
    ----------
    digest : of all that its results depend on: the data, the settings and the source code.
    repeats : the config's, unless the data set has another number of splits.
    chunks : the cross-validation jobs of a repeat, by name. There are none if one job does it all.
    """

    data: PlannedData
    task: Task
    digest: str
    cost: TaskCost
    repeats: range
    chunks: dict[str, Chunk]

    @property
    def id(self) -> str:
        """The folder of its results."""
        bank = slug(self.task.bank["name"])
        return f"{slug(self.data.name)}/{self.task.method}/{bank}/{self.digest}"

    @property
    def subject(self) -> str:
        """How messages name it."""
        return f"Data set {self.data.name!r}, method {self.task.method}"

    @property
    def evaluation(self) -> Size:
        """What is left of a repeat beside its chunks."""
        return self.cost.testing if self.chunks else self.cost.repeat


def plan_datasets(config: Config, store: bool = False) -> list[PlannedData]:
    """Describe each of the config's data sets. See `plan_data` for `store`."""
    files = Layout(study_folder(config))
    return [plan_data(config, entry, files, store) for entry in config["datasets"]]


def tasks_of(config: Config, data: PlannedData, method: str) -> list[Task]:
    """A method's task on each of its banks."""
    banks = banks_for(config, data.description, method, data.name)
    return make_tasks(config, data.entry, data.description, method, banks)


class Plan:
    """The tasks of a config, on the data sets that can be read.

    Parameters
    ----------
    config : from `resolve_config`.
    datasets : from `plan_datasets`, if that has been called already.

    Attributes
    ----------
    sources : a digest of each method's code.
    tasks : in the order of the data sets, then of the banks, then of the methods.
    exports : for each data set's name and each method, the tasks among which its model is chosen.
    """

    def __init__(self, config: Config, datasets: Sequence[PlannedData] | None = None) -> None:
        self.config = config
        self.files = Layout(study_folder(config))
        known_methods = methods_of(config)
        self.methods = {name: known_methods[name] for name in config["methods"]}
        self.sources = {name: method_source(method) for name, method in self.methods.items()}
        self.datasets = plan_datasets(config) if datasets is None else list(datasets)
        self.readable = [data for data in self.datasets if not data.problem]
        self.tasks = [planned for data in self.readable for planned in self._plan_tasks(data)]
        if not (self.tasks or self.problems):
            raise StudyError("These methods need feature columns, and the data are Gram matrices.")
        self.exports: dict[tuple[str, str], list[PlannedTask]] = {}
        for planned in self.tasks:
            if competes(planned.task.bank):
                key = (planned.data.name, planned.task.method)
                self.exports.setdefault(key, []).append(planned)

    @property
    def problems(self) -> list[str]:
        """A line for each data set that cannot be read."""
        return [f"Data set {data.name!r}: {data.problem}" for data in self.datasets if data.problem]

    @property
    def repeats(self) -> range:
        """Those of the data set that has the most."""
        return range(max(len(planned.repeats) for planned in self.tasks))

    @property
    def n_fits(self) -> int:
        """The fits of all repeats, at most."""
        return sum(len(planned.repeats) * planned.cost.work.n_fits for planned in self.tasks)

    def export_size(self, dataset: str, method: str) -> Size:
        """Fitting one exported model, on whichever bank wins."""
        sizes = [planned.cost.export for planned in self.exports[dataset, method]]
        return Size(max(size.seconds for size in sizes), max(size.megabytes for size in sizes))

    def presenting_size(self) -> Size:
        """The tables, the figures and the report."""
        n_predictions = sum(
            len(planned.repeats) * planned.cost.work.n_conditions * planned.cost.work.test_rows
            for planned in self.tasks
        )
        return sizing.presenting_size(len(self.readable), self.n_fits, n_predictions)

    def require_memory(self) -> None:
        """Raise `MemoryError` for a job that this host cannot hold."""
        for planned in self.tasks:
            method = planned.task.method
            n_rows = planned.cost.work.final_rows
            require_memory(
                (planned.cost.export.megabytes - sizing.BASE_MB) * 2**20,
                f"Data set {planned.data.name!r}: {method} on {n_rows:,} rows",
                _advice_on_rows(method),
            )

    def _plan_tasks(self, data: PlannedData) -> list[PlannedTask]:
        tasks = [task for method in self.methods for task in tasks_of(self.config, data, method)]
        banks = [*self.config["banks"], *(task.bank for task in tasks)]
        bank_order = [bank["name"] for bank in banks]
        tasks.sort(key=lambda task: bank_order.index(task.bank["name"]))
        return [self._plan_task(data, task) for task in tasks]

    def _plan_task(self, data: PlannedData, task: Task) -> PlannedTask:
        cost = sizing.task_cost(task, data.description)
        row_limit = self.methods[task.method].most_rows(task.settings)
        if cost.work.final_rows > row_limit:
            raise StudyError(
                f"Data set {data.name!r}: {cost.work.final_rows:,} rows are over {task.method}'s "
                f"limit of {row_limit:,}. {_advice_on_rows(task.method)}"
            )
        # A time limit is for a whole repeat, so it keeps the repeat in one job.
        longest_seconds = math.inf if self.config["time_limit"] else sizing.LONGEST_JOB_SECONDS
        chunks = sizing.chunks(
            task.n_splits,
            cost.work.n_cells,
            cost.cell.seconds,
            self.config["jobs"],
            longest_seconds,
            self.methods[task.method].cells_together(task.settings, cost.work.tuning_rows),
        )
        return PlannedTask(
            data=data,
            task=task,
            digest=digest(data.id, asdict(task), self.sources[task.method]),
            cost=cost,
            repeats=range(data.design(self.config).n_repeats),
            chunks={chunk.name: chunk for chunk in chunks} if len(chunks) > 1 else {},
        )


def _advice_on_rows(method: str) -> str:
    advice = (
        f"Give it fewer rows with '{method}: {{max_rows: N}}' in a config, let --minutes choose "
        "them, or leave it out of 'methods' (--methods)."
    )
    if method == "admm":
        advice += " Or approximate its kernels, with --rank auto or a smaller rank."
    return advice
